"""From a camera's picture of a screen back to what the screen was asked to show.

A chessboard gives the geometry, with the lens's distortion, and flat greys give the brightness.
"""

import cv2
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from flight.common.errors import InputError
from flight.common.quantities import Array
from flight.vision.background import Image, Pixels

Codes = NDArray[np.uint8]  # what a screen is sent

GAMMA = 2.2  # near enough to any screen's; `Tones` takes up the difference
GREYS = np.array([0, 12, 24, 40, 60, 85, 110, 140, 170, 200, 230, 255], np.uint8)
MAX_RMS_PX = 0.5  # of the camera; a flat screen and a smooth lens fit several times better

_ROWS = 14  # of squares; their markers stay legible to a camera of 640 x 480
_DEGREE = 5  # of the polynomial, which so holds a lens's k1 and k2
_MIN_SEEN = 0.8  # of the corners
_SMOOTHING_PX = 6.0  # of the flat fields, whose noise would else be printed on every frame


class Layout:
    """The chessboard on a screen of this size. Frames are shown within its inner corners."""

    def __init__(self, width_px: int, height_px: int) -> None:
        self.size_px = width_px, height_px
        self._side_px = side_px = min(width_px, height_px) // (_ROWS + 1)
        self._squares = width_px // side_px - 1, height_px // side_px - 1
        self._origin_px = (np.array(self.size_px) - side_px * np.array(self._squares)) // 2
        markers = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_1000)
        self.board = cv2.aruco.CharucoBoard(self._squares, side_px, 0.7 * side_px, markers)
        # Its corners lie between pixels, whose centres are at whole numbers.
        corners = np.asarray(self.board.getChessboardCorners(), float)[:, :2]
        self.corners_px: Array = corners + self._origin_px - 0.5

    def flat(self, code: int) -> Codes:
        return np.full(self.size_px[::-1], code, np.uint8)

    def pattern(self) -> Codes:
        size_px = self._side_px * self._squares[0], self._side_px * self._squares[1]
        return self._placed(np.asarray(self.board.generateImage(size_px), np.uint8), 255)

    def shown_size_px(self, shape: tuple[int, ...]) -> tuple[int, int]:
        scale = min(np.ptp(self.corners_px, axis=0) / shape[::-1])
        return int(scale * shape[1]), int(scale * shape[0])

    def picture(self, shares: Image) -> Codes:
        """A frame, in shares of full scale, as large as fits."""
        size_px = self.shown_size_px(shares.shape)
        way = cv2.INTER_AREA if size_px[0] < shares.shape[1] else cv2.INTER_CUBIC
        light = cv2.resize(shares, size_px, interpolation=way).clip(0, 1)
        return self._placed(np.asarray(cv2.convertScaleAbs(light ** (1 / GAMMA), alpha=255)), 0)

    def places_px(self, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """Where on the screen each column of such a frame lies, and each row."""
        shown_px = self.shown_size_px(shape)
        columns, rows = (
            (whole - shown) // 2 + (np.arange(count) + 0.5) * shown / count - 0.5
            for whole, shown, count in zip(self.size_px, shown_px, shape[::-1], strict=True)
        )
        return columns, rows

    def _placed(self, codes: Codes, ground: int) -> Codes:
        whole, (height, width) = self.flat(ground), codes.shape
        left, top = (self.size_px[0] - width) // 2, (self.size_px[1] - height) // 2
        whole[top : top + height, left : left + width] = codes
        return whole


class Geometry(Struct, frozen=True):
    """Screen pixels to camera pixels: a homography, and a polynomial for what that leaves."""

    layout: Layout
    homography: Array
    weights: Array
    corners: int
    rms_px: float

    def to_camera_px(self, screen_px: Array) -> Array:
        flat_px = cv2.perspectiveTransform(screen_px[None], self.homography)[0]
        return np.asarray(flat_px + _terms(screen_px, self.layout) @ self.weights)

    def maps(self, shape: tuple[int, ...]) -> tuple[Image, Image]:
        """For `cv2.remap`: where in the camera's picture each pixel of such a frame is."""
        columns, rows = self.layout.places_px(shape)
        maps = np.empty((2, *shape), np.float32)
        for index, row in enumerate(rows):
            maps[:, index] = self.to_camera_px(np.column_stack(np.broadcast_arrays(columns, row))).T
        return maps[0], maps[1]


def find_geometry(layout: Layout, pixels: Pixels) -> Geometry:
    """From the camera's picture of `layout.pattern()`, which may be turned any way up."""
    low, high = np.percentile(pixels[::4, ::4], [1, 99])
    grey = cv2.convertScaleAbs(pixels.clip(low, high) - low, alpha=255 / max(high - low, 1))
    found, numbers, *_ = cv2.aruco.CharucoDetector(layout.board).detectBoard(grey)
    count, wanted = 0 if numbers is None else len(numbers), len(layout.corners_px)
    if count < _MIN_SEEN * wanted:
        raise InputError(
            f"the camera sees {count} of the pattern's {wanted} corners; it must see the whole "
            "screen, in focus, and the screen should nearly fill its picture"
        )
    camera_px = np.asarray(found, float).reshape(-1, 2)
    screen_px = layout.corners_px[np.ravel(numbers)]
    homography = np.asarray(cv2.findHomography(screen_px, camera_px)[0], float)
    left_px = camera_px - cv2.perspectiveTransform(screen_px[None], homography)[0]
    weights = np.linalg.lstsq(terms := _terms(screen_px, layout), left_px)[0]
    rms_px = float(np.sqrt(((left_px - terms @ weights) ** 2).sum(axis=1).mean()))
    return Geometry(layout, homography, weights, count, rms_px)


def _terms(screen_px: Array, layout: Layout) -> Array:
    x, y = (2 * screen_px / layout.size_px - 1).T
    orders = np.add.outer(np.arange(_DEGREE + 1), np.arange(_DEGREE + 1)).ravel()
    return np.asarray(
        np.polynomial.polynomial.polyvander2d(x, y, [_DEGREE] * 2)[:, orders <= _DEGREE]
    )


class Tones(Struct, frozen=True):
    """The camera's counts for a black screen and a white one, and the curve between them."""

    black: Image
    span: Image
    curve: Array  # the share of the span that each of `GREYS` reaches

    def shares(self, pixels: Pixels) -> Image:
        """Of full scale, as `Layout.picture` took them, for each of the camera's pixels."""
        reached = (pixels - self.black) / self.span
        light = (GREYS / 255) ** GAMMA
        # Below black lies half of the noise, which must not be cut off.
        slope = light[3] / self.curve[3]
        return np.asarray(np.interp(reached, [-1, *self.curve], [-slope, *light]), np.float32)


def find_tones(flats: list[Pixels], on_screen: NDArray[np.bool_]) -> Tones:
    """From the camera's picture of each of `GREYS`. `on_screen` marks pixels to be judged by."""
    black, white = (
        np.asarray(cv2.GaussianBlur(flats[n].astype(np.float32), (0, 0), _SMOOTHING_PX), np.float32)
        for n in (0, -1)
    )
    span = np.maximum(white - black, np.float32(1))
    curve = np.array([((flat - black) / span)[on_screen].mean() for flat in flats])
    if not (np.diff(curve[3:]) > 0).all() or curve[3] <= 0:
        raise InputError(
            "the camera does not see the screen's greys rise steadily; darken the room, and set "
            "the screen to a fixed full brightness, with no dimming or night mode"
        )
    return Tones(black, span, np.maximum.accumulate(curve) + 1e-9 * np.arange(len(curve)))

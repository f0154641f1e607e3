"""The flight detector beside sep, photutils and plain OpenCV, on the same frames, on one core."""

import math
import time
from collections.abc import Callable

import cv2
import numpy as np
import sep
from photutils.detection import DAOStarFinder

from benchmarks._drawings import add_stars, photograph
from flight.common.quantities import Array
from flight.interface.camera import Camera
from flight.shell.cameras.pictures import Picture
from flight.vision.background import Pixels
from groundsim.cli.output import print_table
from groundsim.tools.detect.images import detect

SIDE_PX, SOURCES, FRAMES = 2048, 200, 4
BLUR_PX, NOISE, HOT_PIXELS = 0.9, 1e-3, 50
PEAKS = (6 * NOISE, 0.8)  # of full scale, spread evenly in magnitude
THRESHOLD_SIGMAS = 5
MATCH_PX = 1.5
TIMING_S = 0.4  # for each method on each frame; the quickest run counts

Finder = Callable[[Pixels], Array]


def lookout(pixels: Pixels) -> Array:
    """All that `lookout detect` does after decoding, sizes included."""
    camera = Camera(width_px=pixels.shape[1], height_px=pixels.shape[0], bits=16)
    detections = detect(Picture(pixels, 65535), camera).detections
    return np.array([(each.u_px, each.v_px) for each in detections])


def with_sep(pixels: Pixels) -> Array:
    values = pixels.astype(np.float32)
    background = sep.Background(values)
    background.subfrom(values)
    found = sep.extract(values, 1.5, err=background.globalrms)  # its documented settings
    return np.column_stack([found["x"], found["y"]])


def with_photutils(pixels: Pixels) -> Array:
    sky, noise = _sky(pixels)
    finder = DAOStarFinder(THRESHOLD_SIGMAS * noise, 2.355 * BLUR_PX)
    found = finder(pixels.astype(np.float32) - sky)
    return np.column_stack([found["x_centroid"], found["y_centroid"]])


def with_opencv(pixels: Pixels) -> Array:
    sky, noise = _sky(pixels)
    above = cv2.compare(pixels, np.array([sky + THRESHOLD_SIGMAS * noise]), cv2.CMP_GT)
    return np.asarray(cv2.connectedComponentsWithStats(above)[3][1:], float)


def one_pass(pixels: Pixels) -> Array:
    pixels.max()
    return np.zeros((0, 2))


def _sky(pixels: Pixels) -> tuple[float, float]:
    """From a sparse sample, so that it costs the peers next to nothing."""
    low, middle = np.quantile(pixels[::32, ::32], (0.1587, 0.5)).tolist()
    return middle, middle - low


def star_field(seed: int) -> tuple[Pixels, Array]:
    rng = np.random.default_rng(seed)
    centres_px = rng.uniform(8, SIDE_PX - 8, (SOURCES, 2))
    light = np.zeros((SIDE_PX, SIDE_PX))
    add_stars(
        light,
        centres_px,
        np.exp(rng.uniform(math.log(PEAKS[0]), math.log(PEAKS[1]), SOURCES)),
        BLUR_PX,
    )
    return photograph(light, rng, 16, NOISE, HOT_PIXELS).pixels, centres_px


def timed(finder: Finder, pixels: Pixels) -> tuple[float, Array]:
    times_s: list[float] = []
    while sum(times_s) < TIMING_S:
        start_s = time.process_time()
        found = finder(pixels)
        times_s.append(time.process_time() - start_s)
    return min(times_s), found


def main() -> None:
    cv2.setNumThreads(1)
    fields = [star_field(seed) for seed in range(FRAMES)]
    finders: dict[str, Finder] = {
        "Lookout": lookout,
        "sep": with_sep,
        "photutils": with_photutils,
        "OpenCV components": with_opencv,
        "one max()": one_pass,
    }
    rows, ours_s = [], 0.0
    for name, finder in finders.items():
        runs = [timed(finder, pixels) for pixels, _ in fields]
        time_s = float(np.mean([time_s for time_s, _ in runs]))
        ours_s = ours_s or time_s
        scores = _scores([found for _, found in runs], [truth for _, truth in fields])
        rows.append((name, f"{1e3 * time_s:.2f}", f"{time_s / ours_s:.1f}", *scores))
    print(f"{SIDE_PX} x {SIDE_PX}, 16 bits, {SOURCES} sources, {HOT_PIXELS} hot pixels")
    print_table(("", "ms", "x Lookout", "recall %", "rms error px", "false a frame"), rows)


def _scores(founds: list[Array], truths: list[Array]) -> tuple[str, str, str]:
    if not len(founds[0]):
        return "-", "-", "-"
    pairs = zip(founds, truths, strict=True)
    distances = [np.linalg.norm(found[:, None] - truth, axis=2) for found, truth in pairs]
    errors_px = np.concatenate([each.min(axis=0) for each in distances])
    hits_px = errors_px[errors_px < MATCH_PX]
    false = np.mean([(each.min(axis=1) >= MATCH_PX).sum() for each in distances])
    rms_px = math.sqrt(np.mean(hits_px**2))
    return f"{100 * len(hits_px) / len(errors_px):.1f}", f"{rms_px:.3f}", f"{false:.1f}"


if __name__ == "__main__":
    main()

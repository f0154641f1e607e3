"""A camera's data sheet and mounting: what flight and ground both know about it."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from flight.common.quantities import Positive

MAX_CAMERAS = 16
FISHEYE_TERMS = 4
WIDEST_FIELD_DEG = 280.0  # of any lens that is sold

Pixels = Annotated[int, Meta(ge=64, le=8192)]


class Camera(Struct, frozen=True, forbid_unknown_fields=True):
    """The default is a Raspberry Pi HQ camera, binned 2 x 2, behind a 5 mm lens: 64 x 50 deg.

    The boresight (camera z) is (sin az cos el, -cos az cos el, sin el) in the body frame. At zero
    roll, camera y (down the image) points to lower elevation, and x = y cross z. Roll turns the
    camera right-handedly about z.
    """

    name: str = "camera"
    azimuth_deg: float = 0.0
    elevation_deg: Annotated[float, Meta(ge=-90, le=90)] = 0.0
    roll_deg: float = 0.0
    width_px: Pixels = 2028
    height_px: Pixels = 1520
    bits: Annotated[int, Meta(ge=8, le=16)] = 12
    focal_px: Positive = 1613.0
    focal_y_px: Positive | None = None  # only where pixels are not square
    centre_px: tuple[float, float] | None = None  # the middle of the image unless given
    distortion: tuple[float, ...] = ()  # OpenCV's k1, k2, p1, p2, k3, ...; a fisheye's k1 to k4
    min_exposure_s: Positive = 114e-6  # four lines of the sensor's full-size mode
    star_exposure_s: Positive = 1.0  # the longest that flight asks for; stars should not trail
    lens: Literal["pinhole", "fisheye"] = "pinhole"  # a fisheye is OpenCV's equidistant model
    # Across a fisheye's image circle, where that leaves some of the frame dark.
    field_deg: Annotated[float, Meta(ge=10, le=WIDEST_FIELD_DEG)] | None = None
    aperture_mm: Positive | None = None  # focal length over f-number; else `optics.aperture_mm`
    model: str = ""  # the part's name, under which a scenario's `optics.models` may describe it
    pixel_um: Annotated[float, Meta(ge=0.5, le=100)] | None = None  # the pitch, after any binning
    focal_mm: Annotated[float, Meta(ge=0.3, le=1e4)] | None = None  # sets `focal_px`
    f_number: Annotated[float, Meta(ge=0.5, le=64)] | None = None  # sets `aperture_mm`

    def __post_init__(self) -> None:
        if self.pixel_um or self.focal_mm or self.f_number:
            self._take_data_sheet()
        if self.lens == "fisheye" and any(self.distortion[FISHEYE_TERMS:]):
            raise ValueError("distortion: a fisheye has four terms, k1 to k4")
        if self.field_deg and self.lens != "fisheye":
            raise ValueError("field_deg: only a fisheye has an image circle; set the key focal_px")

    def _take_data_sheet(self) -> None:
        """Its figures give way to flight's own, so that a camera is stored in one form."""
        if not (self.pixel_um and self.focal_mm):
            raise ValueError("give pixel_um and focal_mm together, with any f_number")
        taken = {
            "focal_px": 1e3 * self.focal_mm / self.pixel_um,
            "aperture_mm": self.focal_mm / self.f_number if self.f_number else self.aperture_mm,
        }
        for key, value in (taken | dict.fromkeys(("pixel_um", "focal_mm", "f_number"))).items():
            structs.force_setattr(self, key, value)

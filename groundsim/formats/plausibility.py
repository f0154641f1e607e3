"""Values that are possible but implausible, with the wrong unit that would explain each.

Each function gives its warnings, or none. A value is never corrected.
"""

import math

from flight.interface.camera import Camera

_SPACECRAFT_M = (0.09, 200.0)  # a 1U CubeSat; nearly twice the space station
_COMBINED_RADIUS_M = (0.15, 1000.0)  # two CubeSats; past any margin that operators add
_NEIGHBOUR_RANGE_M = (100.0, 1e6)  # nearer is a docking; farther is out of the slot
_LEAST_KEEP_OUT_M = 20.0  # less lies within the satellites themselves
_LEAST_SEARCH_M = 300.0  # two cells of delay at 2 MS/s
_WIDEST_FIELD_DEG = {"pinhole": 110.0, "fisheye": 280.0}  # few lenses of each kind pass this
_LONGEST_FOCAL_PX = 2e6  # a pixel of 0.1 arcsec


def size_warnings(name: str, size_m: float) -> list[str]:
    return _length_warnings(name, size_m, _SPACECRAFT_M, "a spacecraft", "mm or cm")


def radius_warnings(name: str, radius_m: float) -> list[str]:
    return _length_warnings(name, radius_m, _COMBINED_RADIUS_M, "two spacecraft", "mm or cm")


def range_warnings(name: str, range_m: float) -> list[str]:
    return _length_warnings(name, range_m, _NEIGHBOUR_RANGE_M, "a neighbour", "a smaller unit")


def keep_out_warnings(name: str, radius_m: float) -> list[str]:
    return _length_warnings(name, radius_m, (_LEAST_KEEP_OUT_M, math.inf), "a keep-out zone", "")


def search_warnings(name: str, path_m: float) -> list[str]:
    return _length_warnings(name, path_m, (_LEAST_SEARCH_M, math.inf), "a search", "")


def focal_warnings(name: str, camera: Camera) -> list[str]:
    half = max(camera.width_px, camera.height_px) / 2 / camera.focal_px
    field_deg = 2 * math.degrees(half if camera.lens == "fisheye" else math.atan(half))
    stated = f"{name}: a focal length of {camera.focal_px:g} pixels"
    cure = "divide the focal length by the pixel pitch, in the same unit"
    if field_deg > _WIDEST_FIELD_DEG[camera.lens]:
        return [f"{stated} makes the view {field_deg:.0f} deg wide; if it is in mm, {cure}"]
    if camera.focal_px > _LONGEST_FOCAL_PX:
        return [f"{stated} is beyond most telescopes; {cure}"]
    return []


def _length_warnings(
    name: str, length_m: float, usual_m: tuple[float, float], of: str, smaller_unit: str
) -> list[str]:
    if 0 < length_m < usual_m[0]:
        meant = f"if it is in km, give {1e3 * length_m:g}"
        return [f"{name}: {length_m:g} m is implausibly small for {of}; {meant}"]
    if length_m > usual_m[1]:
        return [f"{name}: {length_m:g} m is implausibly large for {of}; is it in {smaller_unit}?"]
    return []

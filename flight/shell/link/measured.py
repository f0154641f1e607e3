"""Checks on measurements that come over the sensor interface in place of pixels and samples.

The core trusts an `Observation`, because sensing made it. These were made by someone else.
"""

import math
from collections.abc import Iterator

from msgspec import Struct

from flight.common.quantities import Vector
from flight.core.sensing import MAX_PARTNER_M, MAX_RELAYED
from flight.interface.camera import MAX_CAMERAS
from flight.interface.inputs import Checkup, Observation
from flight.vision.calibration.obstructions import GRID

MAX_RECORDS = MAX_RELAYED  # of each kind, in a cycle
UNIT_TOLERANCE = 1e-6  # single precision passes

# Inclusive. They are wide: what lies outside is in the wrong unit, or would overflow the filter.
RANGES: dict[str, tuple[float, float]] = {
    "camera": (0, MAX_CAMERAS - 1),
    "exposure_s": (1e-9, 1e4),
    "stars": (0, 1e6),
    "digest": (0, 2**63 - 1),
    "sigma_bearing_rad": (1e-9, 1),
    "size_rad": (0, 3),
    "sigma_size_fraction": (0, 10),
    "flux_per_s": (0, 1e30),
    "best_exposure_s": (0, 1e9),
    "size_px": (0, 1e5),
    "brightness_suns": (0, 1),
    "path_m": (0, 2 * MAX_PARTNER_M),
    "sigma_path_m": (1e-6, MAX_PARTNER_M),
    "path_rate_mps": (-2e4, 2e4),
    "sigma_path_rate_mps": (1e-9, 2e4),
    "station_range_m": (0, 1e9),
    "sigma_observer_m": (0, MAX_PARTNER_M),
}
LEAST_SIZE_RAD = 1e-9  # 35 m, from across the orbit, is hundreds of times this


def faults(observation: Observation) -> Iterator[str]:
    """Each thing that is wrong, with its place. The time and the orbit are the core's to judge."""
    for group in ("views", "sightings", "echoes", "relayed"):
        records = getattr(observation, group)
        if len(records) > MAX_RECORDS:
            yield f"{group}: there are {len(records)}, and at most {MAX_RECORDS} are taken"
        for index, record in enumerate(records):
            yield from (f"{group}[{index}].{fault}" for fault in _field_faults(record))
    if not 0 <= observation.captures <= MAX_RECORDS:
        yield f"captures: must be 0 to {MAX_RECORDS}"
    cameras = {view.camera for view in observation.views}
    for index, sighting in enumerate(observation.sightings):
        if sighting.camera not in cameras:
            yield f"sightings[{index}].camera: no view is of camera {sighting.camera}"
        if not 0 <= sighting.view < len(observation.views):
            yield f"sightings[{index}].view: there is no view {sighting.view}"
        if 0 < sighting.size_rad < LEAST_SIZE_RAD:
            yield f"sightings[{index}].size_rad: must be 0, or {LEAST_SIZE_RAD:g} or more"
        if sighting.size_rad and sighting.sigma_size_fraction < 1e-6:
            yield f"sightings[{index}].sigma_size_fraction: a size needs its sigma"
    for index, bearing in enumerate(observation.relayed):
        if not 0 < math.hypot(*bearing.observer_rtn_m) < MAX_PARTNER_M:
            yield f"relayed[{index}].observer_rtn_m: must be over 0 and under {MAX_PARTNER_M:g} m"


def _field_faults(record: Struct) -> Iterator[str]:
    for name in record.__struct_fields__:
        value = getattr(record, name)
        if name.endswith("direction_rtn"):
            yield from _direction_faults(name, value)
        elif isinstance(value, Checkup):
            yield from _checkup_faults(value)
        elif name in RANGES and not RANGES[name][0] <= value <= RANGES[name][1]:
            yield f"{name}: must be {RANGES[name][0]:g} to {RANGES[name][1]:g}, not {value:g}"
        elif isinstance(value, float) and not math.isfinite(value):
            yield f"{name}: must be finite, not {value}"


def _checkup_faults(checkup: Checkup) -> Iterator[str]:
    """Only flight's own pixels may teach it the lens and the chip that it reads them through."""
    count = math.prod(GRID)
    for name in ("solution", "hot_pixels", "cooled_pixels"):
        if getattr(checkup, name):
            yield f"checkup.{name}: is flight's own to find; leave it out"
    for name in ("lit_cells", "starry_cells", "missed_cells"):
        cells = getattr(checkup, name)
        if len(cells) > count or not all(0 <= each < count for each in cells):
            yield f"checkup.{name}: must be at most {count} numbers, each 0 to {count - 1}"


def _direction_faults(name: str, direction: Vector) -> Iterator[str]:
    if not abs((length := math.hypot(*direction)) - 1) < UNIT_TOLERANCE:
        yield f"{name}: must be a unit vector, and its length is {length:.9g}"

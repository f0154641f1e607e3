"""A tracking data message as the rows that `track` filters."""

import math
from collections.abc import Callable
from pathlib import Path

import erfa
import numpy as np

from flight.common.errors import InputError
from flight.common.files import read_text
from groundsim.formats.tdm import Pointing, parse_tdm
from groundsim.formats.time_systems import to_utc_s
from groundsim.simulation.world import orbit
from groundsim.simulation.world.ephemeris.frames import to_gcrf
from groundsim.tools.track import MAX_RANGE_M, Sighted

MIN_RANGE_M = 0.1
FROM_GROUND_DEG = 10.0  # any line from the ground to our slot is this near to its vertical


def read_sightings(path: Path, longitude_deg: float, warn: Callable[[str], None]) -> list[Sighted]:
    """The observer is taken to be us, at rest over the equator at this longitude."""
    text = read_text(path)
    try:
        tracking = parse_tdm(text)
        rows = [_sighted(each, longitude_deg) for each in tracking.pointings]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for warning in tracking.warnings:
        warn(f"{path}: {warning}")
    if all(math.hypot(row.azimuth_deg - 90, row.elevation_deg) < FROM_GROUND_DEG for row in rows):
        warn(
            f"{path}: every bearing points away from the Earth, as from a telescope; "
            f"{tracking.observer!r} is taken to be our satellite"
        )
    return rows


def _sighted(pointing: Pointing, longitude_deg: float) -> Sighted:
    if pointing.range_m is not None and not MIN_RANGE_M <= pointing.range_m <= MAX_RANGE_M:
        raise InputError(
            f"line {pointing.line}: its range is {pointing.range_m / 1e3:,.6g} km; "
            f"one from our satellite to a neighbour is above 0 and within {MAX_RANGE_M / 1e3:,g} km"
        )
    direction = erfa.s2c(*np.radians([pointing.ascension_deg, pointing.declination_deg]))
    state = np.concatenate([direction, np.zeros(3)])
    direction_eci = to_gcrf(pointing.frame, np.array([pointing.time_tai_s]), state[None])[0, :3]
    time_s = to_utc_s(pointing.time_tai_s)
    r, t, n = direction_eci @ orbit.rtn_axes(orbit.on_station(time_s, longitude_deg))
    azimuth_rad, elevation_rad = math.atan2(r, -t), math.atan2(n, math.hypot(r, t))
    return Sighted(
        time_s, math.degrees(azimuth_rad), math.degrees(elevation_rad), pointing.range_m or 0.0
    )

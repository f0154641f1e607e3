"""A tracking data message as the rows that `track` filters."""

import math
from collections.abc import Callable
from pathlib import Path

import erfa
import numpy as np

from flight.common.errors import InputError, naming
from flight.common.files import read_text
from flight.common.quantities import DAY_S
from flight.navigation.dynamics.own_orbit import RATE_RADPS
from groundsim.formats.ccsds.tdm import Pointing, parse_tdm
from groundsim.formats.time_systems import to_utc_s
from groundsim.simulation.world import orbit
from groundsim.simulation.world.ephemeris.frames import to_gcrf
from groundsim.tools.track.filtering import MAX_RANGE_M, Sighted

MIN_RANGE_M = 0.1
# From the ground, an object on the ring keeps its hour angle: it swings, and it may drift.
SWING_DEG, DRIFT_DEG_PER_DAY = 3.6, 4.5  # for 15 deg of inclination, and for a graveyard orbit
ALONG_TRACK_DEG = 12.0  # further off that axis, a neighbour's drift would turn its bearing faster
LEAST_PARALLAX_DEG = 0.5  # above the error of a camera's attitude


def read_sightings(path: Path, longitude_deg: float, warn: Callable[[str], None]) -> list[Sighted]:
    """The observer is taken to be us, at rest over the equator at this longitude."""
    text = read_text(path)
    with naming(path):
        tracking = parse_tdm(text)
        rows = [_sighted(each, longitude_deg) for each in tracking.pointings]
    for warning in tracking.warnings:
        warn(f"{path}: {warning}")
    if _as_from_the_ground(rows):
        warn(
            f"{path}: the bearings stand still over the Earth, as from a telescope; "
            f"{tracking.observer!r} is taken to be our satellite"
        )
    return rows


def _as_from_the_ground(rows: list[Sighted]) -> bool:
    """Whether the bearings keep a direction that no neighbour in free flight could keep."""
    times_s = np.array([row.time_s - rows[0].time_s for row in rows])
    azimuths_deg = np.unwrap([row.azimuth_deg for row in rows], period=360)
    days = times_s[-1] / DAY_S
    if np.ptp(azimuths_deg) > SWING_DEG * min(1, 4 * days) + DRIFT_DEG_PER_DAY * days:
        return False
    if abs((azimuths_deg.mean() + 90) % 180 - 90) > ALONG_TRACK_DEG:
        return True
    # A neighbour can stand ahead or behind, but it crosses our plane twice a day. A telescope's
    # parallax holds its target to one side.
    phases_rad = RATE_RADPS * times_s
    terms = np.column_stack([np.ones(len(rows)), np.sin(phases_rad), np.cos(phases_rad)])
    fit, squares, *_ = np.linalg.lstsq(terms, [row.elevation_deg for row in rows])
    if not squares.size:
        return False
    variance_deg2 = squares[0] / (len(rows) - 3) * np.sum(np.linalg.pinv(terms)[0] ** 2)
    return bool(abs(fit[0]) > LEAST_PARALLAX_DEG + math.hypot(*fit[1:]) + 5 * variance_deg2**0.5)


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

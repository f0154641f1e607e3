"""Orbits and OEMs made for tests. Astropy turns the frames and times, not our code."""

from datetime import UTC, datetime

import numpy as np
from astropy import coordinates, units

from groundsim.formats.times import parse_time
from groundsim.simulation.world import orbit
from tests.astropy_time import Time

START = "2024-03-01T00:00:00"  # in the past, so that the Earth's orientation is measured
START_S = parse_time(START)
DAY = (START_S, START_S + 86400.0)

ASTROPY_FRAMES = {
    "EME2000": lambda time: coordinates.PrecessedGeocentric(obstime=time, equinox="J2000"),
    "TEME": lambda time: coordinates.TEME(obstime=time),
    "TOD": lambda time: coordinates.TETE(obstime=time),
    "MOD": lambda time: coordinates.PrecessedGeocentric(obstime=time, equinox=time),
    "ITRF": lambda time: coordinates.ITRS(obstime=time),
}


def true_orbit(impulses=(), days=3, start_s=START_S):
    state = orbit.on_station(start_s, 19.2) + np.array([0, 0, 0, 0.5, 0.3, 3.0])
    return orbit.Orbit(state, start_s, (start_s, start_s + days * 86400), 0.04, impulses)


def every(step_s, from_h=0, to_h=24):
    return START_S + np.arange(from_h * 3600, to_h * 3600 + 1, step_s, dtype=float)


def positions_in(frame, path, times_s):
    positions_m = np.array([path.state_eci(time_s)[:3] for time_s in times_s])
    time = Time(times_s, format="unix")
    gcrs = coordinates.GCRS(
        coordinates.CartesianRepresentation(positions_m.T * units.m), obstime=time
    )
    if frame == "PEF":
        x, y, z = gcrs.transform_to(coordinates.CIRS(obstime=time)).cartesian.xyz.to_value("m")
        level = (x + 1j * y) * np.exp(-1j * time.earth_rotation_angle("tio").rad)
        return np.column_stack([level.real, level.imag, z])
    return gcrs.transform_to(ASTROPY_FRAMES[frame](time)).cartesian.xyz.to_value("m").T


def states_in(frame, path, times_s):
    if frame == "GCRF":
        return np.array([path.state_eci(time_s) for time_s in times_s])
    before, now, after = (positions_in(frame, path, times_s + shift) for shift in (-0.5, 0, 0.5))
    return np.hstack([now, after - before])


def segment(path, times_s, frame="GCRF", system="UTC", keys=(), spelt=None):
    # By the calendar, since astropy's Unix time stretches a day with a leap second.
    time = Time([datetime.fromtimestamp(time_s, UTC) for time_s in times_s], precision=6)
    gps = time.tai - 19 * units.s
    epochs = (gps if system == "GPS" else getattr(time, system.lower())).isot
    rows = zip(epochs, states_in(frame, path, np.asarray(times_s)) / 1e3, strict=True)
    return [
        "META_START",
        "OBJECT_NAME = OURS",
        "OBJECT_ID = 2020-001A",
        "CENTER_NAME = EARTH",
        f"REF_FRAME = {spelt or frame}",
        f"TIME_SYSTEM = {system}",
        f"START_TIME = {epochs[0]}",
        *keys,
        f"STOP_TIME = {epochs[-1]}",
        "META_STOP",
        *(" ".join([epoch, *(f"{value:.10f}" for value in state)]) for epoch, state in rows),
    ]


def write_oem(file, *segments):
    """The first state of a segment with no extra keys is on line 13."""
    header = ["CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {START}", "ORIGINATOR = TEST"]
    file.write_text("\n".join(header + [line for each in segments for line in each]) + "\n")
    return file

"""What a planner works from: where the orbit should be, and where it is heading."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from flight.common.quantities import Array, Vector, vector
from groundsim.simulation.world.keeping import elements
from groundsim.simulation.world.keeping.elements import (
    RATE_RADPS,
    SIDEREAL_DAY_S,
    SPEED_MPS,
    Elements,
    History,
)
from groundsim.simulation.world.keeping.legs import Firing, Legs
from groundsim.simulation.world.keeping.policy import Keeping

SAMPLES_A_DAY = 8  # their mean is free of the daily and half-daily terms
SWING_SHARE = 0.5  # of the box, at most, goes to the Sun-pointing eccentricity's daily swing


class Window(NamedTuple):
    """One plan: when it is made, when its burns may begin, and when the next takes over."""

    decided_s: float
    purpose: Literal["north-south", "east-west", "arc"]
    from_s: float
    to_s: float


class Station(NamedTuple):
    """An operator's targets."""

    keeping: Keeping
    centre: Elements

    @classmethod
    def of(cls, keeping: Keeping, slot_longitude_rad: float) -> "Station":
        longitude_rad = slot_longitude_rad + math.radians(keeping.longitude_offset_deg)
        inclination_rad = complex(*map(math.radians, keeping.inclination_deg))
        return cls(
            keeping, Elements(longitude_rad, complex(*keeping.eccentricity), inclination_rad)
        )

    def eccentricity(self, time_s: float) -> complex:
        fits = SWING_SHARE * math.radians(self.keeping.box_half_width_deg) / 2
        sunward = min(self.keeping.sun_eccentricity, fits) * elements.sun_direction(time_s)
        return self.centre.eccentricity + sunward

    def next_passage_s(self, after_s: float, direction: complex) -> float:
        return elements.next_passage_s(after_s, self.centre.longitude_rad, direction)


class Forecast:
    """Daily mean elements from `from_s` on, if no more burns are planned."""

    def __init__(self, path: Legs, station: Station, from_s: float, days: int) -> None:
        self._longitude_rad = station.centre.longitude_rad
        steps = (np.arange(days * SAMPLES_A_DAY) + 0.5) / SAMPLES_A_DAY
        self._samples_s = from_s + SIDEREAL_DAY_S * steps
        states = np.array([path.state_eci(time_s) for time_s in self._samples_s.tolist()])
        self.times_s: Array = from_s + SIDEREAL_DAY_S * (np.arange(days) + 0.5)
        self.mean = _daily(elements.history(self._samples_s, states, self._longitude_rad))

    def effect(self, firings: Sequence[Firing]) -> History:
        """What these would add to the daily means, by Gauss's equations for a circular orbit."""
        times_s, durations_s, dv_mps = (np.array(each) for each in zip(*firings, strict=True))
        radial, along, north = dv_mps.T / SPEED_MPS
        angles_rad = [elements.right_ascension_rad(t, self._longitude_rad) for t in times_s]
        place = np.exp(1j * np.array(angles_rad)) * np.sinc(durations_s / SIDEREAL_DAY_S)
        since_s = self._samples_s[:, None] - times_s
        # A sample stands for the hours about it, so a plan varies smoothly with a burn's time.
        done = (since_s * SAMPLES_A_DAY / SIDEREAL_DAY_S + 0.5).clip(0, 1)
        east_rad = done @ (-2 * radial) - 3 * RATE_RADPS * since_s.clip(0) @ along
        eccentricity = done @ ((2 * along - 1j * radial) * place)
        return _daily(History(east_rad, eccentricity, done @ (north * place)))


def firing(time_s: float, dv_rtn_mps: Array | Vector, acceleration_mps2: float) -> Firing:
    """A burn that lasts as long as its thruster needs."""
    duration_s = max(math.hypot(*dv_rtn_mps) / acceleration_mps2, 1.0)
    return Firing(time_s, duration_s, vector(np.asarray(dv_rtn_mps)))


def _daily(samples: History) -> History:
    return History(*(each.reshape(-1, SAMPLES_A_DAY).mean(axis=1) for each in samples))

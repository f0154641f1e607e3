"""What every ephemeris is read into: runs of checked states, each in one frame."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view

from flight.common.errors import InputError
from flight.common.quantities import Array
from flight.navigation.dynamics.own_orbit import RATE_RADPS
from groundsim.formats.ccsds.frames import EARTH_FIXED
from groundsim.formats.ccsds.syntax import Section
from groundsim.formats.tables.numbers import parse_plain

RADIUS_RANGE_KM = (6_400.0, 1_500_000.0)  # from the ground to where the Earth holds nothing
STENCIL = 6  # positions from which a velocity is found

Row = tuple[int, float, Sequence[str | float]]  # a line, its time in TAI, and 3 or 6 numbers


class Segment(Struct, frozen=True):
    """States in order of time, in metres and seconds. Times are TAI, which has no leaps."""

    frame: str  # a key of `frames.FRAMES`
    times_tai_s: Array
    states: Array
    lines: tuple[int, ...]  # of each state
    useable_tai_s: tuple[float, float]  # states outside this only serve to interpolate
    header: Section = field(default_factory=lambda: Section(0))  # an OEM's, with its covariances

    def within(self, from_s: float, to_s: float) -> "Segment":
        span_s = max(from_s, self.useable_tai_s[0]), min(to_s, self.useable_tai_s[1])
        if span_s[0] > span_s[1]:
            raise InputError(f"line {self.lines[0]}: the USEABLE times hold none of these states")
        return replace(self, useable_tai_s=span_s)


def segment(frame: str, rows: Iterable[Row], metres: float = 1e3) -> Segment:
    """`metres` is the file's unit of length. Where it has no velocities, they are found."""
    kept: list[tuple[int, float, list[float]]] = []
    for line, time_s, written in rows:
        values = [metres * parse_plain(str(word), f"line {line}: a value") for word in written]
        _check_size(line, values)
        if kept and time_s <= kept[-1][1]:
            if time_s < kept[-1][1]:
                raise InputError(f"line {line}: is earlier than line {kept[-1][0]}")
            if values == kept[-1][2]:
                continue  # but two states at one time are the two sides of an impulse
            if len(values) == 3:
                raise InputError(f"line {line}: has the time of line {kept[-1][0]}")
        kept.append((line, time_s, values))
    if not kept:
        raise InputError("has a segment with no states")
    lines, times_s, given = zip(*kept, strict=True)
    states = np.array(given)
    if states.shape[1] == 3:
        if len(lines) < STENCIL:
            raise InputError(f"line {lines[0]}: with no velocities, {STENCIL} positions are needed")
        spin_radps = 0.0 if frame in EARTH_FIXED else RATE_RADPS
        states = np.hstack([states, _velocities_mps(np.array(times_s), states, spin_radps)])
    return Segment(frame, np.array(times_s), states, lines, (times_s[0], times_s[-1]))


def _check_size(line: int, state: list[float]) -> None:
    radius_km, speed_kmps = math.hypot(*state[:3]) / 1e3, math.hypot(*state[3:]) / 1e3
    if not RADIUS_RANGE_KM[0] <= radius_km <= RADIUS_RANGE_KM[1]:
        cause = "these look like metres, not km" if radius_km > 1e6 else "that is inside the Earth"
        raise InputError(f"line {line}: the radius is {radius_km:,.0f} km; {cause}")
    if speed_kmps > 100:
        raise InputError(
            f"line {line}: the speed is {speed_kmps:,.0f} km/s; this looks like metres a second"
        )


def _velocities_mps(times_s: Array, positions_m: Array, spin_radps: float) -> Array:
    """The slope of the smoothest polynomial through each position and others beside it.

    Choosing the stencil, as ENO schemes do, keeps a burn out of all steps but its own. The work is
    done on axes that turn with the ring, where a geostationary satellite hardly moves.
    """
    turn = np.exp(1j * spin_radps * (times_s - times_s[0]))
    points = np.column_stack([(positions_m[:, :2] @ [1, 1j]) / turn, positions_m[:, 2]])
    differences = [points]  # Newton's divided ones
    for order in range(1, STENCIL):
        spans_s = times_s[order:] - times_s[:-order]
        differences.append(np.diff(differences[-1], axis=0) / spans_s[:, None])
    roughness = np.pad(np.abs(differences[-1]).sum(1), STENCIL - 1, constant_values=np.inf)
    first = np.arange(len(points)) + sliding_window_view(roughness, STENCIL).argmin(1) - STENCIL + 1
    value, slope = differences[-1][first], np.zeros_like(points)
    for order in reversed(range(STENCIL - 1)):  # Horner's rule
        since_s = (times_s - times_s[first + order])[:, None]
        value, slope = value * since_s + differences[order][first], slope * since_s + value
    level = (slope[:, 0] + 1j * spin_radps * points[:, 0]) * turn
    return np.column_stack([level.real, level.imag, slope[:, 1].real])

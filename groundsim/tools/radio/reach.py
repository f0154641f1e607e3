"""How far a source, a receiver and a target reach, and what stops them there."""

import math
from typing import Annotated, Literal

from msgspec import Meta, Struct, structs
from scipy.optimize import brentq

from flight.radio import statistics
from flight.radio.parameters import LIGHT_MPS, RadioParameters
from flight.radio.peaks import IN_LINE_CELLS
from groundsim.simulation.hardware.radio_setup import RadioSetup, RadioSource
from groundsim.simulation.sensors import link_budget
from groundsim.simulation.sensors.radio import detection_threshold
from groundsim.tools.radio.geometry import Geometry

NEAREST_M, FURTHEST_M = 10.0, 1e7  # between which the reach is sought
LIMITING_LOSS = 2.0  # a loss of under 3 dB is not what limits a link

Limit = Literal["receiver noise", "source size", "weak reference", "leakage", "search", "in line"]


class Link(Struct, frozen=True):
    source: RadioSource
    receiver: RadioSetup = RadioSetup()
    cross_section_m2: Annotated[float, Meta(ge=1e-8, le=1e6)] = 100.0
    source_angle_deg: Annotated[float, Meta(ge=0, le=180)] = 90.0
    range_m: tuple[Annotated[float, Meta(ge=NEAREST_M, le=FURTHEST_M)], ...] = (500, 3e3, 1e4, 3e4)
    flight: RadioParameters = RadioParameters()


class Row(Struct, frozen=True):
    range_m: float
    snr_db: float  # against the receivers' noise alone
    measured_snr_db: float  # as flight's search would report it
    coherence_db: float
    detected: bool
    sigma_range_m: float | None


class Reach(Struct, frozen=True):
    reach_m: float | None  # where an echo is found half of the time
    limited_by: Limit
    threshold_db: float
    ranges: tuple[Row, ...]


def assess_link(link: Link) -> Reach:
    """For a steady, lit target in the middle of the beam."""
    setup, angle_rad = link.receiver, math.radians(link.source_angle_deg)
    heard = link_budget.direct(setup, link.source, angle_rad, 1.0)
    threshold_db = _decibels(detection_threshold(setup, link.flight))
    geometry, path_per_m = Geometry(link.source_angle_deg, 0.0), 1 - math.cos(angle_rad)
    lag_m = LIGHT_MPS / setup.sample_rate_hz
    shortest_m = IN_LINE_CELLS * lag_m
    longest_m = min(link.flight.max_path_m, lag_m * setup.samples / 4)

    def row(range_m: float) -> Row:
        echo = link_budget.reflection(setup, link.source, link.cross_section_m2, range_m, angle_rad)
        snr = link_budget.expected_snr(setup, heard, echo, echo.echo_k)
        ideal_db, path_m = (
            _decibels(link_budget.ideal_snr(setup, heard, echo)),
            range_m * path_per_m,
        )
        detected = _decibels(snr) > threshold_db and shortest_m < path_m <= longest_m
        sigma_path_m = lag_m * statistics.sigma_lag(snr, link_budget.SEARCH_BAND)
        ranged = geometry.range_m(path_m, sigma_path_m) if detected else None
        coherence_db = _decibels(echo.coherence**2)
        return Row(range_m, ideal_db, _decibels(snr), coherence_db, detected, ranged and ranged[1])

    def margin_db(range_m: float) -> float:
        return row(range_m).measured_snr_db - threshold_db

    answer = Reach(None, "in line", threshold_db, tuple(map(row, link.range_m)))
    if geometry.in_line:
        return answer
    nearest_m = max(shortest_m / path_per_m, NEAREST_M)
    furthest_m = min(longest_m / path_per_m, FURTHEST_M)
    if furthest_m <= nearest_m:
        return structs.replace(answer, limited_by="search")
    if margin_db(furthest_m) > 0:
        return structs.replace(answer, reach_m=furthest_m, limited_by="search")
    reach_m = float(brentq(margin_db, nearest_m, furthest_m)) if margin_db(nearest_m) > 0 else None
    system_k = setup.system_temperature_k
    losses: dict[Limit, float] = {
        "receiver noise": LIMITING_LOSS,
        "source size": 10 ** (-row(reach_m or nearest_m).coherence_db / 10),
        "weak reference": 1 + system_k / heard.reference_k,
        "leakage": link_budget.noise_k(setup, heard, 0.0) / system_k,
    }
    return structs.replace(answer, reach_m=reach_m, limited_by=max(losses, key=losses.__getitem__))


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)

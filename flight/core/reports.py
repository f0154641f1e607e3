"""The core's routine telemetry."""

from typing import Any

import numpy as np

from flight.common.quantities import Array, vector
from flight.core.clock import holds_s
from flight.core.state import CoreState
from flight.interface.dictionary.navigation import SKY, Approach, Level, Status, TrackReport
from flight.interface.dictionary.reasons import Reason
from flight.interface.inputs import BusState
from flight.navigation.dynamics import inertial
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.filter.estimate import lower_triangle
from flight.navigation.filter.state import AREA_TO_MASS, MOTION, VELOCITY
from flight.navigation.parameters import FilterParameters
from flight.navigation.tracking.own_filter import OwnFilter
from flight.navigation.tracking.track import Track, located, stated
from flight.navigation.tracking.visitor import Visitor, fit
from flight.safety.assessment.risk import Assessment

SIGMA_LOPSIDED = 0.1  # of the span, north or south: a single wing draws the image to its side


def status(state: CoreState) -> Status:
    standing = state.standing_advisories()
    worst = max(standing, key=lambda each: (each.level.rank, each.track == SKY), default=None)
    level, code = (worst.level, worst.code) if worst else (Level.UNKNOWN, Reason.NO_CYCLE)
    eclipse, tracks = state.own is not None and state.own.in_eclipse, len(state.tracks.confirmed)
    return Status(state.time_s, state.mode, level, tracks, eclipse, holds_s(state.parameters), code)


def track_report(track: Track, level: Level, own: OwnOrbit, model: FilterParameters) -> TrackReport:
    mean, told, (size_m, sigma_size_fraction) = (
        track.estimate.mean,
        stated(track),
        track.size(model),
    )
    position_m, covariance_m2 = located(told, own, model)
    # The filter follows the image, and no number of sightings shows how far off that the mass lies.
    lopsided = np.diag([0, 0, (SIGMA_LOPSIDED * size_m) ** 2, 0, 0, 0])
    return TrackReport(
        time_s=own.time_s,
        track=track.number,
        level=level,
        position_rtn_m=vector(position_m),
        velocity_rtn_mps=vector(mean[VELOCITY]),
        covariance_rtn_m2=_triangle(covariance_m2 + lopsided[:3, :3]),
        size_m=size_m,
        sigma_size_fraction=sigma_size_fraction,
        area_to_mass_m2pkg=float(mean[AREA_TO_MASS]),
        last_seen_s=track.last_seen_s,
        listed=track.listed or 0,
        state_covariance=_triangle(told.covariance[MOTION, MOTION] + lopsided),
    )


def visitor_report(
    one: Visitor, level: Level, orbit: OwnFilter, bus: BusState, model: FilterParameters
) -> TrackReport:
    ours_eci, listing = np.array([*bus.position_eci_m, *bus.velocity_eci_mps]), one.listing
    found, its, to_turning = fit(one, orbit), slice(inertial.ERRORS), inertial.to_turning(ours_eci)
    [state_eci], [rows] = one.path.at(np.array([bus.time_s]), found.errors[its])
    motion, rows = to_turning @ (state_eci - ours_eci), to_turning @ rows
    covariance = rows @ found.covariance[its, its] @ rows.T
    covariance += np.diag(orbit.noise.repeat(3))  # it is placed from where the bus puts us
    return TrackReport(
        time_s=bus.time_s,
        track=one.number,
        level=level,
        position_rtn_m=vector(motion[:3]),
        velocity_rtn_mps=vector(motion[3:]),
        covariance_rtn_m2=_triangle(covariance[:3, :3]),
        size_m=listing.size_m or model.size_m,
        sigma_size_fraction=listing.sigma_size_fraction if listing.size_m else 1.0,
        area_to_mass_m2pkg=0.0,
        last_seen_s=one.last_seen_s,
        listed=listing.number,
        state_covariance=_triangle(covariance),
    )


def approaches(number: int, found: Assessment, now_s: float) -> list[Approach]:
    return [
        Approach(
            time_s=now_s,
            track=number,
            tca_s=each.tca_s,
            miss_m=each.miss_m,
            sigma_miss_m=each.sigma_miss_m,
            pc=each.pc,
            radius_m=found.radius_m,
            position_rtn_m=vector(each.state[:3]),
            velocity_rtn_mps=vector(each.state[3:]),
            covariance_rtn_m2=_triangle(each.covariance[:3, :3]),
        )
        for each in found.encounters
    ]


def _triangle(matrix: Array) -> Any:
    return lower_triangle(matrix)

"""All the tracks as far ahead as each can be foreseen, and what one burn would make of them."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import ZERO, Array
from flight.interface.dictionary.decisions import Choice, Option
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns, relative_motion
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.filter.forecast import Forecast
from flight.navigation.tracking.track import Track
from flight.safety.assessment import risk
from flight.safety.assessment.crossings import Crossing
from flight.safety.planning import box
from flight.safety.planning.tube import Aim, Tube, tube_around
from flight.safety.table import Parameters

ARMING_CYCLES = 1.5  # an approval must be in before the last cycle ahead of the burn
NOTICEABLE_M = 1000.0  # outside the box already, a burn that adds less is not blamed for it


class Prospect(Struct, frozen=True):
    now_s: float
    ahead: list[Forecast]  # through our announced burns
    radii_m: list[float]  # the hard-body radius with each
    keeping: Sequence[Burn]
    room: box.Room
    table: Parameters
    guarded_m: Sequence[float] = ()  # the radii that the tubes are for, if they are others


def foresee(
    objects: Sequence[Track | Crossing],
    own: OwnOrbit,
    keeping: Sequence[Burn],
    room: box.Room,
    table: Parameters,
) -> Prospect:
    tracks = [each for each in objects if isinstance(each, Track)]
    ahead = [risk.foreseeable(track, own, table, keeping) for track in tracks]
    radii_m = [risk.hard_body_m(track, table) for track in tracks]
    for track in tracks:
        # A burn must then keep us safe whether the announced one is flown or not.
        if (scrubbed := risk.if_scrubbed(track, own, table, keeping)) and scrubbed.unanswerable:
            ahead.append(scrubbed.ahead)
            radii_m.append(risk.hard_body_m(track, table))
    crossings = [each for each in objects if isinstance(each, Crossing)]
    guarded_m = radii_m + [each.guarded_m for each in crossings]
    ahead += [each.ahead for each in crossings]
    radii_m += [each.radius_m for each in crossings]
    return Prospect(own.time_s, ahead, radii_m, keeping, room, table, guarded_m)


def tube(prospect: Prospect, aim: Aim) -> Tube:
    return tube_around(prospect.ahead, prospect.guarded_m or prospect.radii_m, prospect.table, aim)


def judge(prospect: Prospect, burn: Burn, choice: Choice, track: int) -> Option:
    """What would come of a burn, which may be of no size."""
    encounters = [
        each
        for ahead, radius_m in zip(_after(prospect, burn), prospect.radii_m, strict=True)
        for each in risk.passes_of(ahead, radius_m)
    ]
    until_s = prospect.now_s + risk.judged_s(prospect.table)
    keep_out_m = prospect.table.risk.keep_out_m
    counted = [each for each in encounters if each.tca_s <= until_s or each.miss_m < keep_out_m]
    without_m = prospect.room.margin_m(np.array([ZERO]))
    margin_m = min(without_m, prospect.room.margin_m(_moves_m(burn)))
    option = Option(
        prospect.now_s,
        burn.plan,
        choice,
        track,
        burn.time_s,
        burn.dv_rtn_mps,
        burn.duration_s,
        decide_by_s=own_burns.start_s(burn) - ARMING_CYCLES * prospect.table.cadence_s,
        pc=min(math.fsum(each.pc for each in counted), 1.0),
        pc_tca_s=max(((x.pc, x.tca_s) for x in counted if x.pc), default=(0, 0.0))[1],
        box_margin_m=margin_m,
        leaves_box=margin_m < (0.0 if without_m >= 0 else without_m - NOTICEABLE_M),
    )
    if nearest := min(encounters, key=lambda each: each.miss_m, default=None):
        miss = {"miss_m": nearest.miss_m, "sigma_miss_m": nearest.sigma_miss_m}
        option = structs.replace(option, tca_s=nearest.tca_s, **miss)
    return option


def burn_of(option: Option) -> Burn:
    return Burn(option.plan, option.burn_time_s, option.dv_rtn_mps, option.duration_s)


def _after(prospect: Prospect, burn: Burn) -> list[Forecast]:
    grid = relative_motion.even_grid(risk.horizon_s(prospect.table))
    effect, errors = own_burns.effect([burn], prospect.now_s, grid, prospect.table.filter)
    return [
        structs.replace(
            each,
            states=each.states + effect[: len(each.states)],
            covariances=each.covariances + errors[: len(each.states)],
            noises=each.noises + errors[: len(each.states)],
        )
        for each in prospect.ahead
    ]


def _moves_m(burn: Burn) -> Array:
    """Where a burn puts us over the next week, from where we would have been."""
    moves_m: Array = relative_motion.even_grid(box.WEEK_S).transition[:, :3, 3:] @ burn.dv_rtn_mps
    return moves_m

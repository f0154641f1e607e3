"""Which objects of a history share our slot, over which days."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct

from flight.common.errors import InputError
from flight.common.quantities import DAY_S
from groundsim.formats.elements import ElementSet
from groundsim.formats.elements.catalogue import find_object
from groundsim.formats.times import format_time
from groundsim.simulation.world.scenario import MAX_NEIGHBOURS
from groundsim.studies.orbits import SIDEREAL_DAY_S
from groundsim.studies.slot.fit import FIT_DAYS, Occupant, UnkeptError, fit_occupant, stretch_s
from groundsim.studies.slot.history import History, history_of
from groundsim.studies.slot.ranges import real_ranges

LEAST_DAYS, LEAST_SETS = 14, 8  # one chemical cycle, or the kind of keeping cannot be told
SLOT_DEG = 0.5  # from us; the next slot is seldom nearer
SYNCHRONOUS_FRACTION = 0.01  # of the period: a drift of 3.6 deg a day
DOCKED_M = 100.0  # the catalogue gives docked objects the same elements


class Slot(Struct, frozen=True):
    span_s: tuple[float, float]
    ours: Occupant
    neighbours: tuple[Occupant, ...]


def find_slot(
    sets: Sequence[ElementSet],
    own: str | None,
    from_s: float | None,
    days: float,
    warn: Callable[[str], None],
) -> Slot:
    """Objects of other slots are an error, unless `own` says which slot is meant."""
    by_number: defaultdict[int, list[ElementSet]] = defaultdict(list)
    for each in sets:
        by_number[each.id].append(each)
    if len(by_number) < 2:
        raise InputError(f"holds only {sets[0].label}; a slot needs two satellites or more")
    try:
        own_sets = by_number.pop(min(by_number) if own is None else find_object(sets, own))
    except InputError as error:
        there = "; ".join(by_number[number][-1].label for number in sorted(by_number)[:10])
        more = f" and {len(by_number) - 10} more" if len(by_number) > 10 else ""
        raise InputError(f"`own`: {error}. The file has {there}{more}") from None
    try:
        own_history = _long_enough(_synchronous(own_sets))
        span_s = _span_s(own_history, from_s, days)
        fit_s = stretch_s(own_history, span_s, FIT_DAYS)
        ours = fit_occupant(own_history, _long_enough(own_history.between(*fit_s)), span_s)
    except UnkeptError as why:
        raise InputError(f"{own_sets[-1].label} cannot be ours: {why}") from None

    neighbours, left_out, elsewhere = [], [], []
    for _, its_sets in sorted(by_number.items()):
        try:
            history = _synchronous(its_sets)
            fitted = history.between(*fit_s)
            if (apart_deg := _apart_deg(fitted if fitted.sets else history, ours)) > SLOT_DEG:
                elsewhere.append(f"{history.latest.label} is {apart_deg:.1f} deg from it")
                continue
            neighbour = fit_occupant(history, _long_enough(fitted), span_s)
            if real_ranges(ours.history, fitted).median_m < DOCKED_M:
                raise UnkeptError("it has our elements, so it is docked to us")
            neighbours.append(neighbour)
        except UnkeptError as why:
            left_out.append(f"{its_sets[-1].label} is left out: {why}")
    _check_company(ours, len(neighbours), left_out, elsewhere, own_given=own is not None)
    if elsewhere:
        left_out.append(f"objects over {SLOT_DEG} deg from us are left out: {len(elsewhere)}")
    for message in left_out:
        warn(message)
    return Slot(span_s, ours, tuple(neighbours))


def _check_company(
    ours: Occupant, count: int, left_out: list[str], elsewhere: list[str], own_given: bool
) -> None:
    if elsewhere and not (count and own_given) and (count or not left_out):
        raise InputError(
            f"the objects are not in one slot: ours is {ours.elements.label}, and {elsewhere[0]}, "
            f"where a slot reaches {SLOT_DEG} deg; choose a satellite that has company with `own`"
        )
    if not count:
        raise InputError(f"{ours.elements.label} has no neighbour to fly: {left_out[0]}")
    if count > MAX_NEIGHBOURS:
        raise InputError(f"has {count} neighbours, and a scenario takes {MAX_NEIGHBOURS}")


def _synchronous(sets: list[ElementSet]) -> History:
    kept = [e for e in sets if abs(e.period_s / SIDEREAL_DAY_S - 1) < SYNCHRONOUS_FRACTION]
    if not kept or not (history := history_of(kept)).sets:
        raise UnkeptError(
            f"it is not geostationary: its period is {sets[-1].period_s / 60:.0f} min"
        )
    return history


def _long_enough(history: History) -> History:
    count = len(history.sets)
    days = float(np.ptp(history.times_s)) / DAY_S if count else 0.0
    if count < LEAST_SETS or days < LEAST_DAYS:
        raise UnkeptError(
            f"its history is too short: the fit needs {LEAST_SETS} element sets over "
            f"{LEAST_DAYS} days, and near the scenario's dates it has {count} over {days:.1f}"
        )
    return history


def _apart_deg(history: History, ours: Occupant) -> float:
    return abs((float(np.median(history.longitude_deg)) - ours.longitude_deg + 180) % 360 - 180)


def _span_s(history: History, from_s: float | None, days: float) -> tuple[float, float]:
    """By default the middle of the history, where the fit has sets on both sides."""
    first_s, last_s = history.times_s[0] // DAY_S * DAY_S, history.times_s[-1]
    if from_s is None:
        middle_s = history.times_s[len(history.times_s) // 2]
        from_s = float(max(first_s, (middle_s - days * DAY_S / 2) // DAY_S * DAY_S))
    if not first_s <= from_s <= last_s:
        raise InputError(
            f"`start`: {format_time(from_s)} is outside the history of {history.latest.label}, "
            f"which runs from {format_time(history.times_s[0])} to {format_time(last_s)}"
        )
    return from_s, from_s + days * DAY_S

"""The method of Kimura, Tanaka and Tohyama: the time of least mean distance from the parent."""

import math
from collections.abc import Sequence

import numpy as np

from flight.common.errors import InputError
from flight.common.quantities import DAY_S, Array
from groundsim.formats.elements import ElementSet
from groundsim.studies.breakup.event import MAX_CANDIDATES, Breakup, Candidate, Event
from groundsim.studies.orbits import Orbits, length

GRID_S = 30.0
MAX_WINDOW_DAYS = 731.0

_LEAD_S = 7 * DAY_S  # the paper starts this long before the parent's last set
_GAP_SEARCH_S = 90 * DAY_S  # fragments are usually catalogued within this
_FIRST_STRIDE = 32  # grid steps; a power of two
_MAX_CLOSING_MPS = 2 * 11.2e3  # twice the speed of escape
_STATES_AT_ONCE = 200_000  # bounds memory
# The paper states no uncertainty. Its least distance is all error, so times that are hardly
# farther are taken as just as good.
_AS_GOOD = 1.5


def paper_breakup(event: Event) -> Breakup:
    """This always names a time, as the paper does, but flags it if other revolutions rival it."""
    parent = _before_gap(event)
    to_s = event.tracked_from_s if event.to_s is None else event.to_s
    from_s = min(parent.epoch_s, to_s) - _LEAD_S if event.from_s is None else event.from_s
    if not GRID_S <= to_s - from_s <= MAX_WINDOW_DAYS * DAY_S:
        raise InputError(
            f"the paper's method searches from 30 s to {MAX_WINDOW_DAYS:g} days, "
            f"not {(to_s - from_s) / DAY_S:.4g} days; give `start` and `end`"
        )
    grid_s = np.arange(GRID_S * math.ceil(from_s / GRID_S), to_s + 1e-3, GRID_S, dtype=np.float64)
    used, rejected = _screen(event, grid_s)
    means_m = _search(Orbits([parent, *used]), grid_s)
    best = int(np.argmin(means_m))
    if np.isinf(means_m[best]):
        raise InputError(f"SGP4 cannot carry the parent, {parent.label}, into the window")

    as_good = means_m <= _AS_GOOD * means_m[best]
    padded_m = np.pad(means_m, 1, constant_values=np.inf)
    dips = np.flatnonzero(as_good & (means_m < padded_m[:-2]) & (means_m <= padded_m[2:]))
    dips = dips[np.argsort(means_m[dips], kind="stable")][:MAX_CANDIDATES]
    spread_s = max(float(abs(grid_s[as_good] - grid_s[best]).max()), GRID_S / 2)
    ambiguities = {
        "Other revolutions fit almost as well.": spread_s > event.period_s / 2,
        "The least distance is at the edge of the window.": best in (0, len(grid_s) - 1),
        "The parent's set is later than this time.": parent.epoch_s > grid_s[best] + spread_s,
    }
    return Breakup(
        time_s=float(grid_s[best]),
        uncertainty_s=spread_s,
        ambiguous=any(ambiguities.values()),
        candidates=tuple(Candidate(float(grid_s[index])) for index in dips),
        used=tuple(used),
        rejected=rejected,
        parent=parent,
        notes=(
            *event.notes,
            f"The least mean distance from the parent is {means_m[best] / 1e3:.1f} km.",
            *(["No sizes were given, so none were screened."] if not event.diameters_m else []),
            *(why for why, holds in ambiguities.items() if holds),
        ),
    )


def _before_gap(event: Event) -> ElementSet:
    """The set that opens the longest gap in the parent's history: radars lose what breaks up."""
    to_s = min(event.tracked_from_s, math.inf if event.to_s is None else event.to_s)
    from_s = to_s - _GAP_SEARCH_S if event.from_s is None else event.from_s
    epochs_s = [each.epoch_s for each in event.parent_history]
    gaps_s = np.diff(np.clip([*epochs_s, to_s], from_s, to_s))
    return event.parent_history[int(np.argmax(gaps_s))]


def _screen(event: Event, grid_s: Array) -> tuple[list[ElementSet], dict[int, str]]:
    """Drop sets with absurd heights, and then the smallest of Sturges's bins of diameter."""
    # Drag errs more the further it is carried, so a few hundred times show every runaway.
    times_s = grid_s[np.linspace(0, len(grid_s) - 1, 200).astype(int)]
    lost = np.isnan(Orbits(event.fragments).at(times_s)[0].sum(axis=(1, 2)))
    rejected = {
        e.id: "its height is absurd" for e, bad in zip(event.fragments, lost, strict=True) if bad
    }
    sane = [each for each in event.fragments if each.id not in rejected]
    if not sane:
        raise InputError("SGP4 can carry no fragment through the window; give a shorter one")
    rejected |= _smallest_bin(sane, event)
    return [each for each in sane if each.id not in rejected], rejected


def _smallest_bin(sets: Sequence[ElementSet], event: Event) -> dict[int, str]:
    sizes_m = {e.id: event.diameters_m[e.id] for e in sets if e.id in event.diameters_m}
    if len(set(sizes_m.values())) < 2:
        return {}
    least_m, most_m = min(sizes_m.values()), max(sizes_m.values())
    width_m = (most_m - least_m) / (1 + math.log2(len(sizes_m)))
    edge_m = width_m * (least_m // width_m + 1)  # the paper's bins start from zero
    why = f"it is in the smallest bin, under {edge_m:.2f} m across"
    return {number: why for number, size_m in sizes_m.items() if size_m < edge_m}


def _search(orbits: Orbits, grid_s: Array) -> Array:
    """The mean distance at each time, left infinite where it provably cannot be near the least.

    A distance changes no faster than the closing speed, so a far sample rules out those beside it.
    """
    means_m, floors_m = np.full(len(grid_s), np.inf), np.zeros(len(grid_s))
    stride = _FIRST_STRIDE
    while stride:
        hopeful = floors_m <= _AS_GOOD * means_m.min()
        chosen = stride * np.flatnonzero((hopeful & np.isinf(means_m))[::stride])
        means_m[chosen] = mean_distances_m(orbits, grid_s[chosen])
        chosen = chosen[np.isfinite(means_m[chosen])]
        for offset in range(1 - stride, stride):
            beside = np.clip(chosen + offset, 0, len(grid_s) - 1)
            least_m = means_m[chosen] - _MAX_CLOSING_MPS * GRID_S * abs(offset)
            floors_m[beside] = np.maximum(floors_m[beside], least_m)
        stride //= 2
    return means_m


def mean_distances_m(orbits: Orbits, times_s: Array) -> Array:
    """From the first orbit to all the others; infinite where SGP4 leaves nothing to measure."""
    means_m = [np.empty(0)]
    chunk = _STATES_AT_ONCE // len(orbits.sets)
    for first in range(0, len(times_s), chunk):
        positions_m, _ = orbits.at(times_s[first : first + chunk])
        distances_m = np.ma.masked_invalid(length(positions_m[1:] - positions_m[0]))
        means_m.append(distances_m.mean(axis=0).filled(np.inf))
    return np.concatenate(means_m)

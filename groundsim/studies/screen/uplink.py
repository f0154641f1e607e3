"""What a screening found, as the commands that list it in flight."""

from collections.abc import Callable

from flight.common.errors import InputError
from flight.common.quantities import DAY_S, vector
from flight.core.listing import MAX_NAME
from flight.interface.dictionary.commands import ListNeighbour
from flight.navigation.tracking.visitor import MAX_VISITORS, why_impossible
from groundsim.formats.writing import printable
from groundsim.station.commands import command_text
from groundsim.studies.screen.approaches import STALE_DAYS, Screening
from groundsim.studies.screen.scenario import state_eci

SIGMA_M, SIGMA_M_PER_DAY = 3000.0, 600.0  # along the track: of a fresh set, and as it ages


def listings(screening: Screening, warn: Callable[[str], None]) -> list[ListNeighbour]:
    """Nearest first, each at the window's start."""
    if screening.target is None:
        raise InputError("an uplink needs `target`, to say which satellite is ours")
    start_s, found = screening.start_s, list[ListNeighbour]()
    for each in {x.sets[1].id: x.sets[1] for x in screening.approaches if not x.docked}.values():
        if (age_days := abs(start_s - each.epoch_s) / DAY_S) > STALE_DAYS:
            warn(f"{each.label} is left out of the uplink: its set is {age_days:.0f} days old")
            continue
        state = state_eci(each, start_s)
        name, sigma_m = printable(each.name)[:MAX_NAME], SIGMA_M + SIGMA_M_PER_DAY * age_days
        listing = ListNeighbour(
            each.id, name, start_s, vector(state[:3]), vector(state[3:]), sigma_m
        )
        if why := why_impossible(listing):
            warn(f"{each.label} is left out of the uplink: {why}")
        else:
            found.append(listing)
    if len(found) > MAX_VISITORS:
        raise InputError(
            f"{len(found)} objects are that near, and flight holds {MAX_VISITORS}; cut `within_km`"
        )
    return found


def uplink_text(screening: Screening, warn: Callable[[str], None]) -> str:
    """A line for each, as `lookout station --send` takes it."""
    return "".join(command_text(each) + "\n" for each in listings(screening, warn))

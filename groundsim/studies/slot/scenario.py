"""From a slot's element sets to a scenario file, flown once to check that it is as safe."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.common.settings import parse_toml
from groundsim.formats.elements.catalogue import read_catalogue
from groundsim.formats.elements.sizes import read_spans_m
from groundsim.formats.writing import unused_path, whole_file
from groundsim.public.limits import require_within
from groundsim.simulation.world.scenario import to_scenario
from groundsim.studies.slot.fit import Occupant
from groundsim.studies.slot.occupants import Slot, find_slot
from groundsim.studies.slot.ranges import Ranges, flown_ranges, real_ranges
from groundsim.studies.slot.text import scenario_text

DAYS_RANGE = (0.1, 366.0)
CLOSE_M = 10_000.0  # a pass beyond this is never close
CLOSE_FRACTION = 0.7  # of the sets' least range, which is itself good to a few km
WIDENING, MAX_WIDENINGS = 1.25, 5


class SlotNeighbour(Struct, frozen=True):
    """Ranges are as the scenario flies; the `history_` ones are by the sets that were fitted."""

    id: int
    name: str
    keeping: str
    least_range_m: float
    median_range_m: float
    history_least_range_m: float
    history_median_range_m: float
    span_m: float | None = None  # where a table gave it


class SlotScenario(Struct, frozen=True):
    scenario: Path
    own_id: int
    own_name: str
    own_keeping: str
    span_s: tuple[float, float]
    neighbours: tuple[SlotNeighbour, ...]


def slot(
    history: Path,
    out: Path,
    own: str | None = None,
    from_s: float | None = None,
    days: float = 7.0,
    warn: Callable[[str], None] = warnings.warn,
    spans: Path | None = None,
) -> SlotScenario:
    """Write a scenario with the geometry and the kinds of keeping of a real slot.

    `history` holds weeks of element sets for each satellite. `own` is a number or a name, by
    default the lowest number. `from_s` is the start in UTC seconds, by default in the middle of
    the history. If `out` exists, the scenario gets a numbered name beside it. `spans` is a table
    of the satellites' sizes.
    """
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out}: a scenario is TOML, so its name must end in .toml")
    require_within("--days", days, *DAYS_RANGE)
    spans_m = read_spans_m(spans, warn) if spans else {}
    catalogue = read_catalogue(history)
    for skipped in catalogue.skipped:
        warn(f"{history}: line {skipped.line}: skipped: {skipped.cause}")
    for warning in catalogue.warnings:
        warn(f"{history}: {warning}")
    try:
        found = find_slot(catalogue.sets, own, from_s, days, warn)
        real = [real_ranges(found.ours.history, each.history) for each in found.neighbours]
        text, flown = _safe_scenario(found, real, spans_m, warn)
    except InputError as error:
        raise InputError(f"{history}: {error}") from None
    for each in (found.ours, *found.neighbours):
        if spans and each.elements.id not in spans_m:
            warn(f"{spans}: has no span for {each.elements.label}, which keeps the default size")
    out = unused_path(out)
    with whole_file(out) as partial:
        partial.write_text(text, encoding="utf-8")
    neighbours = tuple(
        SlotNeighbour(
            each.elements.id,
            each.elements.name,
            each.keeping.kind,
            *(as_flown.least_m, as_flown.median_m),
            *(by_sets.least_m, by_sets.median_m),
            spans_m.get(each.elements.id),
        )
        for each, as_flown, by_sets in zip(found.neighbours, flown, real, strict=True)
    )
    ours = found.ours.elements
    return SlotScenario(out, ours.id, ours.name, found.ours.keeping.kind, found.span_s, neighbours)


def _safe_scenario(
    found: Slot, real: list[Ranges], spans_m: Mapping[int, float], warn: Callable[[str], None]
) -> tuple[str, list[Ranges]]:
    """Real operators coordinate and the simulated ones do not, so some need more room."""
    floors_m = CLOSE_FRACTION * np.minimum([each.least_m for each in real], CLOSE_M)
    factors = np.ones(len(real))
    for _ in range(MAX_WIDENINGS + 1):
        pairs = list(zip(found.neighbours, factors.tolist(), strict=True))
        widened = tuple(_widened(each, found.ours, factor) for each, factor in pairs)
        text = scenario_text(replace(found, neighbours=widened), real, spans_m)
        flown = flown_ranges(to_scenario(parse_toml(text, "the fit"), "the fit"))
        too_close = np.array([each.least_m for each in flown]) < floors_m
        if not too_close.any():
            for each, factor in pairs:
                if factor > 1:
                    warn(
                        f"{each.elements.label} is set {factor:.2g} times as far from us as "
                        "fitted, or it would pass closer than its element sets do"
                    )
            return text, flown
        factors[too_close] *= WIDENING
    index = int(too_close.argmax())
    raise InputError(
        f"no steady targets keep {found.neighbours[index].elements.label} the "
        f"{real[index].least_m / 1e3:.1f} km from us that its sets do; "
        "try another --from, or fewer --days"
    )


def _widened(theirs: Occupant, ours: Occupant, factor: float) -> Occupant:
    """Scale the separation in longitude, eccentricity and inclination, which keeps its shape."""

    def scaled(own: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
        x, y = (a + factor * (b - a) for a, b in zip(own, other, strict=True))
        return x, y

    own, other = ours.keeping, theirs.keeping
    circle = own.sun_eccentricity + factor * (other.sun_eccentricity - own.sun_eccentricity)
    keeping = replace(
        other,
        eccentricity=scaled(own.eccentricity, other.eccentricity),
        sun_eccentricity=max(circle, 0.0),
        inclination_deg=scaled(own.inclination_deg, other.inclination_deg),
    )
    east_deg = (theirs.longitude_deg - ours.longitude_deg + 180) % 360 - 180
    return replace(theirs, longitude_deg=ours.longitude_deg + factor * east_deg, keeping=keeping)

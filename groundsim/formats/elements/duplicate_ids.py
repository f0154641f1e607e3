"""Objects that share a catalogue number, as those of one launch do before they are catalogued.

Many sets under one number are otherwise one object's history, and all but one would be passed over.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence

from msgspec.structs import replace

from groundsim.formats.elements.sets import ElementSet, is_placeholder

FIRST_STAND_IN = 999_000_001  # far above any number that is issued
_MAX_LISTED = 5


def told_apart(sets: Sequence[ElementSet]) -> tuple[tuple[ElementSet, ...], tuple[str, ...]]:
    """The sets in their order, with a number for each object, and a warning for each clash."""
    places: dict[int, list[int]] = defaultdict(list)
    for place, each in enumerate(sets):
        places[each.id].append(place)
    free = (number for number in itertools.count(FIRST_STAND_IN) if number not in places)
    result, warnings = list(sets), []
    for number, shared in places.items():
        identities = _identities([sets[place] for place in shared])
        distinct = dict.fromkeys(identities)
        if is_placeholder(number) and len({sets[place] for place in shared}) > len(distinct):
            warnings.append(
                f"sets share the placeholder number {number} and a name, and are taken as one "
                "object's history; if they are of several objects, give each a name"
            )
        if len(distinct) == 1:
            continue
        numbers = dict(zip(distinct, free, strict=False))
        for place, identity in zip(shared, identities, strict=True):
            result[place] = replace(sets[place], id=numbers[identity])
        labels = list({result[place].id: result[place].label for place in shared}.values())
        some = "; ".join(labels[:_MAX_LISTED]) + "; ..." * (len(labels) > _MAX_LISTED)
        warnings.append(f"{len(labels)} objects share the number {number}, and are now {some}")
    return tuple(result), tuple(warnings)


def _identities(sets: list[ElementSet]) -> list[tuple[str, int]]:
    """What tells each set's object from the others under its number."""
    if is_placeholder(sets[0].id):
        # Under one name, two orbits at one epoch are two objects.
        seen: Counter[tuple[str, float]] = Counter()
        turns: dict[ElementSet, int] = {}
        for each in dict.fromkeys(sets):
            turns[each] = seen[each.name, each.epoch_s]
            seen[each.name, each.epoch_s] += 1
        return [(each.name, turns[each]) for each in sets]
    # A catalogued object may be renamed, or fitted twice for one epoch, but seldom both at once.
    first_at: dict[float, ElementSet] = {}
    for each in sets:
        other = first_at.setdefault(each.epoch_s, each)
        renamed = each.name and other.name and each.name.upper() != other.name.upper()
        if renamed and replace(each, name=other.name) != other:
            return [(each.name.upper(), 0) for each in sets]
    return [("", 0)] * len(sets)

"""The one reader of element sets: TLE, 3LE, and OMM as JSON, CSV, XML or KVN."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from flight.common.errors import InputError, naming
from flight.common.files import read_text
from groundsim.formats.ccsds import syntax
from groundsim.formats.elements import omm, tle
from groundsim.formats.elements.duplicate_ids import told_apart
from groundsim.formats.elements.sets import ElementSet, Skipped, catalogue_number

MAX_SETS = 500_000  # over ten times the public catalogue
_MAX_LISTED = 10  # objects named in one message
_NEITHER = ": it is not TLE, nor OMM as JSON, CSV, XML or KVN"
_ONE_TO_A_SET = re.compile(r'\n2 |\nMEAN_MOTION[ =]|"MEAN_MOTION"|</(?:\w+:)?segment>|<segment/>')


class Catalogue(Struct, frozen=True):
    sets: tuple[ElementSet, ...]  # in the file's order; an object may have several
    skipped: tuple[Skipped, ...]
    warnings: tuple[str, ...] = ()  # of numbers that objects share


def read_catalogue(path: Path) -> Catalogue:
    """Read every usable set. The content tells the format, whatever the file is called."""
    text = read_text(path)
    too_many = f"{path}: has more than the limit of {MAX_SETS:,} element sets"
    if next(itertools.islice(_ONE_TO_A_SET.finditer(text), MAX_SETS, None), None):
        raise InputError(too_many)  # without a minute of parsing
    with naming(path):
        records = list(itertools.islice(_parse(text), MAX_SETS + 1))
    if len(records) > MAX_SETS:
        raise InputError(too_many)
    sets = tuple(record for record in records if isinstance(record, ElementSet))
    skipped = tuple(record for record in records if isinstance(record, Skipped))
    if not sets:
        why = f"; line {skipped[0].line}: {skipped[0].cause}" if skipped else _NEITHER
        raise InputError(f"{path}: holds no usable element set{why}")
    sets, warnings = told_apart(sets)
    return Catalogue(sets, skipped, warnings)


def _parse(text: str) -> Iterator[ElementSet | Skipped]:
    if syntax.is_json(text):
        return omm.element_sets(syntax.json_records(text))
    if re.match(r"\s*<(\?xml|!--|(\w+:)?(ndm|omm)\b)", text) or re.search(
        r"(?im)^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", text
    ):
        return omm.element_sets(omm.message_records(text))
    if tle.has_element_lines(text):
        return tle.parse_tle(text)
    return omm.element_sets(syntax.csv_records(text, lambda c: bool(omm.standard_key(c)), MAX_SETS))


def nearest_sets(sets: Iterable[ElementSet], time_s: float) -> list[ElementSet]:
    """For each object, the set whose epoch is nearest to `time_s`, in order of number."""
    farthest_first = sorted(sets, key=lambda each: -abs(each.epoch_s - time_s))
    return sorted({each.id: each for each in farthest_first}.values(), key=lambda each: each.id)


def find_object(sets: Sequence[ElementSet], wanted: str) -> int:
    """The number of the one object with this number, this name, or a name that contains this."""
    with suppress(InputError):
        if (number := catalogue_number(wanted)) in {each.id for each in sets}:
            return number
    name = " ".join(wanted.upper().split())
    exact = {each.id: each for each in sets if each.name.upper() == name}
    # A number that is absent must not pick some object with those digits in its name.
    partial = {e.id: e for e in sets if name in e.name.upper() and not name.isdecimal()}
    found = exact or partial
    if len(found) == 1:
        return next(iter(found))
    if not found:
        raise InputError(f"no object in the catalogue has the number or name {wanted!r}")
    some = "; ".join(each.label for each in itertools.islice(found.values(), _MAX_LISTED))
    raise InputError(f"{wanted!r} fits {len(found)} objects, so give a number: {some}")

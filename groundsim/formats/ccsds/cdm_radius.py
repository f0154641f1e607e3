"""The combined hard-body radius of a conjunction data message.

The standard has no field for it. Originators put the sum, or each object's own, in a comment or a
key of their own wording, so the words and the place of each statement tell whose radius it is.
"""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum

from msgspec import Struct
from msgspec.structs import replace

from flight.common.errors import InputError
from groundsim.formats.ccsds.syntax import Field, in_si


class _Kind(IntEnum):
    """Best first. An exclusion volume is often only a default for the class of object."""

    HARD_BODY = 0
    OBJECT = 1
    EXCLUSION = 2


_BOTH = 0  # in place of an object's number
_STATEMENT = re.compile(
    r"(?P<label>[a-z][a-z12 ]{0,70}?) ?(?:[\[(]|in )?(?P<unit>\bk?m\b)?[\])]? ?(?:[=:]|is |of )? ?"
    r"(?P<value>(?<![a-z])(?:[-+]?\.?\d[^=:]*|nan.*))"
)
_NAMES = {
    _Kind.HARD_BODY: re.compile(r"\bhbr\b|\bhard ?body ?rad(ius)?\b|\bcollision radius\b"),
    _Kind.EXCLUSION: re.compile(r"\bexcl(usion)? ?(vol(ume)?)? ?rad(ius)?\b"),
    _Kind.OBJECT: re.compile(r"\bradius\b"),
}
_OWNERS = {
    _BOTH: re.compile(r"\b(combined|total|sum(med)?)\b"),
    1: re.compile(r"\b(primary|(object|obj|sat) ?1)\b"),
    2: re.compile(r"\b(secondary|(object|obj|sat) ?2)\b"),
}
# Any other word makes it some other radius, such as the screening volume's.
_FILLERS = re.compile(
    r"\b(the|of|for|used|object|spacecraft|satellite|body|operator|owner|effective|equivalent"
    r"|assumed|default|estimated|bounding|sphere|hbr)\b"
)


class _Statement(Struct, frozen=True):
    kind: _Kind
    owner: int | None  # as its words say
    section: int  # 0 before the first object
    prefaces: bool  # only comments lie between it and the next OBJECT
    radius_m: float
    line: int


def combined_radius(fields: Sequence[Field]) -> tuple[float | None, str]:
    """The radius in metres if the message gives it, and any warning of how it was read."""
    statements = list(_statements(fields))
    best: dict[int, _Statement] = {}
    for kind in _Kind:
        for each in _placed([each for each in statements if each.kind == kind]):
            first = best.setdefault(each.section, each)
            if first.kind == kind and first.radius_m != each.radius_m:
                raise InputError(f"line {each.line}: HBR differs from that on line {first.line}")
    if _BOTH in best:
        return best[_BOTH].radius_m, ""
    if len(best) == 2:
        one, two = best[1], best[2]
        warning = (
            f"the radii are of two kinds, and {one.radius_m:g} m (line {one.line}) was added to "
            f"{two.radius_m:g} m (line {two.line}); if either is already the sum, give `hbr_m`"
        )
        return one.radius_m + two.radius_m, warning if one.kind != two.kind else ""
    for number, lone in best.items():
        if lone.kind == _Kind.HARD_BODY and lone.owner is None:
            return lone.radius_m, (
                f"line {lone.line}: only object {number} has a radius, and its {lone.radius_m:g} m "
                "was taken as the sum of both; if it is not, give `hbr_m`"
            )
    return None, ""


def _placed(statements: list[_Statement]) -> Iterator[_Statement]:
    """Those of one kind, with `section` set to the object that each is about."""
    unnamed = [each for each in statements if each.owner is None]
    # The standard puts an object's comments above its OBJECT line, but NASA puts the sum there.
    above_each = [(each.section, each.prefaces) for each in unnamed] == [(0, True), (1, True)]
    for each in statements:
        if each.owner is not None:
            yield replace(each, section=each.owner)
        elif above_each or (each.section == 0 and each.kind != _Kind.HARD_BODY):
            yield replace(each, section=each.section + 1)
        else:
            yield each


def _statements(fields: Sequence[Field]) -> Iterator[_Statement]:
    section = 0
    waiting: list[_Statement] = []
    for field in fields:
        if field.key != "COMMENT":
            yield from (replace(each, prefaces=field.key == "OBJECT") for each in waiting)
            waiting = []
        section += field.key == "OBJECT"
        text = field.text if field.key == "COMMENT" else f"{field.key} = {field.text}"
        if found := _statement(text, section, field.line):
            waiting.append(found)
    yield from waiting


def _statement(text: str, section: int, line: int) -> _Statement | None:
    plain = re.sub(r"_|(?<=[a-z])-(?=[a-z])|\(hbr\)", " ", text[:200].lower())
    plain = re.sub(r"\b(object|obj|sat) ([12])\b", r"\1\2", " ".join(plain.split()))
    if not (parts := _STATEMENT.fullmatch(plain)):
        return None
    label = parts["label"]
    value, aside, *_ = *re.split(r" \(|(?<=m|\]),? ", parts["value"].rstrip("."), maxsplit=1), ""
    if aside in ("m)", "km)"):
        value += aside[:-1]
    kind = next((kind for kind, name in _NAMES.items() if name.search(label)), None)
    owner = next((n for n, name in _OWNERS.items() if name.search(f"{label} {aside}")), None)
    if kind is None or parts["value"].startswith("nan"):
        return None
    for known in (_NAMES[kind], *_OWNERS.values(), _FILLERS):
        label = known.sub("", label)
    if label.strip():
        return None
    try:
        radius_m = in_si(Field("HBR", value, line), parts["unit"] or "m")
    except InputError:
        if kind == _Kind.HARD_BODY:
            raise
        return None  # the looser wordings may be mere prose
    if radius_m < 0:
        raise InputError(f"line {line}: a radius of {radius_m:g} m is negative")
    if radius_m == 0 and section:  # written where an operator has given none
        return None
    return _Statement(kind, owner, section, False, radius_m, line)

"""What CCSDS navigation data messages share: elements, the header, and the two encodings.

A message is built as XML of the NDM/XML 1.0 schemas, which most tools read. KVN is made from that.
ccsds-ndm-py 0.0.9 cannot build them all: its OPM can be given no mass and no delta-v.
"""

import unicodedata
from collections.abc import Iterable
from xml.sax.saxutils import escape

import ccsds_ndm  # type: ignore[import-untyped]
from msgspec import Struct

from groundsim.formats.times import format_time
from groundsim.formats.writing import printable

ORIGINATOR = "LOOKOUT"
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
XSI = "http://www.w3.org/2001/XMLSchema-instance"
MAX_NAME_CHARACTERS = 100  # a line of KVN holds 254


class Party(Struct, frozen=True):
    """A satellite as a message names it."""

    name: str
    number: int = 0  # the ground's own, such as the catalogue number; 0 if it gave none

    @property
    def label(self) -> str:
        """The name on one short line. In KVN, square brackets would be read as a unit."""
        words = printable(" ".join(self.name.split())).translate(str.maketrans("[]", "()"))
        return words[:MAX_NAME_CHARACTERS].rstrip() or str(self.number or "UNKNOWN")

    @property
    def designator(self) -> str:
        return str(self.number) if self.number else self.label.replace(" ", "-")


def epoch(time_s: float) -> str:
    """To the microsecond where it has them, since a millisecond is 3 m along the ring."""
    return format_time(time_s, 6).removesuffix("Z").removesuffix("000")


def values(**texts: object) -> list[str]:
    """A line for each key, in order."""
    return [f"<{key}>{escape(str(text))}</{key}>" for key, text in texts.items()]


def comments(texts: Iterable[str]) -> list[str]:
    return [line for text in texts for line in values(COMMENT=text)]


def block(tag: str, *parts: Iterable[str]) -> list[str]:
    return [f"<{tag}>", *(f"  {line}" for part in parts for line in part), f"</{tag}>"]


def message(kind: str, created_s: float, notes: Iterable[str], *segments: list[str]) -> str:
    """Version 2.0 of an "oem", "opm" or "tdm", as XML."""
    made = values(CREATION_DATE=epoch(created_s), ORIGINATOR=ORIGINATOR)
    lines = block(kind, block("header", comments(notes), made), block("body", *segments))
    lines[0] = f'<{kind} xmlns:xsi="{XSI}" id="CCSDS_{kind.upper()}_VERS" version="2.0">'
    return "\n".join([DECLARATION, *lines, ""])


def as_kvn(xml: str) -> str:
    """KVN is ASCII, so there a name loses its accents, and other letters become `?`."""
    text = unicodedata.normalize("NFKD", ccsds_ndm.from_str(xml).to_str("kvn"))
    plain = "".join(each for each in text if not unicodedata.combining(each))
    return plain.encode("ascii", "replace").decode().rstrip() + "\n"

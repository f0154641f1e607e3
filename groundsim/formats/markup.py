"""The elements of a CCSDS message in XML, as the keys and values that KVN would give."""

from collections.abc import Callable
from xml.parsers import expat

from flight.common.errors import InputError


class BrokenXmlError(InputError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: is not XML: {cause}")
        self.line, self.cause = line, cause


def walk_xml(text: str, visit: Callable[[str, str, int], None]) -> None:
    """As each element closes, visit its name, its text with any [unit], and its first line."""
    parser = expat.ParserCreate()
    stripped = text.lstrip()  # expat allows nothing before the declaration
    skipped_lines = text.count("\n", 0, len(text) - len(stripped))
    pieces: list[str] = []
    unclosed: list[tuple[str, int]] = []

    def opened(_tag: str, attributes: dict[str, str]) -> None:
        pieces.clear()
        unit = f" [{attributes['units']}]" if "units" in attributes else ""
        unclosed.append((unit, parser.CurrentLineNumber + skipped_lines))

    def closed(tag: str) -> None:
        unit, line = unclosed.pop()
        visit(tag.rpartition(":")[2].upper(), "".join(pieces).strip() + unit, line)
        pieces.clear()

    def refuse_entity(*_details: object) -> None:
        line = parser.CurrentLineNumber + skipped_lines
        raise InputError(f"line {line}: declares XML entities, which a CCSDS message never does")

    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler, parser.EntityDeclHandler = pieces.append, refuse_entity
    try:
        parser.Parse(stripped, True)
    except expat.ExpatError as error:
        raise BrokenXmlError(error.lineno + skipped_lines, expat.ErrorString(error.code)) from None

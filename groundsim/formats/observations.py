"""Tables of bearings and ranges of one neighbour."""

from collections.abc import Sequence
from pathlib import Path

from flight.common.errors import InputError
from groundsim.formats.tables import Column, Table, TableText, read_table

_MAX_LISTED = 5  # objects named in one message
_THINGS = (
    "object", "obj", "target", "tgt", "satellite", "sat", "spacecraft", "neighbour", "neighbor",
    "track", "rso", "norad", "norad_cat", "catalog", "catalogue", "cospar", "secondary", "body",
)  # fmt: skip
_ENDINGS = ("", "_id", "_name", "_number", "_no", "_num")
_LABELS = [
    Column(name, "text", required=False, may_be_empty=True)
    for name in (
        *(thing + ending for thing in _THINGS for ending in _ENDINGS),
        *("id", "name", "label", "designator", "to_object", "ssc", "scc"),
    )
]


def read_one_object(path: Path | TableText, columns: Sequence[Column]) -> Table:
    """`read_table`, but rows that are labelled as several objects are refused, not blended."""
    table = read_table(path, [*columns, *_LABELS])
    for label in (each.name for each in _LABELS if each.name in table.present):
        cells = [" ".join(cell.upper().split()) for cell in table.texts[label] if cell]
        names = list(dict.fromkeys(cells))
        # With a new value in every row, these only number the rows or name their images.
        counts_rows = label in ("id", "name", "label") and len(names) == len(cells)
        if len(names) > 1 and not counts_rows:
            some = ", ".join(repr(name[:30]) for name in names[:_MAX_LISTED])
            raise InputError(
                f"{path}: holds {len(names)} objects, by its column {label}: {some}; "
                "give each its own table, or drop the column if they are one"
            )
    return table

"""A table from a file or from memory. Both pass the same reader, with its units and its limits."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from flight.common.errors import InputError
from groundsim.formats.tables import TableText
from groundsim.public.arguments import File


@runtime_checkable
class Columns(Protocol):
    """A dict of lists or arrays, or a DataFrame."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


TableLike = File | Columns | Sequence[Mapping[str, Any]]


@contextmanager
def table_source(argument: str, table: TableLike) -> Iterator[Path | TableText]:
    """What `read_table` takes. A refusal of a table in memory names its row, from 0."""
    if isinstance(table, str | os.PathLike):
        yield Path(table)
        return
    columns = _columns(argument, table)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    try:
        yield TableText(argument, text.getvalue())
    except InputError as error:
        raise InputError(re.sub(r"\bline (\d+)", _row, str(error))) from None


def _columns(argument: str, table: Columns | Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    if isinstance(table, Columns):
        columns = {}
        for name, values in table.items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"{argument}: the column {name!r} must be a list of values")
            columns[name] = list(values)
    else:
        names = dict.fromkeys(name for row in table for name in row)
        columns = {name: [row.get(name) for row in table] for name in names}
    lengths = {name: len(values) for name, values in columns.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"{argument}: the columns differ in length: {lengths}")
    if not any(lengths.values()):
        raise InputError(f"{argument}: has no rows")
    return columns


def _row(line: re.Match[str]) -> str:
    return "the columns" if line[1] == "1" else f"row {int(line[1]) - 2}"

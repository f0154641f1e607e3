"""What a result says of itself, for the prompt, a notebook, the terminal, JSON and CSV."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from string import Formatter
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar, cast

from msgspec import structs

from groundsim.formats.writing import printable
from groundsim.public.arguments import File

MAX_REPR_CHARACTERS = 300
MAX_SHOWN_ROWS = 30  # about a screen
_SCALES = {"k": 1e3, "u": 1e-6}

R = TypeVar("R", bound="Tabular")
Row = dict[str, Any]
Figure: TypeAlias = Any  # plotly's: it ships no types, and is imported only for a drawing


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Iterable[Sequence[object]]


Lines = Iterator[str | Table]


class Tabular:
    """Name it before `Struct` among the bases, or the struct's own repr lists every field."""

    __slots__ = ()
    ROW_KEYS: ClassVar[Sequence[str]] = ()  # the headings, where there may be no rows

    @property
    def passed(self) -> bool:
        """If not, the command exits 1."""
        return True

    def headline(self) -> str:
        """The result in one line."""
        raise NotImplementedError

    def rows(self) -> list[Row]:
        """Flat rows of numbers, text and None, which `--csv` prints and a DataFrame takes."""
        raise NotImplementedError

    def document(self: Any) -> dict[str, object]:
        """What `--json` prints."""
        return structs.asdict(self)

    def text(self) -> Lines:
        """What the terminal shows."""
        yield self.table()

    def table(self, columns: Mapping[str, str] | None = None) -> Table:
        """The rows, whole or by a template for each heading: `{"miss km": "{miss_m!k:.1f}"}`."""
        rows = self.rows()
        if columns:
            return Table([*columns], [[_cell(x, row) for x in columns.values()] for row in rows])
        names = list(dict.fromkeys(name for row in rows for name in row) or self.ROW_KEYS)
        return Table(names, [[row.get(name) for name in names] for row in rows])

    def __repr__(self) -> str:
        text = printable(self.headline())
        if len(text) > MAX_REPR_CHARACTERS:
            text = f"{text[:MAX_REPR_CHARACTERS]}..."
        return f"<{type(self).__name__}: {text}>"

    def _repr_html_(self) -> str:
        names, (*rows,) = self.table()
        parts = [f"<p>{_text(self.headline())}</p>"]
        if shown := rows[:MAX_SHOWN_ROWS]:
            head = "".join(f"<th>{_text(name)}</th>" for name in names)
            body = "".join(f"<tr>{''.join(f'<td>{_text(x)}</td>' for x in r)}</tr>" for r in shown)
            parts.append(f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>")
        if len(rows) > len(shown):
            parts.append(f"<p>The first {len(shown)} of {len(rows):,}; rows() has all.</p>")
        # Notebooks typeset what stands between dollar signs, unless it is in these classes.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def plotted(result: R, plot: File | None) -> R:
    """The result, with its `plot` set to where its `figure()` went, if one was asked for."""
    if plot is None:
        return result
    from groundsim.formats.plots import write_plot

    drawn: Any = result
    return cast(R, structs.replace(drawn, plot=write_plot(drawn.figure(), Path(plot))))


def written(**paths: Path | None) -> list[str]:
    return [f"Wrote the {what} to {path}" for what, path in paths.items() if path]


def _cell(template: str, row: Row) -> str:
    """With `!k` a number is shown in thousands, and with `!u` in millionths."""
    text = ""
    for literal, key, style, scale in Formatter().parse(template):
        value: Any = row[key] if key else ""
        if value is None:
            return "none"
        if isinstance(value, bool):
            value = "yes" if value else "no"
        text += literal + format(value / _SCALES[scale] if scale else value, style or "")
    return text


def _text(value: object) -> str:
    if value is None:
        return ""
    return escape(printable(f"{value:.6g}" if isinstance(value, float) else str(value)))

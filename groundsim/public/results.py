"""How a result shows itself: a line at the prompt, a table in a notebook, rows for a DataFrame."""

from html import escape
from typing import Any

from groundsim.formats.writing import printable

MAX_REPR_CHARACTERS = 300
MAX_SHOWN_ROWS = 30  # about a screen

Row = dict[str, Any]


class Tabular:
    """Name it before `Struct` among the bases, or the struct's own repr lists every field."""

    __slots__ = ()

    def headline(self) -> str:
        """The result in one line."""
        raise NotImplementedError

    def rows(self) -> list[Row]:
        """Flat rows of numbers, text and None, as `pandas.DataFrame` and `csv` take them."""
        raise NotImplementedError

    def __repr__(self) -> str:
        text = printable(self.headline())
        if len(text) > MAX_REPR_CHARACTERS:
            text = f"{text[:MAX_REPR_CHARACTERS]}..."
        return f"<{type(self).__name__}: {text}>"

    def _repr_html_(self) -> str:
        rows = self.rows()
        shown = rows[:MAX_SHOWN_ROWS]
        names = list(dict.fromkeys(name for row in shown for name in row))
        parts = [f"<p>{_text(self.headline())}</p>"]
        if shown:
            head = "".join(f"<th>{_text(name)}</th>" for name in names)
            body = "".join(
                f"<tr>{''.join(f'<td>{_text(row.get(name))}</td>' for name in names)}</tr>"
                for row in shown
            )
            parts.append(f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>")
        if len(rows) > len(shown):
            parts.append(f"<p>The first {len(shown)} of {len(rows):,}; rows() has all.</p>")
        # Notebooks typeset what stands between dollar signs, unless it is in these classes.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _text(value: object) -> str:
    if value is None:
        return ""
    return escape(printable(f"{value:.6g}" if isinstance(value, float) else str(value)))

"""One plotly figure as one HTML file that opens with no network."""

import html
from pathlib import Path

from plotly.graph_objects import Figure

from groundsim.formats.writing import printable, unused_path, whole_file


def label(text: str) -> str:
    """Users' text for a title, legend or hover box, where plotly would obey markup."""
    return html.escape(printable(text), quote=False).replace("%{", "&#37;{")


def write_plot(figure: Figure, path: Path) -> Path:
    """Write the page under `path`, or a numbered name if that is taken; return where it went."""
    figure.update_layout(template="plotly_white")
    path = unused_path(path)
    with whole_file(path) as partial:
        figure.write_html(partial, include_plotlyjs=True, config={"displaylogo": False})
    return path

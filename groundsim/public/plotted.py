"""Results that can be drawn. Plotly is slow to import, so it is loaded only for a drawing."""

from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeVar

from msgspec import structs

from groundsim.public.arguments import File

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Drawable(Protocol):
    def figure(self) -> "Figure": ...


D = TypeVar("D", bound=Drawable)


def plotted(result: D, plot: File | None) -> D:
    """The result, with its `plot` set to where the page went, if one was asked for."""
    if plot is None:
        return result
    from groundsim.formats.plots import write_plot

    written = write_plot(result.figure(), Path(plot))
    return structs.replace(result, plot=written)  # type: ignore[type-var]

"""What a ring of observers can see."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import asdict

from flight.common.errors import InputError
from groundsim.public.arguments import File
from groundsim.public.calls import public
from groundsim.public.plotted import plotted
from groundsim.public.results import Row, Tabular
from groundsim.studies.coverage import model as study
from groundsim.studies.coverage.model import Coverage, Ring

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class CoverageResult(Tabular, Coverage, frozen=True, kw_only=True):
    observers: Ring
    plot: Path | None = None

    def headline(self) -> str:
        single, stereo = (100 * view.seen_fraction for view in (self.single, self.stereo))
        return f"{single:.1f} % of the area is seen, and {stereo:.1f} % in stereo"

    def rows(self) -> list[Row]:
        views = {"one or more": self.single, "two or more": self.stereo}
        return [{"seen_by": name, **asdict(view)} for name, view in views.items()]

    def document(self) -> dict[str, object]:
        """What `lookout coverage --json` prints."""
        keys = ("observers", "single", "stereo", "crossings", "plot")
        return {key: getattr(self, key) for key in keys}

    def figure(self) -> "Figure":
        from groundsim.studies.coverage.plot import coverage_figure

        return coverage_figure(self.observers, self)


@public()
def coverage(
    observers: int | None = None,
    *,
    angle_deg: Sequence[float] = (),
    radius_km: float = 42164.17,
    air_km: float = 100.0,
    sun_declination_deg: float = 0.0,
    limit_mag: float | None = None,
    plot: File | None = None,
) -> CoverageResult:
    """Map what a ring of observers can see of the equatorial plane, alone and in stereo.

    Give how many are evenly spaced, by default 4, or each one's angle east of the Sun. The maps
    have the Sun along +x. The area runs from the top of the air to the geostationary ring.
    Magnitudes are against the same object fully lit, one geostationary radius away.

    >>> round(groundsim.coverage(4).stereo.seen_fraction, 2)
    0.91
    """
    if angle_deg and observers is not None:
        raise InputError("give --observers or --angle-deg, not both")
    angles_deg = angle_deg or study.even_angles_deg(4 if observers is None else observers)
    ring = Ring(tuple(angles_deg), radius_km, air_km, sun_declination_deg, limit_mag)
    return plotted(CoverageResult(**asdict(study.coverage(ring)), observers=ring), plot)

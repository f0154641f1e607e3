"""What a ring of observers can see."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from msgspec.structs import asdict

from flight.common.errors import InputError
from groundsim.public.arguments import Plot
from groundsim.public.calls import Flag, public
from groundsim.public.limits import Within
from groundsim.public.results import Figure, Lines, Row, Table, Tabular, plotted, written
from groundsim.studies.coverage import model as study
from groundsim.studies.coverage.model import Coverage, Ring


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
        keys = ("observers", "single", "stereo", "crossings", "plot")
        return {key: getattr(self, key) for key in keys}

    def text(self) -> Lines:
        rows = [
            (
                row["seen_by"],
                f"{100 * row['seen_fraction']:.1f} %",
                _finite(row["median_mag"], "+.2f", "none"),
                _finite(row["percentile_95_mag"], "+.2f", "none"),
                _finite(row["blind_height_m"] / 1e3, ".1f", "any height"),
            )
            for row in self.rows()
        ]
        yield Table(("seen by", "area", "median mag", "95 % mag", "Earth hides up to km"), rows)
        yield ""
        yield "The area is the equatorial plane from the top of the air to the geostationary ring."
        for each in self.crossings:
            below = f"both are blind below {_finite(each.height_m / 1e3, '.1f', 'any')} km"
            yield f"Between observers {each.separation_deg:g} deg apart, {below}."
        yield from written(plot=self.plot)

    def figure(self) -> Figure:
        from groundsim.studies.coverage.plot import coverage_figure

        return coverage_figure(self.observers, self)


@public
def coverage(
    observers: Annotated[int | None, Flag("--observers"), Within(1, study.MAX_OBSERVERS)] = None,
    *,
    angle_deg: Annotated[Sequence[float], Within(-360, 360)] = (),
    radius_km: Annotated[float, Within(0, 1e6)] = 42164.17,
    air_km: Annotated[float, Within(0, 2000)] = 100.0,
    sun_declination_deg: Annotated[float, Within(-90, 90)] = 0.0,
    limit_mag: Annotated[float | None, Within(-50, 50)] = None,
    plot: Plot = None,
) -> CoverageResult:
    """Map what a ring of observers can see of the equatorial plane, alone and in stereo.

    The area runs from the top of the air to the geostationary ring, and the maps have the Sun along
    +x. Magnitudes are against the same object fully lit, one geostationary radius away.

    Args:
        observers: How many, evenly spaced from the Sun. Default: 4.
        angle_deg: Or place each: its angle east of the Sun.
        radius_km: Of the observers' orbit.
        air_km: Height of the air that hides things.
        sun_declination_deg: 0 at an equinox.
        limit_mag: The faintest seen, against the reference magnitude.
        plot: Also draw the result, on a page that opens offline.

    Example:
        lookout coverage --observers 4 --plot coverage.html

    >>> round(groundsim.coverage(4).stereo.seen_fraction, 2)
    0.91
    """
    if angle_deg and observers is not None:
        raise InputError("give `observers` or `angle_deg`, not both")
    angles_deg = angle_deg or study.even_angles_deg(4 if observers is None else observers)
    ring = Ring(tuple(angles_deg), radius_km, air_km, sun_declination_deg, limit_mag)
    return plotted(CoverageResult(**asdict(study.coverage(ring)), observers=ring), plot)


def _finite(value: float, style: str, otherwise: str) -> str:
    return format(value, style) if math.isfinite(value) else otherwise

"""A geostationary satellite's collision risk, by Takahashi's model."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import asdict

from flight.common.errors import InputError
from flight.common.quantities import Vector
from groundsim.public.arguments import File, require_at_least
from groundsim.public.calls import OnWarning, public, warn
from groundsim.public.plotted import plotted
from groundsim.public.results import Row, Tabular
from groundsim.studies.element_sets import ElementSets, element_sets
from groundsim.studies.geo_risk import model
from groundsim.studies.geo_risk.census import Census, count_objects
from groundsim.studies.geo_risk.model import Bounds, OverlapCheck, Population, Risk
from groundsim.studies.geo_risk.remedies import Remedies, remedies

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_COLUMNS = ("objects", "years", "probability", "expected_collisions", "p_half_day", "valid")


class GeoRiskResult(Tabular, Risk, frozen=True, kw_only=True):
    objects: int
    years: float
    bounds: Bounds
    overlap_check: OverlapCheck  # the overlap formula against a Monte Carlo
    mutual_gravity_range_m: float  # within which the pull that the model leaves out would show
    remedies: Remedies
    plot: Path | None = None
    population: Population
    size_m: Vector
    census: Census | None  # if the objects were counted in a catalogue

    def headline(self) -> str:
        return (
            f"Probability of a collision: {self.probability:.4g} "
            f"({self.population} objects: {self.objects}; years: {self.years:g})"
        )

    def rows(self) -> list[Row]:
        return [{name: getattr(self, name) for name in ("population", *_COLUMNS)}]

    def document(self) -> dict[str, object]:
        """What `lookout geo-risk --json` prints."""
        left_out = ("population", "size_m", "census")
        return {key: value for key, value in asdict(self).items() if key not in left_out}

    def figure(self) -> "Figure":
        from groundsim.studies.geo_risk.plot import risk_figure

        return risk_figure(self.bounds, self.size_m, self.objects, self.years)


@public()
def geo_risk(
    population: Population,
    size_m: Sequence[float],
    *,
    objects: int | None = None,
    years: float = 1.0,
    catalogue: ElementSets | None = None,
    longitude_deg: float | None = None,
    swing_deg: float | None = None,
    radial_km: float | None = None,
    inclination_deg: float | None = None,
    duty: float | None = None,
    box_deg: float = 0.1,
    clearance_km: float = 100.0,
    mass_kg: float = 1000.0,
    trials: int = 200_000,
    seed: int = 0,
    plot: File | None = None,
    on_warning: OnWarning = warn,
) -> GeoRiskResult:
    """Estimate a geostationary satellite's collision risk, by Takahashi's model.

    `size_m` is the pair's mean size: east-west, north-south and radial. There is one other object,
    unless `objects` says more or they are counted in a `catalogue`, within `box_deg` either side of
    `longitude_deg`. The daily swing, radial bound, inclination and duty default to the paper's for
    the population.

    >>> risk = groundsim.geo_risk("active", (2.4, 7, 2.4), objects=10, years=10)
    >>> round(risk.probability, 4)
    0.0062
    """
    if len(size_m) != 3:
        raise InputError(f"--size-m: give 3 sizes (east-west, north-south, radial), not {size_m}")
    require_at_least("--seed", seed, 0)
    sizes_m = size_m[0], size_m[1], size_m[2]
    given = (swing_deg, radial_km, inclination_deg, duty)
    usual = asdict(model.BOUNDS[population]).values()
    bounds = Bounds(*(u if g is None else g for g, u in zip(given, usual, strict=True)))
    if catalogue is not None and objects is not None:
        raise InputError("give --objects or --catalogue, not both")
    if longitude_deg is not None and catalogue is None:
        raise InputError("--longitude-deg only says where to count in --catalogue")
    census = None
    if catalogue is not None:
        sets = element_sets("catalogue", catalogue, on_warning)
        census = count_objects(sets, population, longitude_deg, box_deg)
    count = census.objects if census else 1 if objects is None else objects
    risk = model.geo_risk(bounds, sizes_m, count, years)
    kept = bounds if population == "active" else model.BOUNDS["active"]
    result = GeoRiskResult(
        **asdict(risk),
        objects=count,
        years=years,
        bounds=bounds,
        overlap_check=model.check_overlap(risk.time_fractions, trials, seed),
        mutual_gravity_range_m=model.mutual_gravity_range_m(mass_kg),
        remedies=remedies(size_m[0], kept.longitude_deg, box_deg, clearance_km),
        population=population,
        size_m=sizes_m,
        census=census,
    )
    if not risk.valid:
        on_warning("this size is too large for the model's bounds, so the figures are upper limits")
    return plotted(result, plot)

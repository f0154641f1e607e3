"""A geostationary satellite's collision risk, by Takahashi's model."""

from pathlib import Path
from typing import Annotated

from msgspec.structs import asdict

from flight.common.errors import InputError
from flight.common.quantities import Vector
from groundsim.public.arguments import Plot
from groundsim.public.calls import Flag, OnWarning, public, warn
from groundsim.public.limits import Within
from groundsim.public.results import Figure, Lines, Row, Tabular, plotted, written
from groundsim.studies.element_sets import ElementSets, element_sets
from groundsim.studies.geo_risk import model
from groundsim.studies.geo_risk.census import Census, count_objects
from groundsim.studies.geo_risk.model import Bounds, OverlapCheck, Population, Risk
from groundsim.studies.geo_risk.remedies import Remedies, remedies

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
    mass_kg: float
    clearance_km: float

    def headline(self) -> str:
        return (
            f"Probability of a collision: {self.probability:.4g} "
            f"({self.population} objects: {self.objects}; years: {self.years:g})"
        )

    def rows(self) -> list[Row]:
        return [{name: getattr(self, name) for name in ("population", *_COLUMNS)}]

    def document(self) -> dict[str, object]:
        left_out = ("population", "size_m", "census", "mass_kg", "clearance_km")
        return {key: value for key, value in asdict(self).items() if key not in left_out}

    def text(self) -> Lines:
        if self.census:
            yield f"In the catalogue, {self.census.objects} objects {self.census.rule}."
        check, costs, clear = self.overlap_check, self.remedies, f"{self.clearance_km:g} km"
        yield self.headline()
        yield f"Expected collisions: {self.expected_collisions:.4g}"
        yield f"Each half day, with one object: {self.p_half_day:.4g}"
        sampled = f"Monte Carlo {check.sampled:.4g} +- {check.sigma:.1g}"
        yield f"Overlap formula {check.formula:.4g}; {sampled}"
        shows = f"it shows only within {self.mutual_gravity_range_m:.3g} m"
        yield from (f"Mutual gravity is left out; for {self.mass_kg:g} kg {shows}.", "", "Remedies")
        for name, x in (
            ("Separate boxes", costs.separate_boxes),
            ("Synchronised east-west keeping", costs.synchronised_keeping),
        ):
            yield f"  {name}: {x.spacing_deg:.3g} deg apart, so {x.ring_capacity:,} fit the ring"
        yield f"  Re-orbiting {clear} up: {costs.reorbit_dv_mps:.2f} m/s"
        drift = f"{costs.insertion_drift_deg_per_day:.2f} deg a day eastwards"
        yield from (f"  Inserting from {clear} below: drifts {drift}", *written(plot=self.plot))

    def figure(self) -> Figure:
        from groundsim.studies.geo_risk.plot import risk_figure

        return risk_figure(self.bounds, self.size_m, self.objects, self.years)


@public
def geo_risk(
    population: Annotated[Population, Flag("--population")],
    size_m: Annotated[Vector, Flag(metavar="X Y Z"), Within(1e-6, 1e6)],
    *,
    objects: Annotated[int | None, Within(0, 1e9)] = None,
    years: Annotated[float, Within(0, 1e6)] = 1.0,
    catalogue: ElementSets | None = None,
    longitude_deg: Annotated[float | None, Within(-360, 360)] = None,
    swing_deg: Annotated[float | None, Within(1e-6, 180)] = None,
    radial_km: Annotated[float | None, Within(1e-3, 1e4)] = None,
    inclination_deg: Annotated[float | None, Within(1e-6, 90)] = None,
    duty: Annotated[float | None, Within(0, 1)] = None,
    box_deg: Annotated[float, Within(1e-6, 180)] = 0.1,
    clearance_km: Annotated[float, Within(0, 1e4)] = 100.0,
    mass_kg: Annotated[float, Within(0, 1e12)] = 1000.0,
    trials: Annotated[int, Within(100, model.MAX_TRIALS)] = 200_000,
    seed: Annotated[int, Within(0)] = 0,
    plot: Plot = None,
    on_warning: OnWarning = warn,
) -> GeoRiskResult:
    """Estimate a geostationary satellite's collision risk, by Takahashi's model.

    Args:
        population: Whom we might hit.
        size_m: The pair's mean size: east-west, north-south, radial.
        objects: How many others. Default: 1.
        years: For how long.
        catalogue: Count the objects in these element sets.
        longitude_deg: Our box, for that count. Default: the most crowded.
        swing_deg: Daily longitude swing. Active 0.01, abandoned 0.1.
        radial_km: Radial bound. Active 2, abandoned 30.
        inclination_deg: Mean inclination. Active 0.05, abandoned 7.35.
        duty: Share of half days when longitudes meet. Active 0.1, abandoned 0.0011.
        box_deg: Half the width of a box.
        clearance_km: For re-orbiting and insertion.
        mass_kg: For the reach of mutual gravity.
        trials: Of the check on the overlap formula.
        seed: Of that Monte Carlo.
        plot: Also draw the result, on a page that opens offline.

    Example:
        lookout geo-risk --population active --size-m 2.4 7 2.4 --objects 10 --years 10

    >>> risk = groundsim.geo_risk("active", (2.4, 7, 2.4), objects=10, years=10)
    >>> round(risk.probability, 4)
    0.0062
    """
    given = (swing_deg, radial_km, inclination_deg, duty)
    usual = asdict(model.BOUNDS[population]).values()
    bounds = Bounds(*(u if g is None else g for g, u in zip(given, usual, strict=True)))
    if catalogue is not None and objects is not None:
        raise InputError("give `objects` or `catalogue`, not both")
    if longitude_deg is not None and catalogue is None:
        raise InputError("`longitude_deg` only says where to count in `catalogue`")
    census = None
    if catalogue is not None:
        sets = element_sets("catalogue", catalogue, on_warning)
        census = count_objects(sets, population, longitude_deg, box_deg)
    count = census.objects if census else 1 if objects is None else objects
    risk = model.geo_risk(bounds, size_m, count, years)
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
        size_m=size_m,
        census=census,
        mass_kg=mass_kg,
        clearance_km=clearance_km,
    )
    if not risk.valid:
        on_warning("this size is too large for the model's bounds, so the figures are upper limits")
    return plotted(result, plot)

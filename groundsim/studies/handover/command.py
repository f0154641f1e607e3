"""Where quasi-zenith satellites hand over."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from msgspec.structs import asdict

from flight.common.errors import InputError
from flight.common.quantities import Array
from groundsim.formats.times import format_time
from groundsim.public.arguments import Plot
from groundsim.public.calls import Flag, OnWarning, public, warn
from groundsim.public.limits import Within
from groundsim.public.results import Figure, Lines, Row, Tabular, plotted, written
from groundsim.studies.element_sets import ElementSets, element_sets
from groundsim.studies.handover import geometry
from groundsim.studies.handover.fleet import Fleet, RealHandover, fleet_handovers
from groundsim.studies.handover.geometry import Handover
from groundsim.studies.handover.tolerances import (
    MAX_TRIALS,
    Misses,
    Tolerances,
    sample_misses_m,
    summarise_misses,
)

_REAL_COLUMNS = {
    "time": "{time}",
    "from": "{outgoing}",
    "to": "{incoming}",
    "latitude deg": "{latitude_deg:.2f}",
    "gap deg": "{longitude_gap_deg:.2f}",
    "apart km": "{separation_m!k:.0f}",
    "least km": "{least_separation_m!k:.0f}",
}


class HandoverResult(Tabular, Handover, frozen=True, kw_only=True):
    tolerances: Tolerances
    monte_carlo: Misses
    misses_m: Array  # the incoming satellite less the outgoing one, a row for each trial
    fleet: Fleet | None  # the real satellites, if a catalogue was given
    plot: Path | None = None

    ROW_KEYS = ("time", *RealHandover.__struct_fields__[1:])

    def headline(self) -> str:
        return (
            f"At inclination {self.inclination_deg:.5g} deg, the satellites meet if the "
            f"eccentricity is {self.collision_eccentricity:.6f}."
        )

    def rows(self) -> list[Row]:
        if not self.fleet:
            return [self._ideal() | asdict(self.monte_carlo)]
        return [
            _real(each, {"outgoing": each.outgoing.label, "incoming": each.incoming.label})
            for each in self.fleet.handovers
        ]

    def document(self) -> dict[str, object]:
        real = []
        for each in self.fleet.handovers if self.fleet else ():
            pair = each.outgoing, each.incoming
            real.append(_real(each, {"ids": [s.id for s in pair], "names": [s.name for s in pair]}))
        sampled = {"tolerances": self.tolerances, "monte_carlo": self.monte_carlo}
        return self._ideal() | sampled | {"handovers": real, "plot": self.plot}

    def text(self) -> Lines:
        if self.fleet:
            yield from (self.table(_REAL_COLUMNS), "")
            yield "An ideal constellation with their mean inclination and eccentricity:"
        misses = self.monte_carlo
        yield from (
            self.headline(),
            f"At eccentricity {self.eccentricity:.6f}, they hand over at latitude "
            f"{self.latitude_deg:.3f} deg, with a longitude gap of {self.longitude_gap_deg:z.4f} "
            f"deg ({self.separation_m / 1e3:.1f} km).",
            f"Over {misses.trials:,} draws within the tolerances, the median miss is "
            f"{misses.median_m / 1e3:.1f} km and the least {misses.least_m / 1e3:.2f} km.",
            f"Chance of passing within {misses.radius_m:g} m: {misses.probability:.2g} +- "
            f"{misses.probability_sigma:.1g} a handover, {misses.probability_per_year:.2g} a year.",
            *written(plot=self.plot),
        )

    def figure(self) -> Figure:
        from groundsim.studies.handover.plot import handover_figure

        return handover_figure(self, self.misses_m, self.fleet)

    def _ideal(self) -> Row:
        return {name: getattr(self, name) for name in Handover.__struct_fields__}


def _real(real: RealHandover, who: Row) -> Row:
    rest = {k: v for k, v in asdict(real).items() if k not in ("time_s", "outgoing", "incoming")}
    return {"time": format_time(real.time_s), **who, **rest}


@public
def handover(
    *,
    inclination_deg: Annotated[float | None, Within(0, geometry.MAX_INCLINATION_DEG)] = None,
    eccentricity: Annotated[float | None, Within(0, geometry.MAX_ECCENTRICITY)] = None,
    catalogue: ElementSets | None = None,
    objects: Annotated[Sequence[str | int], Flag("--object", "ID")] = (),
    eccentricity_tolerance: Annotated[float, Within(0, 0.05)] = 0.001,
    angle_tolerance_deg: Annotated[float, Within(0, 10)] = 0.1,
    longitude_tolerance_deg: Annotated[float, Within(0, 10)] = 0.1,
    radius_m: Annotated[float, Within(1e-3, 1e7)] = 25.0,
    trials: Annotated[int, Within(1000, MAX_TRIALS)] = 50_000,
    seed: Annotated[int, Within(0)] = 0,
    plot: Plot = None,
    on_warning: OnWarning = warn,
) -> HandoverResult:
    """Find where quasi-zenith satellites hand over, and the eccentricity at which they meet.

    Args:
        inclination_deg: Of all three orbits of an ideal constellation.
        eccentricity: Default: the collision eccentricity.
        catalogue: Take real satellites from these element sets instead.
        objects: One of them, by number or name. Default: all quasi-zenith ones.
        eccentricity_tolerance: Kept within this.
        angle_tolerance_deg: The same for inclination, node and perigee.
        longitude_tolerance_deg: The same for the ground track's centre.
        radius_m: A pass this near is a collision.
        trials: Of the Monte Carlo over the tolerances.
        seed: Of that Monte Carlo.
        plot: Also draw the result, on a page that opens offline.

    Returns:
        A row for each of a day's real handovers, or else the ideal one. Latitudes are geocentric.

    Example:
        lookout handover --inclination-deg 45 --eccentricity 0.099

    >>> result = groundsim.handover(inclination_deg=45, trials=1000)
    >>> round(result.collision_eccentricity, 3)
    0.099
    """
    fleet = None
    if catalogue is not None and inclination_deg is None and eccentricity is None:
        sets = element_sets("catalogue", catalogue, on_warning)
        fleet = fleet_handovers(sets, [str(each) for each in objects])
        inclination_deg, eccentricity = fleet.inclination_deg, fleet.eccentricity
    elif catalogue is not None or objects or inclination_deg is None:
        raise InputError(
            "give either `inclination_deg`, perhaps with `eccentricity`, "
            "or `catalogue`, perhaps with `objects`"
        )
    point = geometry.handover(inclination_deg, eccentricity)
    kept = Tolerances(eccentricity_tolerance, angle_tolerance_deg, longitude_tolerance_deg)
    misses_m = sample_misses_m(point, kept, trials, seed)
    misses = summarise_misses(misses_m, radius_m)
    if point.collision_eccentricity > geometry.MAX_ECCENTRICITY:
        on_warning("at the collision eccentricity the perigee is inside the Earth")
    result = HandoverResult(
        **asdict(point), tolerances=kept, monte_carlo=misses, misses_m=misses_m, fleet=fleet
    )
    return plotted(result, plot)

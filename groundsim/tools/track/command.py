"""The flight filter on a user's own observations."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import structs

from flight.common.errors import naming
from groundsim.formats.ccsds.tdm import is_tdm
from groundsim.formats.times import format_time
from groundsim.public.arguments import Time, optional_utc_s
from groundsim.public.calls import Counting, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import Within
from groundsim.public.results import Lines, Row, Tabular
from groundsim.tools.tables import TableLike, table_source
from groundsim.tools.track import filtering as tool
from groundsim.tools.track.filtering import Tracked

_COLUMNS = {
    "closest approach": "{tca:.19}Z",
    "miss m": "{miss_m:.0f}",
    "sigma m": "{sigma_miss_m:.0f}",
    "Pc": "{pc:.2g}",
}


class TrackResult(Tabular, Tracked, frozen=True, kw_only=True):
    observations: int  # rows read

    def headline(self) -> str:
        return f"{self.assessment.level.upper()}: {self.assessment.reason}"

    def rows(self) -> list[Row]:
        return [
            {"tca": format_time(e.tca_s, 3), "miss_m": e.miss_m, "pc": e.pc}
            | {"sigma_miss_m": e.sigma_miss_m}
            for e in self.assessment.encounters
        ]

    def document(self) -> dict[str, object]:
        found, prediction = self.assessment, self.prediction
        return {
            "level": found.level,
            "reason": found.reason,
            "pc": found.pc,
            "rows": self.observations,
            "rejected": self.rejected,
            "encounters": self.rows(),
            "prediction": {
                "time": format_time(prediction.time_s, 3),
                "position_rtn_m": prediction.position_rtn_m,
                "covariance_rtn_m2": prediction.covariance_rtn_m2,
            },
        }

    def text(self) -> Lines:
        yield from (f"{self.headline()}.", "", self.table(_COLUMNS), "")
        at = self.prediction
        axes = zip("RTN", at.position_rtn_m, at.covariance_rtn_m2.diagonal() ** 0.5, strict=True)
        where = ", ".join(f"{axis} {value:.0f} +- {sigma:.0f} m" for axis, value, sigma in axes)
        yield f"At {format_time(at.time_s)}: {where}."
        yield f"{self.observations} rows, of which {self.rejected} did not fit."


@public
def track(
    observations: TableLike,
    *,
    longitude_deg: Annotated[float, Within(-360, 360)],
    bearing_sigma_deg: Annotated[float, Within(1e-6, 30)] = 0.2,
    range_sigma_fraction: Annotated[float, Within(1e-7, 10)] = 0.1,
    size_sigma_fraction: Annotated[float, Within(0, 1)] = 0.1,
    model: Literal["full", "cw"] = "full",
    predict_at: Time | None = None,
    on_progress: Annotated[OnProgress, Counting("Rows", over=5000)] = quiet,
    on_warning: OnWarning = warn,
) -> TrackResult:
    """Run the flight filter on your own observations of one neighbour.

    In our RTN frame, azimuth is atan2(R, -T) and elevation asin(N / range), so 0, 0 looks straight
    back along the orbit. A row with no range is a bearing alone.

    Args:
        observations: A table of time, azimuth_deg, elevation_deg and range_m; or a CCSDS TDM, in
            KVN or XML, of right ascension and declination from our satellite.
        longitude_deg: Our station, in degrees east.
        bearing_sigma_deg: Of each angle.
        range_sigma_fraction: Of each range.
        size_sigma_fraction: Of a constant error in the scale of all the ranges.
        model: cw is Kawase's plain filter, which takes the scale of the ranges as exact.
        predict_at: Default: the closest approach.

    Returns:
        A row for each close approach, and a prediction in RTN metres.

    Example:
        lookout track observations.csv --longitude-deg 110

    >>> seen = [
    ...     {"time": f"2027-03-01 {hour}:00", "azimuth_deg": 0, "elevation_deg": 0, "range_m": 8000}
    ...     for hour in range(24)
    ... ]
    >>> result = groundsim.track(seen, longitude_deg=110, predict_at="2027-03-01 23:00")
    >>> f"{result.prediction.position_rtn_m[1] / 1e3:.0f} km along-track"
    '-8 km along-track'
    """
    settings = tool.Settings(
        longitude_deg, bearing_sigma_deg, range_sigma_fraction, size_sigma_fraction, model
    )
    predict_at_s = optional_utc_s("predict_at", predict_at)
    for warning in tool.unused_sigmas(settings):
        on_warning(warning)
    with table_source("observations", observations) as source:
        if isinstance(source, Path) and is_tdm(source):
            from groundsim.tools.track.tdm import read_sightings  # a table needs no Earth model

            rows = read_sightings(source, longitude_deg, on_warning)
        else:
            rows = tool.read_observations(source, on_warning)
    with naming(source):
        result = tool.track(rows, settings, predict_at_s, on_progress)
    for warning in result.warnings:
        on_warning(f"{source}: {warning}")
    return TrackResult(**structs.asdict(result), observations=len(rows))

"""The flight filter on a user's own observations."""

from pathlib import Path
from typing import Literal

from msgspec import structs

from flight.common.errors import InputError
from groundsim.formats.ccsds.tdm import is_tdm
from groundsim.formats.times import format_time
from groundsim.public.arguments import Time, optional_time_s
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.public.results import Row, Tabular
from groundsim.tools.tables import Table, table_source
from groundsim.tools.track import filtering as tool
from groundsim.tools.track.filtering import Tracked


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
        """What `lookout track --json` prints."""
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


@public()
def track(
    observations: Table,
    *,
    longitude_deg: float,
    bearing_sigma_deg: float = 0.2,
    range_sigma_fraction: float = 0.1,
    size_sigma_fraction: float = 0.1,
    model: Literal["full", "cw"] = "full",
    predict_at: Time | None = None,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> TrackResult:
    """Run the flight filter on your own observations of one neighbour.

    The columns are time, azimuth_deg, elevation_deg and range_m; an empty range is a bearing alone.
    In our RTN frame, azimuth is atan2(R, -T) and elevation asin(N / range). `longitude_deg` is our
    station, east. `size_sigma_fraction` is the sigma of a constant error in the scale of all the
    ranges. The model "cw" is Kawase's plain filter. The file may instead be a CCSDS TDM, in KVN or
    XML, of right ascension and declination from our satellite.

    The rows are the close approaches. The prediction is in RTN metres, at `predict_at` or else at
    the closest approach.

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
    predict_at_s = optional_time_s("--predict-at", predict_at)
    with table_source("observations", observations) as source:
        if isinstance(source, Path) and is_tdm(source):
            from groundsim.tools.track.tdm import read_sightings  # a table needs no Earth model

            rows = read_sightings(source, longitude_deg, on_warning)
        else:
            rows = tool.read_observations(source, on_warning)
    try:
        result = tool.track(rows, settings, predict_at_s, on_progress)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    for warning in result.warnings:
        on_warning(f"{source}: {warning}")
    return TrackResult(**structs.asdict(result), observations=len(rows))

"""Flight's own filter and risk assessment, run on a table of observations of one neighbour."""

import math
from collections.abc import Callable, Iterator
from itertools import groupby, pairwise
from pathlib import Path
from typing import Literal

import numpy as np
from msgspec import Struct

from flight.common.errors import InputError
from flight.common.quantities import DAY_S, Array
from flight.core.parameters import Parameters
from flight.interface.dictionary.events import Event
from flight.interface.dictionary.navigation import Residual
from flight.navigation.dynamics import frames
from flight.navigation.dynamics.own_orbit import OwnOrbit, on_station
from flight.navigation.filter import plain
from flight.navigation.filter.forecast import carried
from flight.navigation.filter.measurements import CameraMeasurement
from flight.navigation.parameters import FilterParameters
from flight.navigation.tracking.track import Track, located, observe, start, summarise
from flight.safety.assessment.risk import Assessment, assess
from groundsim.formats.plausibility import range_warnings
from groundsim.formats.tables import TIME, Column, TableText
from groundsim.formats.tables.observations import read_one_object
from groundsim.formats.times import format_time
from groundsim.tools.track import normal_points

MAX_GAP_DAYS = 60  # between rows, or to a prediction; station keeping comes several times in that
MAX_RANGE_M = 5e6
PREDICTS_AFTER_S = 3600.0  # a younger track's path has not yet the true one's curve
SUSPECT_SHARE = 0.2  # of the rows rejected

COLUMNS = (
    TIME,
    Column("azimuth_deg", aliases=("az",), low=-360, high=360),
    Column("elevation_deg", aliases=("el", "elev"), low=-90, high=90),
    Column(
        "range_m",
        aliases=("distance",),
        required=False,
        may_be_empty=True,
        low=0.1,
        high=MAX_RANGE_M,
    ),
)


class Sighted(Struct, frozen=True, order=True):
    """One row. A range of 0 means that there is only a bearing."""

    time_s: float
    azimuth_deg: float
    elevation_deg: float
    range_m: float = 0.0


class Settings(Struct, frozen=True):
    longitude_deg: float
    bearing_sigma_deg: float = 0.2
    range_sigma_fraction: float = 0.1
    size_sigma_fraction: float = 0.1  # the prior on a constant error in the scale of the ranges
    model: Literal["full", "cw"] = "full"


class Prediction(Struct, frozen=True):
    time_s: float
    position_rtn_m: Array
    covariance_rtn_m2: Array


class Tracked(Struct, frozen=True):
    assessment: Assessment  # as of the last row
    prediction: Prediction
    rejected: int  # rows of which the bearing or the range did not fit
    warnings: list[str]


def unused_sigmas(settings: Settings) -> Iterator[str]:
    """A warning for each that was asked for, and that Kawase's filter would not take."""
    if settings.model != "cw":
        return
    if settings.size_sigma_fraction not in (0, Settings(0).size_sigma_fraction):
        yield "`size_sigma_fraction` has no effect, as cw takes the scale of the ranges as exact"
    for name, given, least in (
        ("bearing_sigma_deg", settings.bearing_sigma_deg, math.degrees(plain.SIGMA_BEARING_RAD)),
        ("range_sigma_fraction", settings.range_sigma_fraction, plain.SIGMA_RANGE_FRACTION),
    ):
        if given < least:
            yield f"`{name}` is taken as {least:g}, the least that cw assumes"


def read_observations(path: Path | TableText, warn: Callable[[str], None]) -> list[Sighted]:
    table = read_one_object(path, COLUMNS, warn)
    columns = (np.nan_to_num(table[column.name]).tolist() for column in COLUMNS)
    return [Sighted(*row) for row in zip(*columns, strict=True)]


def track(
    rows: list[Sighted],
    settings: Settings,
    predict_at_s: float | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Tracked:
    """Filter the rows, in any order. The prediction is at the closest approach unless told."""
    given, rows = len(rows), sorted(set(rows))
    if not rows:
        raise InputError("there are no observations")
    warnings = [f"{given - len(rows)} repeated rows count once"] if len(rows) < given else []
    if ranges_m := [row.range_m for row in rows if row.range_m]:
        warnings += range_warnings("the median range", float(np.median(ranges_m)))
    # A table's sigmas are taken as the whole of its error.
    model = FilterParameters(
        model=settings.model,
        sigma_size_fraction=settings.size_sigma_fraction,
        small_share=0,
        sigma_centre_m=0,
    )
    table, rejected = Parameters(filter=model), 0
    own = on_station(rows[0].time_s, settings.longitude_deg)
    followed = start(_measurement(rows[0], settings, model), own, model)
    followed.number = 1  # the table says that its rows are of one object, so it is no candidate
    if ranges_m:  # so that the reason does not put the user's ranges down to the fleet's sizes
        followed.known_size = model.size_m, model.sigma_size_fraction
    done = 1
    for time_s, seen, count in _measurements(rows[1:], followed, settings, model):
        for step_s, before in _steps(followed.estimate.time_s, time_s, settings):
            followed.filter.predict(step_s, before, model)
        own = on_station(time_s, settings.longitude_deg)
        packets = observe(followed, seen, own, model, table.tracker)
        summarise(followed, model)
        rejected += count * any(isinstance(x, Residual) and not x.accepted for x in packets)
        warnings += [f"{format_time(p.time_s)}: {p.text}" for p in packets if isinstance(p, Event)]
        if not followed.range_m < 2 * MAX_RANGE_M:
            raise InputError(f"no orbit near ours fits the rows up to {format_time(time_s)}")
        progress(done := done + count, len(rows))
    if rejected > SUSPECT_SHARE * len(rows):
        warnings.append(f"{rejected} of {len(rows)} rows did not fit; check the sigmas and angles")
    if not followed.filter.sized:
        warnings.append("no row has a range, so the scale of the orbit is only a guess")

    found = assess(followed, own, table)
    time_s = found.worst.tca_s if predict_at_s is None else predict_at_s
    then = followed.likeliest(model)
    for step_s, before in _steps(then.time_s, time_s, settings):
        then = carried(then, step_s, before, model)
    position_m, covariance_m2 = located(then, on_station(time_s, settings.longitude_deg), model)
    return Tracked(found, Prediction(time_s, position_m, covariance_m2), rejected, warnings)


def _measurements(
    rows: list[Sighted], followed: Track, settings: Settings, model: FilterParameters
) -> Iterator[tuple[float, CameraMeasurement, int]]:
    """Each with its time and its count of rows. The track must take one before the next is made.

    The last row stands alone, since the assessment is as of its time. Kawase's filter takes every
    row alone, since it believes no sigma under the paper's.
    """

    def stretch(row: Sighted) -> tuple[float, bool, bool]:
        return row.time_s // normal_points.SPAN_S, bool(row.range_m), row is rows[-1]

    for _, close in groupby(rows, stretch):
        timed = [(row.time_s, _measurement(row, settings, model)) for row in close]
        predicts = model.model == "full" and timed[0][0] - followed.started_s > PREDICTS_AFTER_S
        if predicts and (point := normal_points.normal_point(timed, followed.estimate)):
            yield *point, len(timed)
        else:
            yield from ((*each, 1) for each in timed)


def _measurement(row: Sighted, settings: Settings, model: FilterParameters) -> CameraMeasurement:
    """A range is taken as the apparent size of a neighbour of the assumed span."""
    return CameraMeasurement(
        frames.direction_rtn(math.radians(row.azimuth_deg), math.radians(row.elevation_deg)),
        math.radians(settings.bearing_sigma_deg),
        span_rad=model.size_m / row.range_m if row.range_m else 0.0,
        sigma_span_fraction=settings.range_sigma_fraction,
    )


def _steps(from_s: float, to_s: float, settings: Settings) -> list[tuple[float, OwnOrbit]]:
    """Each step's end, and our orbit at its start. A day at most, so that the Sun keeps up."""
    days = abs(to_s - from_s) / DAY_S
    if days > MAX_GAP_DAYS:
        raise InputError(
            f"{format_time(to_s)} is {days:.0f} days from the observation at "
            f"{format_time(from_s)}; the limit is {MAX_GAP_DAYS}"
        )
    times_s = np.linspace(from_s, to_s, math.ceil(days) + 1).tolist()
    return [(end, on_station(start, settings.longitude_deg)) for start, end in pairwise(times_s)]

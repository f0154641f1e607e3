"""A table of lines of sight, triangulated for each time and object."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from msgspec import Struct, structs

from flight.common.errors import InputError
from flight.common.quantities import Array, vector
from flight.interface.inputs import RelayedBearing
from flight.navigation.dynamics.frames import direction_rtn
from flight.navigation.stereo import NoFixError, Triangulation, triangulate
from groundsim.formats.tables import TIME, Column, Table, TableText, read_table
from groundsim.formats.times import format_time
from groundsim.public import results
from groundsim.public.calls import Counting, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import Within
from groundsim.public.results import Lines, Row, Tabular
from groundsim.tools.tables import TableLike, table_source

MAX_POSITION_M = 1e12  # past the planets that anyone triangulates among
MIN_SIGMA_DEG, MAX_SIGMA_DEG = 1e-7, 10.0

RTN, XYZ = ("r_m", "t_m", "n_m"), ("x_m", "y_m", "z_m")
ANGLES, COMPONENTS = ("azimuth_deg", "elevation_deg"), ("dx", "dy", "dz")


def _optional(name: str, low: float, high: float, *aliases: str, gaps: bool = False) -> Column:
    return Column(name, aliases=aliases, required=False, may_be_empty=gaps, low=low, high=high)


COLUMNS = (
    structs.replace(TIME, required=False),
    Column("object", "text", aliases=("target",), required=False, may_be_empty=True),
    *(_optional(name, -MAX_POSITION_M, MAX_POSITION_M) for name in RTN + XYZ),
    *(_optional(name, -MAX_POSITION_M, MAX_POSITION_M) for name in COMPONENTS),
    _optional("azimuth_deg", -360, 360, "az"),
    _optional("elevation_deg", -90, 90, "el"),
    _optional("bearing_sigma_deg", MIN_SIGMA_DEG, MAX_SIGMA_DEG, "sigma", gaps=True),
    _optional("position_sigma_m", 0, MAX_POSITION_M, gaps=True),
)


class StereoFix(Struct, frozen=True):
    time_s: float | None
    name: str
    observers: int
    found: Triangulation | None
    reason: str = ""  # why nothing was found


class StereoResult(Tabular, Struct, frozen=True):
    frame: Literal["rtn", "xyz"]
    fixes: tuple[StereoFix, ...]  # by time, then name

    def headline(self) -> str:
        found = sum(fix.found is not None for fix in self.fixes)
        return f"{found} of {len(self.fixes)} positions found, in {self.frame.upper()}"

    def rows(self) -> list[Row]:
        axes = [f"{axis}_m" for axis in self.frame]
        names = [*axes, *(f"sigma_{axis}" for axis in axes), "gap_m", "consistent"]
        rows = []
        for fix in self.fixes:
            values: list[object] = [None] * len(names)
            if found := fix.found:
                sigmas_m = found.covariance_m2.diagonal() ** 0.5
                values = [*found.position_m.tolist(), *sigmas_m.tolist()]
                values += [float(found.gap_m), bool(found.consistent)]
            rows.append(_described(fix, dict(zip(names, values, strict=True))))
        return rows

    def document(self) -> dict[str, object]:
        nothing = dict.fromkeys(Triangulation.__struct_fields__)
        fixes = [_described(f, structs.asdict(f.found) if f.found else nothing) for f in self.fixes]
        return {"frame": self.frame, "fixes": fixes}

    def text(self) -> Lines:
        rows = []
        for fix, row in zip(self.fixes, self.rows(), strict=True):
            cells = ["", "", "", "", f"no position: {fix.reason}"]
            if found := fix.found:
                cells = [f"{row[f'{x}_m']:z.1f} +- {row[f'sigma_{x}_m']:.1f}" for x in self.frame]
                cells.append(f"{found.gap_m:.1f}")
                cells.append("" if found.consistent else "the gap is too wide for the sigmas")
            rows.append([row["time"], fix.name, fix.observers, *cells])
        names = ["time", "object", "lines", *(f"{axis} m" for axis in self.frame), "gap m", "note"]
        used = [index for index in range(len(names)) if any(row[index] for row in rows)]
        yield results.Table([names[i] for i in used], ([row[i] for i in used] for row in rows))


def _described(fix: StereoFix, position: Row) -> Row:
    time = None if fix.time_s is None else format_time(fix.time_s, 3)
    who = {"time": time, "object": fix.name or None, "observers": fix.observers}
    return who | position | {"reason": fix.reason or None}


@public
def stereo(
    sightlines: TableLike,
    *,
    bearing_sigma_deg: Annotated[float, Within(MIN_SIGMA_DEG, MAX_SIGMA_DEG)] = 0.01,
    position_sigma_m: Annotated[float, Within(0, MAX_POSITION_M)] = 0.0,
    on_progress: Annotated[OnProgress, Counting("Fixes", over=10_000)] = quiet,
    on_warning: OnWarning = warn,
) -> StereoResult:
    """Triangulate lines of sight from two or more observers.

    Each row has the observer's r_m, t_m, n_m and its azimuth_deg, elevation_deg; or, in any one
    frame, x_m, y_m, z_m and a direction dx, dy, dz. Optional time and object columns group the
    rows. Positions come back in metres, in the frame given.

    Args:
        sightlines: A table with a row for each line of sight.
        bearing_sigma_deg: On each axis, for rows that give none.
        position_sigma_m: Of an observer, likewise.

    Example:
        lookout stereo sightlines.csv --bearing-sigma-deg 0.02

    >>> observers = {"x_m": [0, 1000], "y_m": [0, 0], "z_m": [0, 0]}
    >>> directions = {"dx": [1, -1], "dy": [1, 1], "dz": [0, 0]}
    >>> (row,) = groundsim.stereo(observers | directions).rows()
    >>> round(row["x_m"]), round(row["y_m"])
    (500, 500)
    """
    with table_source("sightlines", sightlines) as source:
        table = read_table(source, COLUMNS, on_warning)
        axes = _one_of(table, source, RTN, XYZ)
        directions = _directions(table, source, axes)
    observers_m = np.column_stack([table[name] for name in axes])
    sigmas_rad = np.radians(np.nan_to_num(table["bearing_sigma_deg"], nan=bearing_sigma_deg))
    sigmas_m = np.nan_to_num(table["position_sigma_m"], nan=position_sigma_m)
    groups = defaultdict(list)  # rows with the same time and object look at the same point
    for row, key in enumerate(
        zip(np.nan_to_num(table["time"]), table.texts["object"], strict=True)
    ):
        line = vector(observers_m[row]), vector(directions[row]), sigmas_rad[row], sigmas_m[row]
        groups[key].append(RelayedBearing(*line))
    fixes = []
    for (time_s, name), lines in sorted(groups.items()):
        when_s = float(time_s) if "time" in table.present else None
        try:
            fixes.append(StereoFix(when_s, name, len(lines), triangulate(lines)))
        except NoFixError as error:
            fixes.append(StereoFix(when_s, name, len(lines), None, str(error)))
        on_progress(len(fixes), len(groups))
    if missing := sum(fix.found is None for fix in fixes):
        on_warning(f"{source}: {missing} of {len(fixes)} fixes have no position")
    return StereoResult("rtn" if axes == RTN else "xyz", tuple(fixes))


def _one_of(table: Table, path: Path | TableText, *choices: tuple[str, ...]) -> tuple[str, ...]:
    given = [names for names in choices if table.present.issuperset(names)]
    if len(given) != 1:
        either = " or ".join(", ".join(names) for names in choices)
        raise InputError(f"{path}: needs the columns {either}{', not both' if given else ''}")
    return given[0]


def _directions(table: Table, path: Path | TableText, axes: tuple[str, ...]) -> Array:
    if _one_of(table, path, ANGLES, COMPONENTS) == ANGLES:
        if axes != RTN:
            raise InputError(
                f"{path}: azimuth and elevation are defined in RTN; name the positions "
                f"{', '.join(RTN)}, or give directions as {', '.join(COMPONENTS)}"
            )
        angles_deg = zip(table["azimuth_deg"], table["elevation_deg"], strict=True)
        return np.array([direction_rtn(math.radians(a), math.radians(e)) for a, e in angles_deg])
    vectors = np.column_stack([table[name] for name in COMPONENTS])
    lengths = np.linalg.norm(vectors, axis=1)
    if not lengths.all():
        raise InputError(f"{path}: line {table.lines[lengths.argmin()]}: the direction is zero")
    return np.asarray(vectors / lengths[:, None])

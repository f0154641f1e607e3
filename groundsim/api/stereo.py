"""Triangulation of a user's own lines of sight."""

from msgspec import structs

from flight.navigation.stereo import Triangulation
from groundsim.formats.times import format_time
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.public.flags import from_flags
from groundsim.public.results import Row, Tabular
from groundsim.tools.stereo import Sigmas, StereoFix, StereoFixes, triangulate_table
from groundsim.tools.tables import Table, table_source


class StereoResult(Tabular, StereoFixes, frozen=True):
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
        """What `lookout stereo --json` prints."""
        nothing = dict.fromkeys(Triangulation.__struct_fields__)
        fixes = [_described(f, structs.asdict(f.found) if f.found else nothing) for f in self.fixes]
        return {"frame": self.frame, "fixes": fixes}


def _described(fix: StereoFix, position: Row) -> Row:
    time = None if fix.time_s is None else format_time(fix.time_s, 3)
    who = {"time": time, "object": fix.name or None, "observers": fix.observers}
    return who | position | {"reason": fix.reason or None}


@public()
def stereo(
    sightlines: Table,
    *,
    bearing_sigma_deg: float = 0.01,
    position_sigma_m: float = 0.0,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> StereoResult:
    """Triangulate lines of sight from two or more observers.

    Each row has the observer's r_m, t_m, n_m and its azimuth_deg, elevation_deg, as in `track`; or,
    in any one frame, x_m, y_m, z_m and a direction dx, dy, dz. Optional time and object columns
    group the rows. The sigmas are on each axis, for rows that give none. Positions come back in
    metres, in the frame given.

    >>> observers = {"x_m": [0, 1000], "y_m": [0, 0], "z_m": [0, 0]}
    >>> directions = {"dx": [1, -1], "dy": [1, 1], "dz": [0, 0]}
    >>> (row,) = groundsim.stereo(observers | directions).rows()
    >>> round(row["x_m"]), round(row["y_m"])
    (500, 500)
    """
    given = {"bearing_sigma_deg": bearing_sigma_deg, "position_sigma_m": position_sigma_m}
    sigmas = from_flags(given, Sigmas)
    with table_source("sightlines", sightlines) as source:
        result = triangulate_table(source, sigmas, on_warning, on_progress)
    if missing := sum(fix.found is None for fix in result.fixes):
        on_warning(f"{source}: {missing} of {len(result.fixes)} fixes have no position")
    return StereoResult(result.frame, result.fixes)

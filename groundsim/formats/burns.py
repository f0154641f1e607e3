"""Read a table of our planned burns."""

import math
from pathlib import Path

import numpy as np

from flight.common.errors import InputError
from flight.common.quantities import DAY_S, vector
from flight.interface.inputs import Burn
from groundsim.formats.tables import Column, read_table

MAX_BURNS = 10_000  # a year of electric keeping takes about 1,500
MAX_DV_MPS = 100.0  # on each axis: two years of north-south keeping at once

_DV = tuple(
    Column(f"dv_{axis}_mps", aliases=aliases, low=-MAX_DV_MPS, high=MAX_DV_MPS)
    for axis, aliases in (
        ("r", ("delta_v_r", "dv_radial")),
        ("t", ("delta_v_t", "dv_along_track", "dv_transverse")),
        ("n", ("delta_v_n", "dv_cross_track", "dv_normal")),
    )
)
_TIME = Column("time", "time", aliases=("epoch", "burn_time", "mid_time"))
_DURATION = Column(
    "duration_s", aliases=("burn_duration",), required=False, may_be_empty=True, low=0, high=DAY_S
)


def read_burns(path: Path) -> list[Burn]:
    """Read `time, duration_s, dv_r_mps, dv_t_mps, dv_n_mps`, and put the burns in order of time.

    A time is the burn's middle, and a burn with no duration is an impulse.
    """
    table = read_table(path, (_TIME, _DURATION, *_DV), MAX_BURNS, needs_rows=False)
    dv_rtn_mps = np.column_stack([table[column.name] for column in _DV])
    lines: dict[Burn, int] = {}
    for line, time_s, duration_s, dv in zip(
        table.lines, table["time"].tolist(), table["duration_s"].tolist(), dv_rtn_mps, strict=True
    ):
        burn = Burn(0, time_s, vector(dv), 0.0 if math.isnan(duration_s) else duration_s)
        if (first := lines.setdefault(burn, line)) != line:
            raise InputError(f"{path}: line {line}: repeats the burn on line {first}; keep one")
    return sorted(lines, key=lambda burn: burn.time_s)

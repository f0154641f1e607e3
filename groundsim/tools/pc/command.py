"""Collision probability of conjunction data messages."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from msgspec import Struct, structs

from flight.common.errors import InputError, naming
from groundsim.formats.ccsds.cdm import Cdm, read_cdms
from groundsim.formats.times import format_time
from groundsim.public.arguments import File
from groundsim.public.calls import Counting, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.results import Lines, Row, Tabular
from groundsim.tools.pc.assess import Assessment, assess

_FIGURES = ("miss_m", "relative_speed_mps", "radius_m", "pc", "method", "pc_2d", "pc_2d_valid")
_COLUMNS = {
    "file": "{file}",
    "TCA": "{tca}",
    "miss m": "{miss_m:.1f}",
    "radius m": "{radius_m:g}",
    "Pc": "{pc:.3e}",
    "2-D Pc": "{pc_2d:.3e}",
    "2-D valid": "{pc_2d_valid}",
}


class Conjunction(Assessment, frozen=True, kw_only=True):
    file: Path | None  # None for a `Cdm`


class PcResult(Tabular, Struct, frozen=True):
    conjunctions: tuple[Conjunction, ...]  # in the order given

    def headline(self) -> str:
        worst = max(self.conjunctions, key=lambda each: each.pc)
        among = f", the highest of {len(self.conjunctions)}" * (len(self.conjunctions) > 1)
        return f"Pc {worst.pc:.3e} at {format_time(worst.tca_s)}{among}"

    def rows(self) -> list[Row]:
        return [
            {"file": each.file and str(each.file), "object": each.names[0], "other": each.names[1]}
            | {"tca": format_time(each.tca_s, 3)}
            | {name: getattr(each, name) for name in _FIGURES}
            for each in self.conjunctions
        ]

    def document(self) -> dict[str, object]:
        conjunctions = [{"file": each.file, **structs.asdict(each)} for each in self.conjunctions]
        for each in conjunctions:
            each["tca"] = format_time(each.pop("tca_s"), 3)
        return {"conjunctions": conjunctions}

    def text(self) -> Lines:
        yield self.table(_COLUMNS)
        if not all(each.pc_2d_valid for each in self.conjunctions):
            yield ""
            yield "Where 2-D is not valid, Pc follows both curved orbits through the whole pass."


@public
def pc(
    messages: File | Cdm | Sequence[File | Cdm],
    *,
    hbr_m: float | None = None,
    half_window_s: float | None = None,
    on_progress: Annotated[OnProgress, Counting("Messages", over=20)] = quiet,
    on_warning: OnWarning = warn,
) -> PcResult:
    """Work out the collision probability of conjunction data messages.

    Gives the usual 2-D value, whether it holds, and a best value that also suits slow passes and
    long curved covariances.

    Args:
        messages: CDM files, in KVN or XML, or Space-Track's JSON or CSV, which may hold many.
        hbr_m: Combined hard-body radius. Default: the message's HBR, or its objects' radii summed.
        half_window_s: Count collisions this long either side of TCA. Default: the one pass.

    Example:
        lookout pc conjunction.cdm --hbr-m 20

    >>> (found,) = groundsim.pc("conjunction.cdm", hbr_m=20).conjunctions
    >>> round(found.miss_m), round(found.pc, 3), found.pc_2d_valid
    (50, 0.048, True)
    """
    given = [messages] if isinstance(messages, str | os.PathLike | Cdm) else messages
    if not given:
        raise InputError("messages: there are none")
    named = [each for index, message in enumerate(given) for each in _named(index, message)]
    conjunctions = []
    for name, file, cdm in named:
        with naming(name):
            found = assess(cdm, hbr_m, half_window_s)
        conjunctions.append(Conjunction(**structs.asdict(found), file=file))
        on_progress(len(conjunctions), len(named))
    for (name, _, _), each in zip(named, conjunctions, strict=True):
        for warning in each.warnings:
            on_warning(f"{name}: {warning}")
    return PcResult(tuple(conjunctions))


def _named(index: int, message: File | Cdm) -> list[tuple[str, Path | None, Cdm]]:
    """Each message, after what a warning calls it and its file."""
    if isinstance(message, Cdm):
        return [(f"message {index}", None, message)]
    cdms = read_cdms(file := Path(message))
    return [
        (f"{file}: message {number}" if len(cdms) > 1 else str(file), file, cdm)
        for number, cdm in enumerate(cdms, 1)
    ]

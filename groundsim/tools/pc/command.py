"""Collision probability of conjunction data messages."""

import os
from collections.abc import Sequence
from pathlib import Path

from msgspec import Struct, structs

from flight.common.errors import InputError
from groundsim.formats.ccsds.cdm import Cdm, read_cdms
from groundsim.formats.times import format_time
from groundsim.public.arguments import File
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.public.results import Row, Tabular
from groundsim.tools.pc.assess import Assessment, assess

_COLUMNS = ("miss_m", "relative_speed_mps", "radius_m", "pc", "method", "pc_2d", "pc_2d_valid")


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
            | {name: getattr(each, name) for name in _COLUMNS}
            for each in self.conjunctions
        ]

    def document(self) -> dict[str, object]:
        """What `lookout pc --json` prints."""
        conjunctions = [{"file": each.file, **structs.asdict(each)} for each in self.conjunctions]
        for each in conjunctions:
            each["tca"] = format_time(each.pop("tca_s"), 3)
        return {"conjunctions": conjunctions}


@public()
def pc(
    messages: File | Cdm | Sequence[File | Cdm],
    *,
    hbr_m: float | None = None,
    half_window_s: float | None = None,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> PcResult:
    """Work out the collision probability of conjunction data messages.

    A file is KVN, XML, or Space-Track's JSON or CSV, which may hold many. `hbr_m` is the combined
    hard-body radius, by default the message's HBR or the sum of its objects' radii.
    `half_window_s` counts collisions that long either side of TCA, in place of the one pass. Each
    row has the usual 2-D value, whether it holds, and in `pc` a best value that also suits slow
    passes and long curved covariances.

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
        try:
            found = assess(cdm, hbr_m, half_window_s)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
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

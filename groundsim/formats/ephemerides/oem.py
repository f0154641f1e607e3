"""CCSDS orbit ephemeris and orbit comprehensive messages (502.0-B-2 and B-3), in KVN or XML."""

import math
import re
from collections.abc import Iterator

import ccsds_ndm  # type: ignore[import-untyped]
from msgspec.structs import replace

from flight.common.errors import InputError, naming
from flight.common.quantities import Array
from groundsim.formats.ccsds.frames import check_centre, frame_of, time_system_of
from groundsim.formats.ccsds.syntax import (
    STATE_UNITS,
    Field,
    Section,
    fields_of,
    in_si,
    plain,
    sections_of,
)
from groundsim.formats.ephemerides.segments import Row, Segment, segment
from groundsim.formats.time_systems import parse_tai_s
from groundsim.formats.triangles import symmetric

_TERMS = {
    f"C{row}_{column}": "km**2" + ("", "/s", "/s**2")[f"{row}{column}".count("DOT")]
    for place, row in enumerate(STATE_UNITS)
    for column in list(STATE_UNITS)[: place + 1]
}


def parse_oem(text: str) -> list[Segment]:
    sections = sections_of(text)
    _check_one_object(sections)
    return [_segment(each) for each in sections]


def _check_one_object(sections: list[Section]) -> None:
    # Some programs number the name of each segment, so the designator decides where there is one.
    for key in ("OBJECT_ID", "OBJECT_NAME"):
        known = [
            f for each in sections if plain((f := each.get(key, "")).text) not in ("", "UNKNOWN")
        ]
        for field in known:
            if plain(field.text) != plain(known[0].text):
                raise field.error(
                    f"is not that on line {known[0].line}; give each object its own file"
                )
        if known:
            return


def _segment(section: Section) -> Segment:
    check_centre(section.get("CENTER_NAME"))
    frame = frame_of(section.get("REF_FRAME"), section.keys.get("REF_FRAME_EPOCH"))
    system = time_system_of(section.get("TIME_SYSTEM"))
    # A key among the states is the header of a second message, pasted below the first.
    found = segment(frame, (_row(each, system) for each in section.data if not each.key))
    start, stop = (section.keys.get(f"USEABLE_{end}_TIME") for end in ("START", "STOP"))
    return replace(found, header=replace(section, data=[])).within(
        _tai_s(start.text, start.line, system) if start else -math.inf,
        _tai_s(stop.text, stop.line, system) if stop else math.inf,
    )


def covariances(header: Section) -> Iterator[tuple[float, str, Array]]:
    """Each of a segment's, in SI, after its time in TAI and its frame, which may be RTN."""
    matrices: list[Section] = []
    for field in (each for each in header.covariances if each.key != "COMMENT"):
        if field.key == "EPOCH" or not matrices:
            matrices.append(Section(field.line))
        if field.key:
            matrices[-1].add_key(field)
        else:
            words = field.text.split()
            matrices[-1].data += [Field("a covariance", word, field.line) for word in words]
    for each in matrices:
        terms = each.data or [each.keys[key] for key in _TERMS if key in each.keys]
        if len(terms) != len(_TERMS) or "EPOCH" not in each.keys:
            raise InputError(f"line {each.line}: a covariance is an EPOCH and 21 numbers")
        named = each.keys.get("COV_REF_FRAME") or header.get("REF_FRAME")
        frame = "RTN" if plain(named.text) in ("RTN", "RSW", "RIC", "QSW") else frame_of(named)
        epoch, system = each.get("EPOCH"), time_system_of(header.get("TIME_SYSTEM"))
        values = list(map(in_si, terms, _TERMS.values()))
        yield _tai_s(epoch.text, epoch.line, system), frame, symmetric(values)


def _row(state: Field, system: str) -> Row:
    epoch, *values = state.text.split()
    if values and ":" in values[0]:  # a space for the T
        epoch = f"{epoch} {values.pop(0)}"
    if len(values) not in (6, 9):
        raise InputError(
            f"line {state.line}: {state.text[:30]!r} is not a state: that is a time and 6 numbers, "
            f"or 9 with the acceleration, and here {len(values)} follow the first word"
        )
    return state.line, _tai_s(epoch, state.line, system), values[:6]


def _tai_s(epoch: str, line: int, system: str) -> float:
    with naming(f"line {line}"):
        return parse_tai_s(epoch, system)


def parse_ocm(text: str) -> list[Segment]:
    """Each block of Cartesian states is a segment."""
    try:
        message = ccsds_ndm.Ocm.from_str("\n".join(map(str.strip, text.split("\n")))).segment
    except (ValueError, ccsds_ndm.NdmError) as error:
        raise InputError(f"is not a valid OCM: {' '.join(str(error).split())[:200]}") from None
    # The library keeps no lines. The states come before any other rows of numbers.
    lines = (field.line for field in fields_of(text) if field.key in ("", "TRAJLINE"))
    segments, zero = [], message.metadata.epoch_tzero

    def tai_s(epoch: str) -> float:
        relative = re.fullmatch(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?|\d+\.", epoch)
        return (
            _tai_s(zero, line, system) + float(epoch) if relative else _tai_s(epoch, line, system)
        )

    for block in message.data.traj:
        rows = [(next(lines, 0), each.epoch, each.values) for each in block.traj_lines]
        line = rows[0][0] if rows else 1
        system = time_system_of(Field("TIME_SYSTEM", message.metadata.time_system, line))
        check_centre(Field("CENTER_NAME", block.center_name, line))
        held = block.traj_frame_epoch and Field("TRAJ_FRAME_EPOCH", block.traj_frame_epoch, line)
        frame = frame_of(Field("TRAJ_REF_FRAME", block.traj_ref_frame, line), held)
        width = {"CARTP": 3, "CARTPV": 6, "CARTPVA": 9}.get(plain(block.traj_type))
        if {len(values) for _, _, values in rows} != {width}:
            cause = "must be CARTP, CARTPV or CARTPVA in an OCM, and each row must be whole"
            raise Field("TRAJ_TYPE", block.traj_type, line).error(cause)
        found = segment(frame, ((at, tai_s(epoch), values[:6]) for at, epoch, values in rows))
        start, stop = block.useable_start_time, block.useable_stop_time
        span_s = tai_s(start) if start else -math.inf, tai_s(stop) if stop else math.inf
        segments.append(found.within(*span_s))
    return segments

"""Flight's echo search, run on a SigMF recording of any length."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from msgspec import Struct, structs

from flight.common.errors import InputError
from flight.radio.batches import Samples
from flight.radio.leakage import REACH_CELLS
from flight.radio.parameters import LIGHT_MPS, RadioParameters
from flight.radio.search import MAX_SAMPLES, MIN_SAMPLES, Search, UnusableSamplesError
from groundsim.formats.radio.samples import Stretch
from groundsim.formats.radio.sigmf import Recording, read_recording
from groundsim.tools.radio.geometry import Geometry
from groundsim.tools.radio.stretches import (
    NOT_COHERENT,
    SearchedStretch,
    alignment_warnings,
    search_stretches,
)

SAME_ECHO_CELLS = 2.0  # in delay and in Doppler, from one part of a recording to the next
DIRECT_SHARE = 0.1  # of a channel's power; a still echo so strong may be the direct signal


class RecordedEcho(Struct, frozen=True):
    """`offset_s` is the middle of the part in which it was strongest, from the first sample."""

    delay_s: float
    doppler_hz: float
    snr_db: float
    range_m: float | None  # None in line with the source
    sigma_delay_s: float
    sigma_doppler_hz: float
    sigma_range_m: float | None
    path_m: float
    path_rate_mps: float | None  # None if the recording names no carrier
    speed_mps: float | None  # None unless the direction of motion is given
    offset_s: float


class Findings(Struct, frozen=True):
    echoes: tuple[RecordedEcho, ...]  # strongest first
    sample_rate_hz: float
    duration_s: float
    parts: int  # searched one by one
    best: Search  # of the part with the strongest echo, or else the first
    warnings: tuple[str, ...]
    stretches: tuple[SearchedStretch, ...] = ()  # what was searched, in order of time


def search_recording(
    path: Path,
    geometry: Geometry,
    parameters: RadioParameters,
    on_part: Callable[[int, int], None] = lambda done, total: None,
) -> Findings:
    """The false-alarm probability holds for the whole recording, however it is divided."""
    recording = read_recording(path)
    rate_hz, parts = recording.sample_rate_hz, list(_parts(recording))
    count = sum(len(stretch.stored) for stretch in recording.stretches)
    if not parts:
        raise InputError(f"{path}: has {count:,} samples; {MIN_SAMPLES:,} in a row are needed")
    each_part = parameters.false_alarm_probability / len(parts)
    parameters = structs.replace(parameters, false_alarm_probability=each_part)
    echoes: list[RecordedEcho] = []
    searched: list[SearchedStretch] = []
    best = None
    for done, (stretch, start, stop) in enumerate(parts, 1):
        try:
            samples = _normalised(stretch.read(start, stop), stretch.first + start)
            results = search_stretches(samples, stretch.first + start, rate_hz, parameters)
        except UnusableSamplesError as error:
            raise InputError(f"{path}: {error}") from None
        for where, found in results:
            searched.append(where)
            offset_s = (where.start_s + where.stop_s) / 2
            echoes = _merged(echoes, _described(found, stretch, offset_s, geometry), found)
            if best is None or _strongest_db(found) > _strongest_db(best):
                best = found
        if len(parts) > 1:
            on_part(done, len(parts))
    assert best
    # An echo proves the channels coherent too, so a weak direct signal is no reason to refuse.
    if not (echoes or recording.own or any(each.coherent for each in searched)):
        raise InputError(f"{path}: {NOT_COHERENT}")
    searched.sort(key=lambda each: each.start_s)
    offered_s = sum(stop - start for _, start, stop in parts) / rate_hz
    warnings = list(alignment_warnings(searched, offered_s, rate_hz, recording.own))
    if skipped := count - sum(stop - start for _, start, stop in parts):
        warnings.append(f"{skipped:,} samples lie between gaps too close together to search")
    if geometry.in_line or any(echo.range_m is None for echo in echoes):
        warnings.append("the target is too nearly in line with the source for a range")
    warnings += _leakage_warnings(best)
    return Findings(
        tuple(echoes), rate_hz, count / rate_hz, len(parts), best, tuple(warnings), tuple(searched)
    )


def _leakage_warnings(found: Search) -> Iterator[str]:
    """Only its delay tells a strong, still echo from leakage, and either may be misjudged."""
    beside_s = REACH_CELLS * found.resolution_s
    if far := sorted(delay for delay in found.leakage_delays_s if abs(delay) > beside_s):
        delays = ", ".join(f"{delay * 1e6:.3g}" for delay in far)
        yield f"a strong signal with no Doppler at {delays} us was cancelled as leakage"
    whole_db = -10 * math.log10(found.resolution_s * found.resolution_hz)
    for each in found.detections:
        strong = each.snr_db > whole_db + 10 * math.log10(DIRECT_SHARE)
        if strong and abs(each.doppler_hz) < found.resolution_hz / 2:
            yield (
                f"the echo at {each.delay_s * 1e6:.3g} us has no Doppler and is as strong as a "
                "direct signal; if the channels are that far out of step, every range is wrong"
            )


def _parts(recording: Recording) -> Iterator[tuple[Stretch, int, int]]:
    for stretch in recording.stretches:
        if (count := len(stretch.stored)) >= MIN_SAMPLES:
            pieces = math.ceil(count / MAX_SAMPLES)
            for index in range(pieces):
                yield stretch, count * index // pieces, count * (index + 1) // pieces


def _normalised(samples: Samples, first: int) -> Samples:
    """Scaled in place by a power of two, which rounds nothing, so that any unit will do."""
    for index, channel in enumerate(samples):
        parts = channel.view(np.float32)
        largest = max(-float(parts.min()), float(parts.max()))
        if not math.isfinite(largest):
            bad = np.flatnonzero(~np.isfinite(channel))
            raise UnusableSamplesError(
                f"channel {index}, sample {first + bad[0]:,}: is NaN or infinite "
                f"({len(bad):,} such samples)"
            )
        np.ldexp(parts, -math.frexp(largest)[1], out=parts)
    return samples


def _described(
    found: Search, stretch: Stretch, offset_s: float, geometry: Geometry
) -> list[RecordedEcho]:
    echoes = []
    for each in found.detections:
        path_m, carrier_hz = LIGHT_MPS * each.delay_s, stretch.carrier_hz
        range_m, sigma_m = geometry.range_m(path_m, LIGHT_MPS * each.sigma_delay_s) or (None, None)
        rate_mps = -LIGHT_MPS / carrier_hz * each.doppler_hz if carrier_hz else None
        echoes.append(
            RecordedEcho(
                **structs.asdict(each),
                range_m=range_m,
                sigma_range_m=sigma_m,
                path_m=path_m,
                path_rate_mps=rate_mps,
                speed_mps=None if rate_mps is None else geometry.speed_mps(rate_mps),
                offset_s=offset_s,
            )
        )
    return echoes


def _merged(
    known: list[RecordedEcho], new: list[RecordedEcho], found: Search
) -> list[RecordedEcho]:
    """An echo that lasts from part to part is listed once, where it was strongest."""

    def same(a: RecordedEcho, b: RecordedEcho) -> bool:
        moved_s = (a.path_rate_mps or 0) * (b.offset_s - a.offset_s) / LIGHT_MPS
        return (
            a.offset_s != b.offset_s
            and abs(a.delay_s + moved_s - b.delay_s) < SAME_ECHO_CELLS * found.resolution_s
            and abs(a.doppler_hz - b.doppler_hz) < SAME_ECHO_CELLS * found.resolution_hz
        )

    kept: list[RecordedEcho] = []
    for echo in sorted(known + new, key=lambda each: -each.snr_db):
        if not any(same(stronger, echo) for stronger in kept):
            kept.append(echo)
    return kept


def _strongest_db(found: Search) -> float:
    return max((each.snr_db for each in found.detections), default=-math.inf)

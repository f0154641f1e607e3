"""Where the samples of a SigMF recording lie in its data, as its metadata describes them."""

import hashlib
import re
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from flight.common.errors import InputError
from flight.radio.batches import Samples
from groundsim.formats.radio.archives import Bytes
from groundsim.formats.times import parse_time

CHANNELS_NEEDED = (
    "two interleaved channels are needed, or a collection of two recordings of one each, "
    "the first facing the source and the second the target"
)
STAMP_ERROR_S = 0.1  # many recorders stamp a capture by the computer's clock, as its buffer comes

Count = Annotated[int, Meta(ge=0)]


class Core(Struct, frozen=True, rename=lambda name: f"core:{name}"):
    pass


class _Global(Core, frozen=True):
    datatype: str
    sample_rate: Annotated[float, Meta(ge=1, le=1e12)]
    num_channels: int = 1
    offset: Count = 0
    trailing_bytes: Count = 0
    dataset: str = ""
    sha512: str = ""
    recorder: Any = None


class _Segment(Core, frozen=True):
    sample_start: Count = 0
    global_index: Count | None = None
    header_bytes: Count = 0
    frequency: float | None = None
    datetime: Any = None

    @property
    def samples_lost(self) -> int:
        return 0 if self.global_index is None else self.global_index - self.sample_start

    def follows(self, earlier: "_Segment", rate_hz: float) -> bool:
        """Whether no sample is missing between them: by their count, or else by their times."""
        if self.global_index is None:
            stamps = str(earlier.datetime), str(self.datetime)
            with suppress(InputError):  # a time that is absent or unreadable shows nothing
                start_s, then_s = map(parse_time, stamps)
                due_s = start_s + (self.sample_start - earlier.sample_start) / rate_hz
                rounding_s = 0.0 if all("." in each for each in stamps) else 1.0
                return abs(then_s - due_s) <= STAMP_ERROR_S + rounding_s
        return self.samples_lost == earlier.samples_lost


class _Annotation(Core, frozen=True):
    sample_start: Count = 0
    sample_count: Count = 0


class Metadata(Struct, frozen=True, rename={"whole": "global"}):
    whole: _Global
    captures: tuple[_Segment, ...] = ()
    annotations: tuple[_Annotation, ...] = ()


class Stretch(Struct, frozen=True):
    """Samples taken with no gap and no retuning. They stay on disk until they are read."""

    first: int  # counted from the start of the file
    carrier_hz: float | None
    stored: NDArray[Any]  # shaped (sample, channel, I and Q)
    second: NDArray[Any] | None = None  # channel 1, where it has a file of its own

    def read(self, start: int, stop: int) -> Samples:
        """Shaped (2, n), in the stored unit; an unsigned type keeps its offset."""
        stores = [self.stored] if self.second is None else [self.stored, self.second]
        channels = [channel for each in stores for channel in each[start:stop].swapaxes(0, 1)]
        parts = np.empty((len(channels), *channels[0].shape), np.float32)
        with np.errstate(over="ignore"):
            np.stack(channels, out=parts, casting="unsafe")
        return parts.view(np.complex64)[..., 0]


def _component_type(whole: _Global, channels: int) -> np.dtype[Any]:
    if whole.num_channels != channels:
        raise InputError(
            f"core:num_channels is {whole.num_channels} (1 if not given); {CHANNELS_NEEDED}"
        )
    form = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", whole.datatype.strip().lower())
    if not form:
        raise InputError(
            f"core:datatype {whole.datatype[:20]!r} is not a complex type, "
            "such as cf32_le, ci16_le, ci8 or cu8"
        )
    return np.dtype(f"{'>' if form[2] == 'b' else '<'}{form[1][0]}{int(form[1][1:]) // 8}")


def stretches_of(metadata: Metadata, data: Bytes, channels: int) -> tuple[Stretch, ...]:
    whole, component = metadata.whole, _component_type(metadata.whole, channels)
    segments = sorted(metadata.captures, key=lambda each: each.sample_start) or [_Segment()]
    width = 2 * channels * component.itemsize
    sample_bytes = len(data) - whole.trailing_bytes - sum(each.header_bytes for each in segments)
    count, spare = divmod(sample_bytes, width)
    # Indices should count from core:offset, but many recorders count from the file's start.
    origin = whole.offset if segments[0].sample_start >= whole.offset else 0
    ends = [each.sample_start + each.sample_count for each in metadata.annotations]
    described = max([segments[-1].sample_start, *ends]) - origin
    if spare:
        raise InputError(f"the data is cut short: it ends {spare} bytes into sample {count:,}")
    if count < described:
        raise InputError(
            f"the data is cut short: it has {count:,} samples of {described:,} or more"
        )
    if whole.sha512 and hashlib.sha512(data.data).hexdigest() != whole.sha512.lower():
        raise InputError("the data does not match core:sha512, so it is cut short or damaged")

    heads = segments[:1]
    for each in segments[1:]:
        last = heads[-1]
        tuned = last.frequency if each.frequency is None else each.frequency
        broken = each.header_bytes or not each.follows(last, whole.sample_rate)
        if broken or tuned != last.frequency:
            heads.append(replace(each, frequency=tuned))
    firsts = [0, *(each.sample_start - origin for each in heads[1:])]
    stretches, skipped = [], 0
    for head, first, stop in zip(heads, firsts, [*firsts[1:], count], strict=True):
        skipped += head.header_bytes
        stored = data[skipped + first * width : skipped + stop * width].view(component)
        carrier_hz = head.frequency if head.frequency and head.frequency >= 1 else None
        stretches.append(Stretch(first, carrier_hz, stored.reshape(-1, channels, 2)))
    return tuple(stretches)

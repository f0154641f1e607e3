"""Two-channel SigMF recordings.

The sigmf library writes them. Its reader only warns of a cut file and takes no notice of gaps
between segments, so the samples are mapped here, and its files are the tests' authority.
"""

import hashlib
import re
import tarfile
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from flight import __version__
from flight.common.errors import InputError
from flight.common.files import read_text
from flight.interface.inputs import RadioCapture
from flight.radio.batches import Samples
from groundsim.formats.times import format_time
from groundsim.formats.writing import unused_path, whole_file

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
MAX_META_BYTES = 64 * 2**20
MAX_DATA_BYTES = 64 * 2**30
EXTENSION = {"name": "lookout", "version": "1.0.0", "optional": True}

Count = Annotated[int, Meta(ge=0)]
Bytes = NDArray[np.uint8]


class _Core(Struct, frozen=True, rename=lambda name: f"core:{name}"):
    pass


class _Global(_Core, frozen=True):
    datatype: str
    sample_rate: Annotated[float, Meta(ge=1, le=1e12)]
    num_channels: int = 1
    offset: Count = 0
    trailing_bytes: Count = 0
    dataset: str = ""
    sha512: str = ""
    recorder: Any = None


class _Segment(_Core, frozen=True):
    sample_start: Count = 0
    global_index: Count | None = None
    header_bytes: Count = 0
    frequency: float | None = None

    @property
    def samples_lost(self) -> int:
        return 0 if self.global_index is None else self.global_index - self.sample_start


class _Annotation(_Core, frozen=True):
    sample_start: Count = 0
    sample_count: Count = 0


class _Metadata(Struct, frozen=True, rename={"whole": "global"}):
    whole: _Global
    captures: tuple[_Segment, ...] = ()
    annotations: tuple[_Annotation, ...] = ()


class Stretch(Struct, frozen=True):
    """Samples taken with no gap and no retuning. They stay on disk until they are read."""

    first: int  # counted from the start of the file
    carrier_hz: float | None
    stored: NDArray[Any]  # shaped (sample, channel, I and Q)

    def read(self, start: int, stop: int) -> Samples:
        """Shaped (2, n), in the stored unit; an unsigned type keeps its offset."""
        with np.errstate(over="ignore"):
            parts = np.array(self.stored[start:stop].swapaxes(0, 1), np.float32, order="C")
        return parts.view(np.complex64)[..., 0]


class Recording(Struct, frozen=True):
    sample_rate_hz: float
    stretches: tuple[Stretch, ...]
    own: bool = False  # Lookout saved it, from a receiver whose channels share a clock


def read_recording(path: Path) -> Recording:
    """Open a recording by its metadata, its data file, their common stem, or a .sigmf archive."""
    if path.name.lower().endswith((".sigmf.gz", ".sigmf.xz", ".sigmf.zip")):
        raise InputError(f"{path}: is a compressed archive; unpack it and give its {META} file")
    if path.suffix.lower() == ARCHIVE:
        metadata, data = _open_archive(path)
    else:
        if path.suffix.lower() == DATA:
            path = _sibling(path, META)
        elif not path.exists() and path.suffix.lower() != META:
            path = Path(f"{path}{META}")
        metadata = _parse(read_text(path, MAX_META_BYTES), path)
        named = Path(metadata.whole.dataset).name  # the standard allows no folder here
        data = _map(path.with_name(named) if named else _sibling(path, DATA))
    try:
        own = str(metadata.whole.recorder).startswith("lookout ")
        return Recording(metadata.whole.sample_rate, _stretches(metadata, data), own)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_capture(capture: RadioCapture, folder: Path) -> Path:
    """Write a recording named after its time, and return the path of its metadata."""
    import sigmf

    stamp = re.sub(r"[-:]", "", format_time(capture.time_s))
    meta_path = unused_path(folder / f"capture-{stamp}{META}")
    cosine = np.dot(capture.source_direction_rtn, capture.beam_direction_rtn)
    whole = {
        "core:datatype": "cf32_le",
        "core:sample_rate": capture.sample_rate_hz,
        "core:num_channels": 2,
        "core:recorder": f"lookout {__version__}",
        "core:description": "Channel 0 faces the source, channel 1 the target.",
        "core:extensions": [EXTENSION],
        "lookout:source_angle_deg": float(np.degrees(np.arccos(np.clip(cosine, -1, 1)))),
        "lookout:source_direction_rtn": list(capture.source_direction_rtn),
        "lookout:beam_direction_rtn": list(capture.beam_direction_rtn),
    }
    start_s = capture.time_s - capture.samples.shape[1] / capture.sample_rate_hz / 2
    segment = {"core:frequency": capture.carrier_hz, "core:datetime": format_time(start_s, 6)}
    with whole_file(meta_path) as meta, whole_file(meta_path.with_suffix(DATA)) as data:
        np.ascontiguousarray(capture.samples.T, "<c8").tofile(data)
        recording = sigmf.SigMFFile(global_info=whole)
        recording.set_global_field("core:sha512", hashlib.sha512(data.read_bytes()).hexdigest())
        recording.add_capture(0, segment)
        meta.write_text(recording.dumps() + "\n", encoding="utf-8")
    return meta_path


def _sibling(path: Path, suffix: str) -> Path:
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)


def _parse(text: str, path: Path) -> _Metadata:
    try:
        return msgspec.json.decode(text, type=_Metadata, strict=False)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not usable SigMF metadata: {error}") from None


def _map(path: Path) -> Bytes:
    try:
        size = path.stat().st_size
        if size > MAX_DATA_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MAX_DATA_BYTES // 2**30} GiB")
        if not size:
            raise InputError(f"{path}: is empty")
        return np.memmap(path, np.uint8, "r")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def _open_archive(path: Path) -> tuple[_Metadata, Bytes]:
    content = _map(path)
    try:
        with tarfile.open(path, "r:") as archive:
            files = {m.name: content[m.offset_data :][: m.size] for m in archive if m.isfile()}
    except tarfile.TarError as error:
        raise InputError(f"{path}: is cut short or is not a SigMF archive: {error}") from None
    stems = [name.removesuffix(META) for name in files if name.endswith(META)]
    stems = [
        stem for stem in stems if stem + DATA in files and not Path(stem).name.startswith("._")
    ]
    if len(stems) != 1:
        raise InputError(f"{path}: holds {len(stems)} recordings, not one; unpack it and choose")
    text = files[stems[0] + META][:MAX_META_BYTES].tobytes().decode("utf-8-sig", errors="replace")
    return _parse(text, path), files[stems[0] + DATA]


def _component_type(whole: _Global) -> np.dtype[Any]:
    if whole.num_channels != 2:
        raise InputError(
            f"core:num_channels is {whole.num_channels} (1 if not given); two interleaved channels "
            "are needed, the first facing the source and the second the target"
        )
    form = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", whole.datatype.strip().lower())
    if not form:
        raise InputError(
            f"core:datatype {whole.datatype[:20]!r} is not a complex type, "
            "such as cf32_le, ci16_le, ci8 or cu8"
        )
    return np.dtype(f"{'>' if form[2] == 'b' else '<'}{form[1][0]}{int(form[1][1:]) // 8}")


def _stretches(metadata: _Metadata, data: Bytes) -> tuple[Stretch, ...]:
    whole, component = metadata.whole, _component_type(metadata.whole)
    segments = sorted(metadata.captures, key=lambda each: each.sample_start) or [_Segment()]
    width = 4 * component.itemsize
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
        retuned = each.frequency not in (None, last.frequency)
        if retuned or each.header_bytes or each.samples_lost != last.samples_lost:
            heads.append(each)
    firsts = [0, *(each.sample_start - origin for each in heads[1:])]
    stretches, skipped = [], 0
    for head, first, stop in zip(heads, firsts, [*firsts[1:], count], strict=True):
        skipped += head.header_bytes
        stored = data[skipped + first * width : skipped + stop * width].view(component)
        carrier_hz = head.frequency if head.frequency and head.frequency >= 1 else None
        stretches.append(Stretch(first, carrier_hz, stored.reshape(-1, 2, 2)))
    return tuple(stretches)

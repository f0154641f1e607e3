"""A frame as a run of packets."""

from collections.abc import Iterator

from flight.interface.dictionary.system import FramePart
from flight.interface.inputs import Frame
from flight.shell.log.foxglove import png

PART_BYTES = 60_000  # with room for the other fields in a packet of 64 KiB


def frame_parts(frame: Frame) -> Iterator[FramePart]:
    data = png(frame.pixels)
    starts = range(0, len(data), PART_BYTES)
    for part, start in enumerate(starts):
        piece = data[start : start + PART_BYTES]
        yield FramePart(frame.time_s, frame.camera, frame.exposure_s, part, len(starts), piece)

"""Flight's journal, turned into the desk's live page, its readings and its part of the report."""

from collections.abc import Iterable, Sequence

import cv2
import numpy as np
from msgspec import Struct, structs

from flight.interface.camera import Camera
from flight.interface.dictionary.cameras import Preview
from flight.interface.dictionary.events import CameraFault, Event
from flight.interface.dictionary.navigation import Status
from flight.interface.dictionary.system import FramePart
from flight.interface.inputs import Cycle, Frame, Observation
from flight.shell.log.foxglove import RecordedFrame, recorded_frames
from flight.shell.log.records import FLIGHT_TOPICS, Entry, of_kind
from groundsim.cli.output import tell
from groundsim.review import words
from groundsim.review.report import Section
from hil.desk.page import Page
from hil.desk.readings import Reading, advice, read_model

HEADINGS = ("frame", "time", "azimuth", "elevation", "range", "size", "exposure")
MAX_ROWS = 40  # of a table, which then holds every so many readings
TRAIL = 240  # readings in the page's chart


class Display:
    def __init__(
        self, page: Page, camera: Camera, size_m: float, scale: float, is_recording: bool
    ) -> None:
        self.camera, self.is_recording = camera, is_recording
        self.frames = 0
        self.readings: list[Reading] = []
        self.shown: Preview | None = None  # of the last cycle
        self._page, self._size_m, self._scale = page, size_m, scale
        self._cycles, self._trouble = 0, ""

    def take(self, journal: Sequence[Entry]) -> list[Struct]:
        """Show one cycle's journal. Returns it for the log, with any frame's parts made whole."""
        for event in of_kind(journal, Event):
            if event.fault is CameraFault.LOST:
                self._trouble = event.text
                tell(f"warning: {event.text}")
        frames: Iterable[RecordedFrame] = ()
        for observation in of_kind(journal, Observation):
            self._show(observation, journal)
            frames = _joined(of_kind(journal, FramePart), observation)
        return [*frames, *(each for each in journal if each.topic != FLIGHT_TOPICS[FramePart])]

    def section(self) -> Section:
        seen = f"The model was seen in {len(self.readings)} of {words.count(self.frames, 'frame')}."
        stands = f" Its {self._size_m:g} m stand for {self._size_m * self._scale:g} m."
        summary = f"{seen}{stands * (self._scale != 1)} The orbit and the attitude are stand-ins."
        return Section("On the desk", summary, HEADINGS, rows(self.readings))

    def _show(self, observation: Observation, journal: Sequence[Entry]) -> None:
        self._cycles += 1
        self.frames += any(view.exposure_s for view in observation.views)
        self.shown = next(iter(of_kind(journal, Preview)), None)
        reading = read_model(observation, self._cycles, self.camera, self._size_m, self._scale)
        if reading and self.is_recording:
            reading = structs.replace(reading, exposure_s=None)
        self.readings += [reading] if reading else []
        state = {
            "frame": self._cycles,
            "size_px": (self.camera.width_px, self.camera.height_px),
            "scale": self._scale,
            "recording": self.is_recording,
            "preview": self.shown,
            "model": reading,
            "sightings": [(each.u_px, each.v_px, each.size_px) for each in observation.sightings],
            "trail": [(each.frame, each.range_m) for each in self.readings[-TRAIL:]],
            "status": next(iter(of_kind(journal, Status)), None),
            "advice": advice(self.shown, reading, self._trouble),
        }
        self._page.publish(**state)


def rows(readings: Sequence[Reading]) -> list[tuple[str, ...]]:
    step = -(-len(readings) // MAX_ROWS) or 1
    return [
        (
            str(each.frame),
            each.time,
            f"{each.azimuth_deg:+.2f} deg",
            f"{each.elevation_deg:+.2f} deg",
            f"{'about ' * each.saturated}{_metres(each.range_m)}" if each.range_m else "none",
            f"{each.size_px:.1f} px",
            f"{1e3 * each.exposure_s:.3g} ms" if each.exposure_s else "as recorded",
        )
        for each in readings[::step]
    ]


def _metres(range_m: float) -> str:
    return f"{range_m:,.{2 if range_m < 100 else 0}f} m"


def _joined(parts: Sequence[FramePart], observation: Observation) -> Iterable[RecordedFrame]:
    if not parts or len(parts) != parts[0].parts:
        return ()
    data = np.frombuffer(b"".join(part.data for part in parts), np.uint8)
    pixels = np.asarray(cv2.imdecode(data, cv2.IMREAD_UNCHANGED), np.uint16)
    frame = Frame(parts[0].camera, parts[0].time_s, parts[0].exposure_s, pixels)
    return recorded_frames(Cycle(observation.bus, (frame,)))

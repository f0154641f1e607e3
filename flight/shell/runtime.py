"""The core, with all that it takes to leave it running: saving, recording and reporting.

Whatever happens is first journalled, then saved, then sent. So the ground never hears of something
that a restart would undo, unless the disk has failed, and then it hears anyway.
"""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from msgspec import Struct, structs

from flight.core.parameters import Parameters
from flight.core.step import FlightCore
from flight.interface.dictionary.commands import NoOp, Outcome, SendFrame
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Command, Telemetry
from flight.interface.dictionary.navigation import Advisory, TrackReport
from flight.interface.dictionary.system import Housekeeping
from flight.interface.inputs import Cycle, Exposure, Observation, Requests, Silence
from flight.shell import health
from flight.shell.link.bus import Begin
from flight.shell.link.downlink import Downlink, Throttle, frame_parts
from flight.shell.log.foxglove import TrackPoses, chips
from flight.shell.log.records import Entry, Snapshot, entry, from_json
from flight.shell.origin import InServiceError, Origin, at_stake
from flight.shell.outcome import outcome_of
from flight.shell.plugins import OURS, Plugins
from flight.shell.recorder import Recorder
from flight.shell.recovery import StateFolder
from flight.shell.saved import Saved
from flight.shell.silence import Instant, SilenceClock

_MEANWHILE = {
    "checkpoint": "flight goes on, but a restart would go back to the last one saved",
    "ledger": "commands are still obeyed, and none can be replayed",
    "logs": "nothing is recorded on board meanwhile",
}
_CALLED_OFF = EventCode.BURN_CANCELLED, EventCode.PLAN_WITHDRAWN


class Counts(Struct):
    cycles: int = 0
    dropped_cycles: int = 0
    malformed_messages: int = 0
    storage_errors: int = 0


class Shell:
    def __init__(
        self,
        folder: StateFolder,
        configured: Parameters,
        downlink: Downlink,
        plugins: Plugins = OURS,
    ) -> None:
        self.folder, self._plugins = folder, plugins
        self.counts = Counts()
        self._downlink = downlink
        self._throttle = Throttle()
        self._outbox: list[Telemetry] = []
        self._failing: set[str] = set()
        self._called_off = 0  # the plan that was last cancelled or withdrawn
        self.saved, news = folder.recover(configured, time.time(), plugins)
        self.core = FlightCore(self.saved.core.parameters, self.saved.core, plugins.filter)
        self._recorder = Recorder(folder.path / "logs", self._snapshot)
        self.saved.mirror.add(self._snapshot())
        self._clock = SilenceClock(self.saved.last_cycle)
        self._publish(news)
        self._commit()
        self.catch_up()
        self._cpu_s = time.process_time()

    def begin(self, token: int, order: Begin, simulated: bool) -> None:
        """Forget everything but the ledger, for a new run on a test bench."""
        if not order.erase:
            self.require_idle()
        origin = Origin.SIMULATION if simulated else Origin.BENCH
        # A run counts its own plans, so that it repeats, unless it may be a spacecraft's.
        in_service = self.saved.origin is Origin.SERVICE and not simulated
        last_plan = max(order.last_plan, self.folder.last_plan if in_service else 0)
        self._start_afresh(order.table(), order.time_s, origin, last_plan)
        self.saved.done = token
        self._commit()

    def require_idle(self) -> None:
        if held := at_stake(self.saved.origin, self.core.state):
            raise InServiceError(held)

    def enter_service(self) -> None:
        """A cycle has come that is not the bench's."""
        if self.saved.origin is Origin.SIMULATION:
            self._start_afresh(
                self.saved.configured, time.time(), Origin.SERVICE, self.folder.last_plan
            )
            self._event(EventCode.COLD_START, "a real cycle has come; the simulation is forgotten")
        elif self.saved.origin is Origin.BENCH:
            self.saved.origin = Origin.SERVICE
            self.core.state.plans.last_number = self.folder.last_plan
            self._journal(self._snapshot())

    def _start_afresh(
        self, table: Parameters, time_s: float, origin: Origin, last_plan: int
    ) -> None:
        self.core = FlightCore(table, filter=self._plugins.filter)
        configured = self.saved.configured
        self.saved = Saved(configured, self.core.state, time_s, origin=origin)
        self.saved.borrowed_table = table != configured
        self.core.state.plans.last_number = last_plan
        self._clock = SilenceClock(self.saved.last_cycle)
        self._downlink.forget_clients()  # each must poll, and so learn of the new series
        self._recorder.new_file()
        self.saved.mirror.add(self._snapshot())

    def requests(self) -> Requests:
        """The core's, and an exposure for each idle camera whose frame the ground wants."""
        requests, cameras = self.core.requests(), self.core.state.parameters.cameras
        idle = set(self.saved.frames_wanted) - {each.camera for each in requests.exposures}
        more = (Exposure(n, each.star_exposure_s) for n, each in enumerate(cameras) if n in idle)
        return structs.replace(requests, exposures=(*requests.exposures, *more))

    def cycle(
        self,
        token: int,
        cycle: Cycle,
        arrived_s: float,
        measured: Observation | None,
        lost: Mapping[int, str],
    ) -> None:
        """`arrived_s` is by `time.perf_counter`. `measured` takes the place of sensing.

        `lost` holds why each camera that is driven here gives no frames.
        """
        started_s = time.perf_counter()
        self.saved.last_cycle = Instant.now()
        self._clock = SilenceClock(self.saved.last_cycle)
        seen = measured or self.core.sense(cycle, self._plugins.detector)
        logged = entry(_explained(seen, lost))
        # The core steps on what the log holds, so that replay gives it exactly the same.
        observation = from_json(logged.data, Observation)
        sensed_s = time.perf_counter()
        with self.folder.saver.taking(observation):
            packets = self.core.step(observation)
        stepped_s = time.perf_counter()

        self.saved.done = token
        self.saved.time_s = self.core.state.time_s or self.saved.time_s
        self._journal(logged)
        for chip in chips(cycle, observation):
            self._journal(entry(chip))
        self._publish(packets)
        self._journal(entry(self.core.requests()))
        positions_m = [each.position_rtn_m for each in packets if isinstance(each, TrackReport)]
        self._journal(entry(TrackPoses.at(self.saved.time_s, positions_m)))
        self._save_and_send()
        cycle_s = time.perf_counter() - arrived_s

        self.counts.cycles += 1
        self._send_wanted_frames(cycle)
        stages_s = (sensed_s - started_s, stepped_s - sensed_s, cycle_s)
        self._publish([self._housekeeping(len(cycle.frames), stages_s)])
        self._send_and_record()

    @property
    def silent_s(self) -> float:
        """Since the last cycle. A simulation's time stands still unless it says otherwise."""
        return 0.0 if self.saved.origin is Origin.SIMULATION else self._clock.silent_s

    def keep_watch(self) -> float:
        """Tell the core of cycles that are overdue. Returns how soon to call again."""
        if self.saved.origin is Origin.SIMULATION:
            return math.inf
        spans_s = self.core.holds_s(), self.core.state.parameters.cadence_s
        if not self._clock.due_in_s(*spans_s):
            self.notice(Silence(self._clock.tell()), self.saved.done)
        return self._clock.due_in_s(*spans_s)

    def catch_up(self) -> None:
        """Tell the core how long it has been, before it answers anything that has a deadline."""
        if self.saved.origin is not Origin.SIMULATION and self._clock.has_news:
            self.notice(Silence(self._clock.tell()), self.saved.done)

    def notice(self, silence: Silence, token: int) -> None:
        self.saved.done = token
        self._journal(entry(silence))
        with self.folder.saver.taking(silence):
            packets = self.core.notice(silence)
        self._publish(packets)
        self._journal(entry(self.core.requests()))
        self._commit()

    def take_counter(self, counter: int) -> bool:
        """Whether it is now sure never to be taken again, so that its command may be obeyed."""
        ledger = self.folder.ledger
        last, ledger.counter = ledger.counter, counter
        with self._storing("ledger"):
            self.folder.save_ledger()
        if not self.folder.covers(counter):
            ledger.counter = last
            self._send_and_record()
        return ledger.counter == counter

    def command(self, command: Command, counter: int) -> Outcome:
        """Act on a command whose counter is already in the ledger."""
        if not isinstance(command, NoOp | SendFrame):
            self.catch_up()
        self._journal(entry(command))
        accepted, reason, packets = True, "done", list[Telemetry]()
        if isinstance(command, SendFrame):
            accepted, reason = self._want_frame(command.camera)
        elif not isinstance(command, NoOp):
            with self.folder.saver.taking(command):
                accepted, reason, packets = self.core.command(command)
            self._publish(packets)
        outcome = outcome_of(command, self.saved.time_s, counter, accepted, reason, packets)
        self._publish([outcome])
        self._commit()
        return outcome

    def report(self, code: EventCode, text: str) -> None:
        """Raise an event that changes no state."""
        if self._event(code, text):
            self._send_and_record()

    def show(self, packet: Telemetry) -> None:
        """Send a packet that changes no state."""
        self._publish([packet])
        self._send_and_record()

    def malformed(self, text: str) -> None:
        self.counts.malformed_messages += 1
        self.report(EventCode.MALFORMED_MESSAGE, text)

    def settle(self) -> None:
        """Leave the next release no inputs to take again. Not after a crash, in mid-step."""
        with suppress(OSError):
            if not self.folder.ledger.behind:  # then a failure loses nothing
                self.folder.saver.save(self.saved, whole=True)
            else:
                self.folder.save(self.saved)

    def close(self) -> None:
        self._recorder.close()
        self.folder.close()

    def _snapshot(self) -> Entry:
        return entry(Snapshot.of(self.core.state, self._plugins.detector))

    def _want_frame(self, camera: int) -> tuple[bool, str]:
        if camera >= (count := len(self.core.state.parameters.cameras)):
            return False, f"there is no camera {camera}; they are 0 to {count - 1}"
        self.saved.frames_wanted = sorted({*self.saved.frames_wanted, camera})
        return True, "it will follow the next cycle"

    def _send_wanted_frames(self, cycle: Cycle) -> None:
        for frame in cycle.frames:
            if frame.camera in self.saved.frames_wanted and frame.pixels.size:
                self.saved.frames_wanted.remove(frame.camera)
                self._publish(list(frame_parts(frame)))

    def _event(self, code: EventCode, text: str, cause: str = "") -> bool:
        event = Event(self.saved.time_s, code, text, cause=cause)
        if admitted := self._admits(event):
            self._journal(entry(event))
            self._outbox.append(event)
        return admitted

    def _admits(self, event: Event) -> bool:
        limits = self.core.state.parameters.system
        return self._throttle.admits(event.code, time.monotonic(), limits)

    def _publish(self, packets: list[Telemetry]) -> None:
        """The journal gets even the core's throttled events, since replay will make them all."""
        limit = self.core.state.parameters.system.max_stored_advisories
        for packet in packets:
            self._journal(entry(packet))
            if isinstance(packet, Event) and packet.code in _CALLED_OFF and packet.plan:
                self._called_off = packet.plan
            if isinstance(packet, Advisory) and not self.saved.store.add(packet, limit):
                self._event(EventCode.ADVISORIES_DROPPED, f"over {limit} await acknowledgement")
            if not isinstance(packet, Event) or self._admits(packet):
                self._outbox.append(packet)

    def _journal(self, record: Entry) -> None:
        self._recorder.add(record)
        self.saved.mirror.add(record)

    def _commit(self) -> None:
        self._save_and_send()
        self._send_and_record()

    def _save_and_send(self) -> None:
        self.saved.core = self.core.state
        with self._storing("checkpoint"):
            self.folder.save(self.saved)
        self._overrule_stale_burn()
        with self._storing("ledger"):
            self.folder.save_ledger()
        self._send()

    def _overrule_stale_burn(self) -> None:
        """A checkpoint that could not be saved must not bring back a burn that has since ended."""
        plan, burn = self.folder.armed_on_disk, self.core.armed_burn()
        if not plan or self.folder.ledger.ended or (burn and burn.plan == plan):
            return
        if not self.folder.end_burn(flown=plan != self._called_off):
            text = f"the end of burn {plan} is in memory alone; after any reboot, cancel it again"
            self._event(EventCode.STORAGE_FAILED, text)

    def _send_and_record(self) -> None:
        with self._storing("logs"):
            cap_bytes = 1e6 * self.core.state.parameters.system.recorder_mb
            self._recorder.flush(self.saved.time_s, cap_bytes)
        self._send()

    def _send(self) -> None:
        for packet in self._outbox:
            self._downlink.broadcast(packet)
        self._outbox.clear()

    @contextmanager
    def _storing(self, what: str) -> Iterator[None]:
        """A failure to write is counted, and reported when it begins. It stops nothing else."""
        try:
            yield
            self._failing.discard(what)
        except OSError as error:
            self.counts.storage_errors += 1
            if what not in self._failing:
                self._failing.add(what)
                cause = error.strerror or str(error)
                text = f"{self.folder.path / what} cannot be written: {cause}; {_MEANWHILE[what]}"
                self._event(EventCode.STORAGE_FAILED, text, cause)

    def _housekeeping(self, frames: int, stages_s: tuple[float, float, float]) -> Housekeeping:
        before_s, self._cpu_s = self._cpu_s, time.process_time()
        return Housekeeping(
            self.saved.time_s,
            self.folder.ledger.boots,
            self.counts.cycles,
            frames,
            *stages_s,
            self._cpu_s - before_s,
            *health.memory_mb(),
            temperature_c=health.temperature_c(),
            throttled=health.throttled(),
            dropped_cycles=self.counts.dropped_cycles,
            dropped_packets=self._downlink.dropped,
            dropped_events=self._throttle.dropped,
            malformed_messages=self.counts.malformed_messages,
            storage_errors=self.counts.storage_errors,
            unacknowledged=self.saved.store.latest - self.saved.store.acknowledged,
        )


def _explained(observation: Observation, lost: Mapping[int, str]) -> Observation:
    """With the driver's words for each camera that it has lost."""
    views = (
        structs.replace(view, detail=lost[view.camera]) if view.camera in lost else view
        for view in observation.views
    )
    return structs.replace(observation, views=tuple(views))

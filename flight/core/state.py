"""All that the core remembers from one cycle to the next. A checkpoint is this, packed."""

from msgspec import Struct, field

from flight.core.clock import Clock, holds_s
from flight.core.modes import Trigger, next_mode
from flight.core.parameters import Parameters
from flight.core.search import Search
from flight.core.trust import Trust
from flight.core.vetting import CameraRecord
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import Advisory, Approach, Level, Mode
from flight.interface.dictionary.reasons import Reason
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.tracking.own_filter import OwnFilter
from flight.navigation.tracking.track import Track
from flight.navigation.tracking.tracker import Tracks
from flight.navigation.tracking.visitor import Visitor
from flight.safety.advisor import Advisories, advise_unknown
from flight.safety.assessment.pursuit import Pursuit
from flight.safety.planning import stages
from flight.safety.planning.plans import Plans
from flight.safety.planning.separation import History


class Tables(Struct):
    """Parameter tables other than the active one."""

    staged: str | None = None
    validated: Parameters | None = None
    last_good: Parameters | None = None


class Quiet(Struct, frozen=True):
    """The last assessment of a track, which stands until the next is due."""

    assessed_s: float
    approaches: list[Approach]
    level: Level = Level.CLEAR
    until_s: float = 0.0
    followed: bool = True


class CoreState(Struct):
    parameters: Parameters
    cameras: list[CameraRecord]
    mode: Mode = Mode.MONITOR
    safed_by_inputs: bool = False  # so good inputs end it; a commanded safe mode needs a command
    own: OwnOrbit | None = None  # at the last cycle that was taken
    refusals: int = 0  # cycles in a row
    other_clock: OwnOrbit | None = None  # the first of a run of refused cycles that agree
    tracks: Tracks = field(default_factory=Tracks)
    advisories: Advisories = field(default_factory=Advisories)
    plans: Plans = field(default_factory=Plans)
    tables: Tables = field(default_factory=Tables)
    search: Search = field(default_factory=Search)
    separations: History = field(default_factory=History)
    quiet: dict[int, Quiet] = {}  # by track; any command empties it
    clock: Clock = field(default_factory=Clock)
    orbit: OwnFilter | None = None
    trust: dict[int, Trust] = {}  # by track
    pursuits: dict[int, Pursuit] = {}  # by track
    filter_name: str = ""  # of the user's filter that its tracks are in; a label, never loaded

    @property
    def time_s(self) -> float:
        """Of the last cycle that was taken; 0 before the first."""
        return self.own.time_s if self.own else 0.0

    @property
    def latest_s(self) -> float:
        """The latest that it is by any clock."""
        return self.time_s + self.clock.ahead_s + self.clock.silent_s

    @property
    def is_silent(self) -> bool:
        return self.clock.silent_s >= holds_s(self.parameters)

    def standing_advisories(self) -> list[Advisory]:
        standing = (each.advisory for each in self.advisories.standing.values())
        return sorted(standing, key=lambda advisory: advisory.number)

    def change_mode(self, trigger: Trigger, why: str) -> list[Telemetry]:
        mode = next_mode(self.mode, trigger)
        if mode is None:
            return []
        self.safed_by_inputs = trigger is Trigger.INPUTS_BAD
        if mode is self.mode:
            return []
        self.mode = mode
        return [Event(self.time_s, EventCode.MODE_CHANGED, f"{mode}: {why}")]

    def drop_track(self, track: Track, why: str, missing: bool = False) -> list[Telemetry]:
        """Forget a track, whose last advisory is `unknown`. One `missing` is still in the slot."""
        if missing:
            self.tracks.missing_since_s = track.last_seen_s
        else:
            self.tracks.known = max(self.tracks.known - 1, 0)
        self.tracks.confirmed = [each for each in self.tracks.confirmed if each is not track]
        self.tracks.lost_s = self.time_s
        return self._end(track, why)

    def drop_visitor(self, visitor: Visitor, why: str) -> list[Telemetry]:
        self.tracks.visitors = [each for each in self.tracks.visitors if each is not visitor]
        return self._end(visitor, why)

    def _end(self, track: Track | Visitor, why: str) -> list[Telemetry]:
        text, advisories = f"no longer tracked: {why}", self.advisories
        packets: list[Telemetry] = [Event(self.time_s, EventCode.TRACK_DROPPED, text, track.number)]
        last, *ended = advise_unknown(advisories, track.number, Reason.DROPPED, text, self.time_s)
        packets += ended
        if (plan := self.plans.current) and plan.track == track.number and not plan.is_firm:
            packets += self.plans.move(plan, stages.Trigger.UNWANTED, self.time_s, text)
        del advisories.standing[track.number]
        return [*packets, last]

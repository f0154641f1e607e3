"""What a station knows of flight now, and the words for it."""

import math

from msgspec import Struct, structs

from flight.interface.dictionary.decisions import Choice, Option
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import (
    SKY,
    Advisory,
    Approach,
    Level,
    Status,
    TrackReport,
)
from flight.interface.dictionary.reasons import Reason
from flight.interface.dictionary.system import Beacon, Housekeeping
from groundsim.review import words
from groundsim.review.decisions import advisory_document, option_document
from groundsim.review.log.history import gravest
from groundsim.review.scoring.concerns import is_throttled
from groundsim.station.ground import as_lapsed, why_lapsed

SILENT_S = 5.0  # ten polls without an answer
HEADINGS = ("track", "level", "range", "miss", "pass in", "Pc", "advisory")
_DECISIONS = {
    EventCode.BURN_APPROVED: "approved",
    EventCode.BURN_CANCELLED: "rejected",
    EventCode.BURN_MISSED: "missed",
    EventCode.BURN_FAILED: "failed",
}


class Picture(Struct):
    address: str
    beacon: Beacon | None = None
    time_s: float = 0.0  # flight's clock
    status: Status | None = None
    health: Housekeeping | None = None
    standing: dict[int, Advisory] = {}
    reports: dict[int, TrackReport] = {}
    approaches: dict[int, list[Approach]] = {}
    decisions: dict[int, str] = {}  # by plan
    acknowledged: int = 0  # every advisory up to this one
    silent_s: float = 0.0
    missed_packets: int = 0
    missed_advisories: int = 0
    options: dict[tuple[Choice, int], Option] = {}  # of the newest plan, with the what-if's number

    def take(self, packet: Telemetry) -> None:
        match packet:
            case Advisory():
                self.standing[packet.track] = packet
            case TrackReport():
                self.reports[packet.track], self.approaches[packet.track] = packet, []
            case Approach():
                self.approaches.setdefault(packet.track, []).append(packet)
            case Option():
                kept = {c: x for c, x in self.options.items() if x.plan == packet.plan}
                self.options = kept | {(packet.choice, packet.what_if): packet}
            case Status():
                self.status, self.time_s = packet, packet.time_s
            case Housekeeping():
                self.health = packet
            case Event(code=EventCode.TRACK_DROPPED):
                self.reports.pop(packet.track, None)
                self.approaches.pop(packet.track, None)
            case Event() if packet.plan and packet.code in _DECISIONS:
                self.decisions[packet.plan] = _DECISIONS[packet.code]

    @property
    def linked(self) -> bool:
        return self.beacon is not None and self.silent_s < SILENT_S

    @property
    def lapse(self) -> str:
        """Why `clear` no longer holds."""
        return why_lapsed(self.beacon, self.linked)

    @property
    def advisories(self) -> list[Advisory]:
        """Those that stand, by track, with `unknown` for each `clear` that has lapsed."""
        lapsed = {"level": Level.UNKNOWN, "code": Reason.SILENCE, "reason": self.lapse}
        return [
            structs.replace(each, **lapsed) if self.lapse and each.level is Level.CLEAR else each
            for _, each in sorted(self.standing.items())
        ]

    @property
    def level(self) -> Level:
        levels = [each.level for each in self.advisories] or [Level.UNKNOWN]
        return max(levels, key=lambda level: level.rank)

    @property
    def proposal(self) -> Advisory | None:
        planned = (each for each in self.standing.values() if each.plan)
        return max(planned, key=lambda each: each.plan, default=None)

    @property
    def choices(self) -> list[Option]:
        """Those of a proposal that has not been decided."""
        plan = self.proposal.plan if self.proposal else 0
        return [x for x in self.options.values() if x.plan == plan and plan not in self.decisions]

    @property
    def unacknowledged(self) -> list[Advisory]:
        alerts = (each for each in self.standing.values() if each.level.is_alert)
        return [each for each in alerts if each.number > self.acknowledged]

    def document(self) -> dict[str, object]:
        return {
            "time": words.moment(self.time_s) if self.time_s else None,
            "level": self.level,
            "lapse": self.lapse or None,
            "advisories": [advisory_document(each) for each in self.advisories],
            "options": [option_document(each) for each in self.choices],
        }

    def link_line(self) -> str:
        if self.beacon is None:
            return f"No answer yet from {self.address}. Is flight running, and does it need keys?"
        state = (
            "Link up" if self.linked else f"LINK SILENT for {words.duration(round(self.silent_s))}"
        )
        parts = [f"{state}: {self.address}", f"missed {words.count(self.missed_packets, 'packet')}"]
        if self.missed_advisories:
            parts.append(f"lost {words.count(self.missed_advisories, 'advisory', 'advisories')}")
        return ", ".join(parts)

    def flight_line(self) -> str:
        if self.beacon is None:
            return ""
        parts = [words.moment(self.time_s) if self.time_s else "no cycle yet"]
        if self.lapse and self.linked:
            parts.append(f"LAPSED: {self.lapse}")
        if self.status:
            parts.append(self.status.mode + (" in eclipse" if self.status.eclipse else ""))
        parts.append(
            f"flight {self.beacon.version} on {self.beacon.machine}, boot {self.beacon.boots}"
        )
        if health := self.health:
            parts.append(f"cycle {1e3 * health.cycle_s:.0f} ms, {health.memory_mb:.0f} MB")
            parts += [f"{health.temperature_c:.0f} °C"] if health.temperature_c else []
            parts += ["THROTTLED"] if is_throttled(health) else []
        return " | ".join(parts)

    def rows(self) -> list[tuple[str, ...]]:
        """One for each track, the gravest first. An advisory stands in until a report comes."""

        def order(track: int) -> tuple[int, bool, int]:
            return -self._level_of(track).rank, track == SKY, track

        return [self._row(track) for track in sorted({*self.standing, *self.reports}, key=order)]

    def _level_of(self, track: int) -> Level:
        level = (self.standing.get(track) or self.reports[track]).level
        return as_lapsed(level) if self.lapse else level

    def _row(self, track: int) -> tuple[str, ...]:
        advisory = next((each for each in self.advisories if each.track == track), None)
        report = self.reports.get(track)
        worst = gravest(self.approaches.get(track, [])) or advisory
        approach = ("", "", "")
        if worst and worst.tca_s:
            ahead = words.duration(max(worst.tca_s - self.time_s, 0))
            approach = words.distance(worst.miss_m), ahead, words.probability(worst.pc)
        return (
            str(track or "sky"),
            self._level_of(track),
            words.distance(math.hypot(*report.position_rtn_m)) if report else "",
            *approach,
            f"#{advisory.number} {advisory.reason}" if advisory else "",
        )

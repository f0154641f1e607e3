"""A token bucket for each event code, so that a flood of one cannot bury the others."""

from flight.core.system_parameters import SystemParameters
from flight.interface.dictionary.events import EventCode


class Throttle:
    def __init__(self) -> None:
        self._buckets: dict[EventCode, tuple[float, float]] = {}  # tokens, and when counted
        self.dropped = 0

    def admits(self, code: EventCode, now_s: float, limits: SystemParameters) -> bool:
        tokens, then_s = self._buckets.get(code, (limits.event_burst, now_s))
        tokens = min(tokens + (now_s - then_s) * limits.events_per_s, limits.event_burst)
        admitted = tokens >= 1
        self._buckets[code] = tokens - admitted, now_s
        self.dropped += not admitted
        return admitted

"""Advisories, kept until the ground has acknowledged them."""

import secrets

from msgspec import Struct, field

from flight.interface.dictionary.navigation import Advisory

KEPT_AFTER_ACKNOWLEDGEMENT = 32  # for a second client that is a little behind the first


def new_series() -> int:
    return 1 + secrets.randbelow(2**32 - 1)


class AdvisoryStore(Struct):
    """Part of the checkpoint. The numbers in `advisories` are consecutive and end at `latest`."""

    series: int = field(default_factory=new_series)
    advisories: list[Advisory] = []
    latest: int = 0
    acknowledged: int = 0
    parent: int = 0  # the series that this one continues
    shared: int = 0  # the last number that means the same in both

    def add(self, advisory: Advisory, limit: int) -> bool:
        """Keep an advisory. False if the oldest had to go, unacknowledged, to make room."""
        self.advisories.append(advisory)
        self.latest = advisory.number
        dropped = self.advisories[:-limit]
        del self.advisories[:-limit]
        return all(each.number <= self.acknowledged for each in dropped)

    def fork(self, shared: int | None = None) -> None:
        """Go on under a new series, because numbers beyond `shared`, or `latest`, were used."""
        self.parent, self.series = self.series, new_series()
        self.shared = self.latest if shared is None else shared

    def place(self, series: int, have: int) -> int:
        """What a client's `have` is worth in this series. A newcomer is spared what is settled."""
        if series == self.series:
            return min(have, self.latest)
        return min(have, self.shared) if series and series == self.parent else self.acknowledged

    def acknowledge(self, have: int) -> None:
        self.acknowledged = max(self.acknowledged, have)
        forget = self.acknowledged - KEPT_AFTER_ACKNOWLEDGEMENT
        self.advisories = [each for each in self.advisories if each.number > forget]

    def after(self, have: int) -> tuple[int, list[Advisory]]:
        """The number after which delivery can resume, and the advisories from there on."""
        resume_after = max(have, self.latest - len(self.advisories))
        return resume_after, [each for each in self.advisories if each.number > resume_after]

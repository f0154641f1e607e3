"""What navigation reads of the parameter table, which `flight.core.parameters` declares whole."""

from collections.abc import Sequence
from typing import Protocol

from flight.interface.camera import Camera
from flight.navigation.parameters import FilterParameters, TrackerParameters


class Beam(Protocol):
    @property
    def beam_half_width_deg(self) -> float: ...


class Detector(Protocol):
    @property
    def faintest_magnitude(self) -> float: ...


class Parameters(Protocol):
    @property
    def cadence_s(self) -> float: ...

    @property
    def cameras(self) -> Sequence[Camera]: ...

    @property
    def radio(self) -> Beam: ...

    @property
    def vision(self) -> Detector: ...

    @property
    def filter(self) -> FilterParameters: ...

    @property
    def tracker(self) -> TrackerParameters: ...

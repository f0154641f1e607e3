"""What safety reads of the parameter table, which `flight.core.parameters` declares whole."""

from typing import Protocol

from flight.navigation import table
from flight.safety.parameters import PlannerParameters, RiskParameters


class Parameters(table.Parameters, Protocol):
    @property
    def risk(self) -> RiskParameters: ...

    @property
    def planner(self) -> PlannerParameters: ...

"""The parameter table: every number that flight can be told."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from flight.common.quantities import Positive
from flight.core.system_parameters import SystemParameters
from flight.interface.camera import MAX_CAMERAS, Camera
from flight.interface.rigs import RIGS, RigName
from flight.navigation.parameters import FilterParameters, TrackerParameters
from flight.radio.parameters import RadioParameters
from flight.safety.parameters import PlannerParameters, RiskParameters
from flight.vision.parameters import VisionParameters

DEFAULT_CAMERAS = RIGS["sixteen-cameras"]


class Parameters(Struct, frozen=True, forbid_unknown_fields=True):
    version: Literal[1] = 1
    cadence_s: Positive = 900.0  # how often cycles are expected
    search_h: Positive = 4.0  # between looks through a camera that holds no track
    resync_after_h: Positive = 6.0  # a jumped clock that runs steadily this long is believed
    cameras: Annotated[tuple[Camera, ...], Meta(min_length=1, max_length=MAX_CAMERAS)] = (
        DEFAULT_CAMERAS
    )
    vision: VisionParameters = VisionParameters()
    radio: RadioParameters = RadioParameters()
    filter: FilterParameters = FilterParameters()
    tracker: TrackerParameters = TrackerParameters()
    risk: RiskParameters = RiskParameters()
    planner: PlannerParameters = PlannerParameters()
    system: SystemParameters = SystemParameters()
    rig: RigName | None = None  # a shipped set of cameras, in place of `cameras`

    def __post_init__(self) -> None:
        """The name gives way to its cameras, so that a stored table says what was flown."""
        if self.rig:
            if self.cameras not in (DEFAULT_CAMERAS, RIGS[self.rig]):
                raise ValueError("give either the key rig or the key cameras")
            structs.force_setattr(self, "cameras", RIGS[self.rig])
            structs.force_setattr(self, "rig", None)

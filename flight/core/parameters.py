"""The parameter table: every number that flight can be told."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from flight.common.quantities import Positive
from flight.core.system_parameters import SystemParameters
from flight.interface.camera import MAX_CAMERAS, Camera
from flight.navigation.parameters import FilterParameters, TrackerParameters
from flight.radio.parameters import RadioParameters
from flight.safety.parameters import PlannerParameters, RiskParameters
from flight.vision.parameters import VisionParameters

# A ring round the orbit plane, both poles, and four more in each gap between: 97 % of the sky.
DEFAULT_CAMERAS = (
    Camera("aft", azimuth_deg=0),
    Camera("aft-up", azimuth_deg=60),
    Camera("fore-up", azimuth_deg=120),
    Camera("fore", azimuth_deg=180),
    Camera("fore-down", azimuth_deg=-120),
    Camera("aft-down", azimuth_deg=-60),
    Camera("north", elevation_deg=90),
    Camera("south", elevation_deg=-90),
    *(
        Camera(f"{side}-{way}", azimuth_deg, elevation_deg)
        for side, elevation_deg in (("north", 44), ("south", -44))
        for way, azimuth_deg in (("aft", 0), ("up", 90), ("fore", 180), ("down", -90))
    ),
)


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

"""Telemetry from the core: what it tracks, expects and advises."""

from enum import StrEnum
from typing import Annotated

from flight.common.quantities import ZERO, Vector
from flight.interface.dictionary.fields import Telemetry, Triangle3, Triangle6, note
from flight.interface.dictionary.reasons import Reason, ScaleSource

SKY = 0
"""The track number under which flight advises on what it may not have seen at all."""


class Level(StrEnum):
    """In rising order of concern."""

    CLEAR = "clear"
    UNKNOWN = "unknown"
    WATCH = "watch"
    AVOID = "avoid"

    @property
    def rank(self) -> int:
        return _RANKS[self]

    @property
    def is_alert(self) -> bool:
        return self.rank >= Level.WATCH.rank


_RANKS = {level: rank for rank, level in enumerate(Level)}


class Mode(StrEnum):
    STANDBY = "standby"
    MONITOR = "monitor"
    SAFE = "safe"


class Quantity(StrEnum):
    """What a residual is of, with its unit."""

    AZIMUTH = "azimuth_rad"
    ELEVATION = "elevation_rad"
    RANGE = "range_fraction"
    BRIGHTNESS = "brightness_fraction"
    PATH = "path_m"
    PATH_RATE = "path_rate_mps"
    PARTNER_AZIMUTH = "partner_azimuth_rad"
    PARTNER_ELEVATION = "partner_elevation_rad"


class Advisory(Telemetry, frozen=True):
    """A track's level or its proposed burn has changed. It stands until the track's next one."""

    APID = 0x100
    number: Annotated[int, note("Counts up from 1")]
    track: Annotated[int, note("0 is the sky as a whole")]
    level: Level
    reason: Annotated[str, note("For a person to read. A program reads `code` and `held`")]
    tca_s: Annotated[float, note("Time of the approach that matters most; 0 if none")] = 0.0
    miss_m: float = 0.0
    sigma_miss_m: Annotated[float, note("Largest sigma across the relative velocity")] = 0.0
    pc: Annotated[float, note("Probability of collision over the whole window")] = 0.0
    radius_m: Annotated[float, note("Combined hard-body radius")] = 0.0
    decide_by_s: Annotated[float, note("An approval after this time is too late")] = 0.0
    plan: Annotated[int, note("Number of the proposed burn; 0 if none")] = 0
    burn_time_s: float = 0.0
    burn_dv_rtn_mps: Vector = ZERO
    miss_after_burn_m: Annotated[float, note("Least distance to any track after it")] = 0.0
    position_rtn_m: Annotated[Vector, note("The neighbour at closest approach")] = ZERO
    velocity_rtn_mps: Annotated[Vector, note("As seen in the rotating frame")] = ZERO
    covariance_rtn: Annotated[Triangle6, note("Of those two, lower triangle, SI")] = (0.0,) * 21
    own_position_eci_m: Annotated[Vector, note("Our own orbit at the packet's time")] = ZERO
    own_velocity_eci_mps: Vector = ZERO
    code: Annotated[Reason, note("What was found when it was issued")] = Reason.NONE
    held: Annotated[bool, note("The level stands from before, until evidence lowers it")] = False
    miss_low_m: Annotated[float, note("The miss's interval, with the range's error")] = 0.0
    miss_high_m: float = 0.0
    scale: Annotated[ScaleSource, note("What the range rests on")] = ScaleSource.NONE


class Status(Telemetry, frozen=True):
    """Once a cycle, and when cycles have stopped."""

    APID = 0x101
    mode: Mode
    level: Annotated[Level, note("The worst standing level")]
    tracks: int
    eclipse: bool
    holds_s: Annotated[float, note("From its issue; after that, `clear` is `unknown`")] = 0.0
    code: Annotated[Reason, note("Of the advisory that sets the level")] = Reason.NONE


class TrackReport(Telemetry, frozen=True):
    """One confirmed track's estimate, once a cycle."""

    APID = 0x102
    track: int
    level: Level
    position_rtn_m: Vector
    velocity_rtn_mps: Vector
    covariance_rtn_m2: Annotated[Triangle3, note("Of the position, lower triangle")]
    size_m: Annotated[float, note("Largest dimension; the assumed one until it is calibrated")]
    sigma_size_fraction: float
    area_to_mass_m2pkg: Annotated[float, note("The neighbour's Cr A/m less our own")]
    last_seen_s: float
    listed: Annotated[int, note("The listed neighbour that it is taken for; 0 if none")] = 0
    state_covariance: Annotated[Triangle6, note("Position and velocity, curvilinear")] = (0.0,) * 21


class Approach(Telemetry, frozen=True):
    """One predicted minimum of a track's distance, if no further burn is flown."""

    APID = 0x103
    track: int
    tca_s: float
    miss_m: float
    sigma_miss_m: Annotated[float, note("Largest sigma across the relative velocity")]
    pc: float
    radius_m: Annotated[float, note("Combined hard-body radius")]
    position_rtn_m: Vector
    velocity_rtn_mps: Vector
    covariance_rtn_m2: Annotated[Triangle3, note("Of the position, lower triangle")]


class Residual(Telemetry, frozen=True):
    """A measurement less its prediction, before the update."""

    APID = 0x104
    track: int
    quantity: Quantity
    value: Annotated[float, note("In the quantity's unit")]
    sigma: Annotated[float, note("Of the measurement and the prediction together")]
    accepted: bool


class BurnReport(Telemetry, frozen=True):
    """Flight has taken one of our own burns into its tracks."""

    APID = 0x105
    plan: Annotated[int, note("0 for a burn that the ground reported")]
    burn_time_s: float
    dv_rtn_mps: Vector


class NeighbourBurn(Telemetry, frozen=True):
    """A neighbour has thrust, as later sightings have borne out."""

    APID = 0x109
    track: int
    burn_time_s: Annotated[float, note("0 for daily thrust, which has no one time")]
    dv_rtn_mps: Annotated[Vector, note("A day's, for daily thrust; zero if it cannot be sized")]
    sigma_mps: Annotated[float, note("Root of the sum of the three variances")] = 0.0
    electric: Annotated[bool, note("The neighbour thrusts every day")] = False

"""All that flight is given, and all that it asks of the spacecraft.

A `Cycle` holds raw sensor data. `flight.core.sensing.sense` reduces it to an `Observation`, which
is small enough to log and is what the core steps on. The core answers with `Requests`.
"""

from typing import Literal

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from flight.common.quantities import Vector
from flight.interface.dictionary.events import CameraFault


class BusState(Struct, frozen=True):
    """The spacecraft's own estimate of its time, orbit and attitude."""

    time_s: float
    position_eci_m: Vector
    velocity_eci_mps: Vector
    body_to_eci_xyzw: tuple[float, float, float, float]


class Frame(Struct, frozen=True):
    """One exposure. `camera` indexes the parameter table's cameras."""

    camera: int
    time_s: float
    exposure_s: float
    pixels: NDArray[np.uint16]


class RadioCapture(Struct, frozen=True):
    """Complex baseband, shaped (2, n): channel 0 faces the source, channel 1 the debris."""

    time_s: float
    sample_rate_hz: float
    carrier_hz: float
    source_direction_rtn: Vector
    beam_direction_rtn: Vector
    samples: NDArray[np.complex64]
    station_range_m: float = 0.0  # to an Earth station, which stands still in RTN; 0 for the Sun


class RelayedBearing(Struct, frozen=True):
    """A partner satellite's line of sight to some object, in our frame at the cycle's time."""

    observer_rtn_m: Vector
    direction_rtn: Vector
    sigma_bearing_rad: float
    sigma_observer_m: float


class Cycle(Struct, frozen=True):
    """Everything sensed at one time."""

    bus: BusState
    frames: tuple[Frame, ...] = ()
    captures: tuple[RadioCapture, ...] = ()
    relayed: tuple[RelayedBearing, ...] = ()


class LensSolution(Struct, frozen=True):
    """A lens as the stars show it, in the terms of `flight.vision.lens`."""

    terms: tuple[float, ...]
    root: tuple[float, ...]  # the lower triangle, row by row, of their covariance's Cholesky factor
    turn_rad: Vector  # of the camera from where its data sheet and the bus's attitude put it
    rms_px: float
    dimming: float | None = None  # the log of the light in the middle over that in a corner


class Checkup(Struct, frozen=True):
    """What an exposure for stars showed of the camera itself.

    Pixels are indices into the flattened frame, and cells into a grid of 24 rows and 32 columns.
    Over the sensor interface, leave out `solution` and the pixels: they are flight's own to find.
    """

    solution: LensSolution | None = None
    starless: bool = False  # there is none, and the Sun is too far off to be the reason
    hot_pixels: tuple[int, ...] = ()  # too sharp for the lens, and not yet known to be hot
    cooled_pixels: tuple[int, ...] = ()  # known to be, and now like the rest
    lit_cells: tuple[int, ...] = ()  # hold a lit part of our own spacecraft
    starry_cells: tuple[int, ...] = ()  # one for each bright star that shows
    missed_cells: tuple[int, ...] = ()  # and for each that does not


class View(Struct, frozen=True):
    """What one frame was worth.

    `sky`: stars, the Earth or the Sun prove that the camera sees. `dark`: nothing does, as with a
    short exposure or a capped lens. `blinded`: glare. `rejected`: late, corrupt or misshapen.
    """

    camera: int
    exposure_s: float
    condition: Literal["sky", "dark", "blinded", "rejected"]
    stars: int = 0  # matched to the catalogue
    digest: int = 0  # of the pixels, so that a frozen camera shows; 0 where there are none
    checkup: Checkup | None = None  # with the camera's longest exposure, if that was for stars
    glare_rad: float = 0.0  # with the Sun in the frame, nearer it than this nothing would show
    fault: CameraFault = CameraFault.NONE  # why it is rejected; `corrupt` is assumed
    detail: str = ""  # of the fault, in the words of the camera's driver


class Sighting(Struct, frozen=True):
    """One object, from the frame that showed it best.

    The bearing's sigma is the image's part alone, with the star fit's where `star_aided`; the
    filter adds the bus attitude's otherwise. `size_rad` is the whole span with the blur taken
    out, or 0 where it cannot be trusted: too small, saturated, cut, or with unlit wings.
    """

    camera: int
    direction_rtn: Vector
    sigma_bearing_rad: float
    star_aided: bool = False
    size_rad: float = 0.0
    sigma_size_fraction: float = 0.0
    flux_per_s: float = 0.0  # full scales a second, as if in mid-frame; 0 where saturated
    best_exposure_s: float = 0.0  # would put the peak near half of full scale
    saturated: bool = False
    view: int = 0  # index into the observation's views
    u_px: float = 0.0
    v_px: float = 0.0
    size_px: float = 0.0
    brightness_suns: float = 0.0  # its light over the Sun's, by the stars; 0 without flux or stars


class Echo(Struct, frozen=True):
    """The echo's path less the direct one, range * (1 - cos(angle to the source)), and its rate."""

    path_m: float
    sigma_path_m: float
    path_rate_mps: float
    sigma_path_rate_mps: float
    snr_db: float
    source_direction_rtn: Vector
    beam_direction_rtn: Vector
    station_range_m: float = 0.0  # as in the capture


class Observation(Struct, frozen=True):
    """A cycle reduced to measurements."""

    bus: BusState
    views: tuple[View, ...] = ()
    sightings: tuple[Sighting, ...] = ()
    echoes: tuple[Echo, ...] = ()
    relayed: tuple[RelayedBearing, ...] = ()
    captures: int = 0


class Silence(Struct, frozen=True):
    """No cycle has come for this long, by a clock that is not the spacecraft's."""

    silent_s: float


class Exposure(Struct, frozen=True):
    camera: int
    exposure_s: float


class Burn(Struct, frozen=True):
    """A burn of our own, timed by its middle. `plan` is 0 for one that flight did not propose."""

    plan: int
    time_s: float
    dv_rtn_mps: Vector
    duration_s: float = 0.0  # of even thrust; 0 for an impulse


class Requests(Struct, frozen=True):
    """What flight wants of the spacecraft before the next cycle."""

    exposures: tuple[Exposure, ...] = ()
    beam_direction_rtn: Vector | None = None  # where the echo antenna should point
    burn: Burn | None = None  # approved by the ground and not yet due
    burn_until_s: float = 0.0  # the end of its window: a burn not begun by then must not be flown
    look_at_s: float = 0.0  # a cycle then would best show a visitor; 0 if none is wanted
    cues_rtn: tuple[Vector, ...] = ()  # visitors are expected there; report fainter lights

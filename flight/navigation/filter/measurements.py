"""What the filters are given: a camera's bearing with its cues to range, and measured distances."""

import math

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import Array, Vector
from flight.common.sun_moon import ZERO_MAGNITUDE_SUNS
from flight.interface.dictionary.navigation import Quantity
from flight.interface.inputs import Echo, RelayedBearing, Sighting
from flight.navigation.dynamics.frames import cross, length, tangent_axes, unit
from flight.navigation.dynamics.own_orbit import RATE_RADPS, OwnOrbit
from flight.navigation.parameters import FilterParameters

MAX_PHASE_RAD = math.radians(120)  # beyond this only edges are lit
WING_SHARE = 0.7  # of the light at zero phase; the rest is the body's
# Of each part's error, beside the whole's at zero phase. Wings always face the Sun; a box does not.
WING_SCATTER, BODY_SCATTER = 1.15, 2.0
LIT_AREA_SHARE = 0.005  # of the span squared, times albedo: 35 m is magnitude 10.5 from the ground
SIZE_MAX_ELEVATION_RAD = math.radians(60)  # beyond this the body rivals the span
SIGMA_FORESHORTENING = 0.5  # of the correction for it
STAR_AIDED = -1

Ranging = Echo | RelayedBearing


class CameraMeasurement(Struct, frozen=True):
    """A bearing, with whichever cues to range came with it. A cue is a span over a range."""

    direction_rtn: Vector
    sigma_bearing_rad: float
    camera: int = STAR_AIDED  # whose alignment the bearing depends on
    span_rad: float = 0.0
    sigma_span_fraction: float = 0.0  # fresh in each frame
    lasting_span_fraction: float = 0.0  # the sigma of an error that lasts while the view does
    brightness_rad: float = 0.0  # the span of a usual satellite that is so bright
    lasting_bearing_rad: float = 0.0  # of a lens that no stars have calibrated
    brightness_scatter: float = 1.0  # its errors, over those at zero phase

    def bearing_alone(self) -> "CameraMeasurement":
        return structs.replace(self, span_rad=0.0, brightness_rad=0.0)


class Compared(Struct, frozen=True):
    """One number of a measurement, less its prediction."""

    quantity: Quantity
    value: float
    sigma: float
    used: bool


class Constraint(Struct, frozen=True):
    """A ranging, as linear equations in the straight position and velocity: rows x = values."""

    quantities: tuple[Quantity, ...]
    rows: Array
    values: Array
    sigmas: Array
    per_value: float = 1.0  # the quantities' unit, for each of the values'


def from_sighting(sighting: Sighting, own: OwnOrbit, model: FilterParameters) -> CameraMeasurement:
    direction, sigma_rad = sighting.direction_rtn, sighting.sigma_bearing_rad
    span_rad, lasting, brightness_rad, scatter, camera = 0.0, 0.0, 0.0, 1.0, STAR_AIDED
    if 0 < sighting.size_rad < math.pi and abs(direction[2]) < math.sin(SIZE_MAX_ELEVATION_RAD):
        # Wings run north and south, so they are foreshortened; but not every neighbour has them.
        shown = math.hypot(*direction[:2])
        span_rad = 2 * math.tan(sighting.size_rad / 2) / shown
        lasting = math.hypot(sighting.sigma_size_fraction, SIGMA_FORESHORTENING * math.log(shown))
    cos_phase = -float(own.sun_rtn @ direction)
    if not sighting.star_aided:  # and glare or a fogged lens may have done anything to its light
        camera = sighting.camera
        sigma_rad = math.hypot(sigma_rad, math.radians(model.sigma_jitter_deg))
    elif cos_phase > math.cos(MAX_PHASE_RAD) and 1e-30 < sighting.flux_per_s < 1e30:
        suns = sighting.flux_per_s / model.zero_magnitude_flux_per_s * ZERO_MAGNITUDE_SUNS
        suns = sighting.brightness_suns if 0 < sighting.brightness_suns < 1 else suns
        usual_suns, scatter = phase_law(cos_phase)
        brightness_rad = math.sqrt(suns / usual_suns)
    span = span_rad, sighting.sigma_size_fraction, lasting
    lens_rad = 0.0 if sighting.star_aided else sighting.sigma_bearing_rad
    return CameraMeasurement(direction, sigma_rad, camera, *span, brightness_rad, lens_rad, scatter)


def phase_law(cos_phase: float) -> tuple[float, float]:
    """The light of a usual satellite whose span is its range, in suns, and `brightness_scatter`.

    It comes from flat wings that face the Sun, and from a matt, rounded body.
    """
    phase_rad = math.acos(min(max(cos_phase, -0.999), 1.0))
    rounded = (math.sin(phase_rad) + (math.pi - phase_rad) * math.cos(phase_rad)) / math.pi
    wings, body = WING_SHARE * max(cos_phase, 0.0), (1 - WING_SHARE) * rounded
    scatter = math.hypot(WING_SCATTER * wings, BODY_SCATTER * body) / (wings + body)
    return (wings + body) * LIT_AREA_SHARE / math.pi, scatter


def constraint(
    ranging: Ranging, motion: Array, own: OwnOrbit, model: FilterParameters
) -> Constraint:
    """Linearised about a straight position and velocity, whose scale need only be rough."""
    if isinstance(ranging, Echo):
        return _echo(ranging, motion, own, model)
    axes = tangent_axes(ranging.direction_rtn)
    distance_m = length(motion[:3] - ranging.observer_rtn_m)
    across_m = ranging.sigma_bearing_rad * distance_m
    sigma_m = math.hypot(across_m, ranging.sigma_observer_m, model.sigma_centre_m)
    quantities = Quantity.PARTNER_AZIMUTH, Quantity.PARTNER_ELEVATION
    rows, values = np.hstack([axes, np.zeros((2, 3))]), axes @ ranging.observer_rtn_m
    return Constraint(quantities, rows, values, np.full(2, sigma_m), 1 / distance_m)


def _echo(echo: Echo, motion: Array, own: OwnOrbit, model: FilterParameters) -> Constraint:
    """The path is range less the position along the source's direction (Suzuki, eq. 3-5)."""
    position_m, range_m = motion[:3], length(motion[:3])
    sight = position_m / range_m
    onward = np.array(echo.source_direction_rtn)
    path_m = range_m - onward @ position_m
    spin_radps = np.array([0.0, 0.0, RATE_RADPS + own.deviation[4] / own.radius_m])
    if echo.station_range_m:  # its wavefront is curved, and it turns with us
        onward_m = echo.station_range_m * onward - position_m
        path_m = range_m + length(onward_m) - echo.station_range_m
        onward, spin_radps = unit(onward_m), np.zeros(3)
    gradient = sight - onward
    inertial_mps = motion[3:] + cross(spin_radps, position_m)
    across_mps = inertial_mps - sight * (sight @ inertial_mps)
    rows = np.zeros((2, 6))
    rows[0, :3] = rows[1, 3:] = gradient
    rows[1, :3] = across_mps / range_m + cross(gradient, spin_radps)
    residuals = [echo.path_m - path_m, echo.path_rate_mps - gradient @ inertial_mps]
    # The echo comes from the whole body, there and back.
    sigmas = [math.hypot(echo.sigma_path_m, 2 * model.sigma_centre_m), echo.sigma_path_rate_mps]
    quantities = Quantity.PATH, Quantity.PATH_RATE
    return Constraint(quantities, rows, rows @ motion + residuals, np.array(sigmas))

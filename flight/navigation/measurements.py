"""Each kind of measurement, and what a state predicts for it."""

import math

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array, Vector
from flight.common.sun_moon import ZERO_MAGNITUDE_SUNS
from flight.interface.dictionary.navigation import Quantity
from flight.interface.inputs import Echo, RelayedBearing, Sighting
from flight.navigation import estimate as layout
from flight.navigation.frames import cross, length, tangent_axes, unit
from flight.navigation.own_orbit import RATE_RADPS, OwnOrbit
from flight.navigation.parameters import FilterParameters

PAPER_BEARING_RAD = math.radians(0.2)
PAPER_RANGE_FRACTION = 0.1
GLOW_RANGE_FRACTION = 0.5  # brightness follows no simple law, and its errors last for hours
GLOW_MAX_PHASE_RAD = math.radians(120)  # beyond this only edges are lit
WING_SHARE = 0.7  # of the light at zero phase; the rest is the body's
LIT_AREA_SHARE = 0.005  # of the span squared, times albedo: 35 m is magnitude 10.5 from the ground
SIGMA_LOG_PHOTOMETRIC = 0.38  # satellites differ by most of a magnitude
SIZE_MAX_ELEVATION_RAD = math.radians(60)  # beyond this the body rivals the span
SIGMA_FORESHORTENING = 0.5  # of the correction for it
STAR_AIDED = -1


class Fix(Struct, frozen=True, tag=True):
    """A camera's bearing, with whichever cue to range came with it."""

    direction_rtn: Vector
    sigma_bearing_rad: float
    camera: int = STAR_AIDED  # whose alignment the bearing depends on
    range_m: float = 0.0  # if the neighbour had the assumed size
    sigma_range_fraction: float = 0.0
    glow_range: float = 0.0  # from brightness, in a unit that the track calibrates
    photometric_range_m: float = 0.0  # from brightness, if it is a usual satellite

    def bearing_alone(self) -> "Fix":
        return Fix(self.direction_rtn, self.sigma_bearing_rad, self.camera)

    @property
    def usual_log_glow(self) -> float:
        """The brightness state of a usual satellite, given a photometric range."""
        return math.log(self.photometric_range_m / self.glow_range)


class Ranging(Struct, frozen=True, tag=True):
    echo: Echo


class Stereo(Struct, frozen=True, tag=True):
    bearing: RelayedBearing


Measurement = Fix | Ranging | Stereo


class Rows(Struct, frozen=True):
    """A measurement linearised about a state, one row for each independent number in it."""

    quantities: tuple[Quantity, ...]
    residual: Array  # measured less predicted
    jacobian: Array  # of the prediction
    variance: Array


def fix_from(sighting: Sighting, own: OwnOrbit, model: FilterParameters) -> Fix:
    direction, sigma_rad = sighting.direction_rtn, sighting.sigma_bearing_rad
    range_m, sigma_fraction = 0.0, sighting.sigma_size_fraction
    if 0 < sighting.size_rad < math.pi and abs(direction[2]) < math.sin(SIZE_MAX_ELEVATION_RAD):
        # Wings run north and south, so they are foreshortened; but not every neighbour has them.
        shown = math.hypot(*direction[:2])
        range_m = shown * model.size_m / (2 * math.tan(sighting.size_rad / 2))
        sigma_fraction = math.hypot(sigma_fraction, SIGMA_FORESHORTENING * math.log(shown))
    if model.model == "cw":  # with no bias states, it lives on the paper's generous sigmas
        sigma_fraction = max(sigma_fraction, PAPER_RANGE_FRACTION)
        return Fix(
            direction, max(sigma_rad, PAPER_BEARING_RAD), STAR_AIDED, range_m, sigma_fraction
        )
    camera = STAR_AIDED
    if not sighting.star_aided:
        camera = sighting.camera
        sigma_rad = math.hypot(sigma_rad, math.radians(model.sigma_jitter_deg))
    lit, glow_range, photometric_m = _lit_share(-float(own.sun_rtn @ direction)), 0.0, 0.0
    if 1e-30 < sighting.flux_per_s < 1e30:
        glow_range = math.sqrt(lit / sighting.flux_per_s)
        suns = sighting.flux_per_s / model.zero_magnitude_flux_per_s * ZERO_MAGNITUDE_SUNS
        suns = sighting.brightness_suns if 0 < sighting.brightness_suns < 1 else suns
        if sighting.star_aided:  # else glare or a fogged lens may have done anything to its light
            photometric_m = model.size_m * math.sqrt(lit * LIT_AREA_SHARE / (math.pi * suns))
    # What would have to lie beyond the slot to look so faint is something smaller, and nearer.
    photometric_m *= model.size_m < photometric_m < model.slot_reach_m
    return Fix(direction, sigma_rad, camera, range_m, sigma_fraction, glow_range, photometric_m)


def _lit_share(cos_phase: float) -> float:
    """Of the light at zero phase: flat wings that face the Sun, and a matt, rounded body."""
    phase_rad = math.acos(min(max(cos_phase, -1.0), 1.0))
    body = (math.sin(phase_rad) + (math.pi - phase_rad) * cos_phase) / math.pi
    lit = WING_SHARE * max(cos_phase, 0.0) + (1 - WING_SHARE) * body
    return lit if phase_rad < GLOW_MAX_PHASE_RAD else 0.0


def linearise(
    measurement: Measurement, state: Array, own: OwnOrbit, model: FilterParameters
) -> Rows:
    position_m, straighten = layout.position_rtn_m(state, own, model)
    match measurement:
        case Fix():
            rows = _fix_rows(measurement, state, position_m, model)
        case Ranging(echo):
            rows = _echo_rows(echo, position_m, straighten @ state[layout.VELOCITY], own, model)
            rows.jacobian[:, layout.VELOCITY] = rows.jacobian[:, layout.VELOCITY] @ straighten
        case Stereo(bearing):
            rows = _partner_rows(bearing, position_m, model)
    rows.jacobian[:, layout.POSITION] = rows.jacobian[:, layout.POSITION] @ straighten
    return rows


def _bearing(direction: Vector, sight_m: Array) -> tuple[Array, Array]:
    """The residual angles of a line of sight, and its derivative.

    The angles are those of the stereographic projection about the measured direction, which is
    smooth everywhere but straight behind: nothing wraps, and a mirror image is no fit.
    """
    axes, distance_m = tangent_axes(direction), length(sight_m)
    span_m = max(distance_m + float(sight_m @ direction), 1e-9 * distance_m) / 2
    angles = axes @ sight_m / span_m
    return -angles, (axes - angles[:, None] * (sight_m / distance_m + direction) / 2) / span_m


def _fix_rows(fix: Fix, state: Array, position_m: Array, model: FilterParameters) -> Rows:
    range_m = length(position_m)
    count = 2 + bool(fix.range_m) + bool(fix.glow_range)
    residual, jacobian = np.zeros(count), np.zeros((count, layout.STATES))
    residual[:2], jacobian[:2, layout.POSITION] = _bearing(fix.direction_rtn, position_m)
    if fix.camera != STAR_AIDED:
        # A small turn about one axis across the line of sight moves it along the other.
        turn = tangent_axes(fix.direction_rtn)[::-1] * [[1.0], [-1.0]]
        residual[:2] -= turn @ (state[layout.BUS_BIAS] + state[layout.MOUNT_BIAS])
        jacobian[:2, layout.BUS_BIAS] = jacobian[:2, layout.MOUNT_BIAS] = turn
    quantities = [Quantity.AZIMUTH, Quantity.ELEVATION]
    variance = [fix.sigma_bearing_rad**2 + (model.sigma_centre_m / range_m) ** 2] * 2
    for quantity, measured, sigma, scale in (
        (Quantity.RANGE, fix.range_m, fix.sigma_range_fraction, layout.LOG_SIZE),
        (Quantity.BRIGHTNESS, fix.glow_range, GLOW_RANGE_FRACTION, layout.LOG_GLOW),
    ):
        if measured:
            row = len(quantities)
            residual[row] = math.log(measured / range_m) + state[scale]
            jacobian[row, layout.POSITION], jacobian[row, scale] = position_m / range_m**2, -1.0
            quantities.append(quantity)
            variance.append(sigma**2)
    return Rows(tuple(quantities), residual, jacobian, np.array(variance))


def _echo_rows(
    echo: Echo, position_m: Array, velocity_mps: Array, own: OwnOrbit, model: FilterParameters
) -> Rows:
    """The path is range less the position along the source's direction (Suzuki, eq. 3-5)."""
    range_m = length(position_m)
    sight = position_m / range_m
    onward = np.array(echo.source_direction_rtn)
    path_m = range_m - onward @ position_m
    spin_radps = np.array([0.0, 0.0, RATE_RADPS + own.deviation[4] / own.radius_m])
    if echo.station_range_m:  # its wavefront is curved, and it turns with us
        onward_m = echo.station_range_m * onward - position_m
        path_m = range_m + length(onward_m) - echo.station_range_m
        onward, spin_radps = unit(onward_m), np.zeros(3)
    gradient = sight - onward
    inertial_mps = velocity_mps + cross(spin_radps, position_m)
    across_mps = inertial_mps - sight * (sight @ inertial_mps)
    jacobian = np.zeros((2, layout.STATES))
    jacobian[0, layout.POSITION] = jacobian[1, layout.VELOCITY] = gradient
    jacobian[1, layout.POSITION] = across_mps / range_m + cross(gradient, spin_radps)
    residual = [echo.path_m - path_m, echo.path_rate_mps - gradient @ inertial_mps]
    # The echo comes from the whole body, there and back.
    variance = [echo.sigma_path_m**2 + (2 * model.sigma_centre_m) ** 2, echo.sigma_path_rate_mps**2]
    quantities = (Quantity.PATH, Quantity.PATH_RATE)
    return Rows(quantities, np.array(residual), jacobian, np.array(variance))


def _partner_rows(bearing: RelayedBearing, position_m: Array, model: FilterParameters) -> Rows:
    sight_m = position_m - bearing.observer_rtn_m
    jacobian = np.zeros((2, layout.STATES))
    residual, jacobian[:, layout.POSITION] = _bearing(bearing.direction_rtn, sight_m)
    offset_m2 = bearing.sigma_observer_m**2 + model.sigma_centre_m**2
    variance = bearing.sigma_bearing_rad**2 + offset_m2 / (sight_m @ sight_m)
    quantities = (Quantity.PARTNER_AZIMUTH, Quantity.PARTNER_ELEVATION)
    return Rows(quantities, residual, jacobian, np.full(2, variance))

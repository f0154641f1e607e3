"""What a desk lacks: a spacecraft bus, and a parameter table for its one camera.

The camera looks straight back along a nominal orbit, so its boresight is azimuth 0, elevation 0.
"""

import math

import numpy as np
from msgspec.structs import replace

from flight.common.quantities import HOUR_S, vector
from flight.common.sun_moon import moon_eci_m, sun_eci_m
from flight.core.parameters import Parameters
from flight.interface.camera import Camera
from flight.interface.inputs import BusState
from flight.navigation.dynamics.frames import unit
from flight.navigation.dynamics.own_orbit import RADIUS_M, RATE_RADPS, on_station

# Told that stars take this long, flight mistakes nothing in a far shorter exposure for one.
STARS_NEED_S = 1000.0
SESSION_S = 2 * HOUR_S  # for which the Sun and the Moon can always be kept out of view


def bus_at(time_s: float, longitude_deg: float) -> BusState:
    """On station, with the body's axes along RTN."""
    radial, along, _ = on_station(time_s, longitude_deg).rtn_to_eci.T
    half_rad = math.atan2(radial[1], radial[0]) / 2
    attitude = 0.0, 0.0, math.sin(half_rad), math.cos(half_rad)
    position_m, velocity_mps = RADIUS_M * radial, RADIUS_M * RATE_RADPS * along
    return BusState(time_s, vector(position_m), vector(velocity_mps), attitude)


def darkest_longitude_deg(start_s: float) -> float:
    """Where the Sun and the Moon are farthest from view, since flight masks the pixels of both."""
    bodies = np.array([unit(sun_eci_m(start_s)), unit(moon_eci_m(start_s))])

    def nearest(longitude_deg: float) -> float:
        aft = -on_station(start_s + SESSION_S / 2, longitude_deg).rtn_to_eci[:, 1]
        return float((bodies @ aft).max())

    return float(min(range(0, 360, 5), key=nearest))


def desk_parameters(
    table: Parameters, camera: Camera, size_m: float, cadence_s: float, least_noise: float
) -> Parameters:
    """The board's own table, with this camera alone.

    `size_m` is what the model stands for, and `least_noise` is compression's share of full scale.
    """
    aft = replace(camera, azimuth_deg=0.0, elevation_deg=0.0, star_exposure_s=STARS_NEED_S)
    # A lamp lights the model, so neither the Sun's direction nor its brightness tells anything.
    model = replace(table.filter, size_m=size_m, zero_magnitude_flux_per_s=1e-30)
    # What is overexposed is sized all the same, because a recording cannot be exposed again.
    vision = replace(table.vision, max_size_phase_deg=180.0, max_size_overexposure=1e30)
    return replace(
        table,
        cadence_s=cadence_s,
        cameras=(aft,),
        vision=replace(vision, least_noise_fraction=least_noise, learn_cameras=False),
        filter=model,
    )

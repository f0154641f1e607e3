"""Scenes laid out by hand. We are on the ECI x axis, so RTN and ECI coincide."""

import numpy as np

from groundsim.simulation.world.scene import Body, Scene, Shape

GEO_M = 42_164e3
AU_M = 1.496e11
TIME_S = 1_800_000_000.0
COMSAT = Shape(35.0, 3.5, 2.5, 0.25, 100.0, 0.0)
DEBRIS = Shape(1.0, 1.0, 0.0, 0.2, 1.0, 20.0)


def unit(vector):
    return np.asarray(vector, float) / np.linalg.norm(vector)


def body(offset_m, shape=COMSAT, rate_mps=(0, 0, 0), sunlit=1.0, name="neighbour"):
    return Body(name, np.array(offset_m, float), np.array(rate_mps, float), shape, sunlit)


def scene(*bodies, look=(0, -1, 0), sun=(0, 1, 0), moon=(0, 0.1, 1), sunlit=1.0, time_s=TIME_S):
    """One camera looks along `look`, with north up."""
    ahead = unit(look)
    right = unit(np.cross(ahead, [0, 0, 1]))
    position_m = np.array([GEO_M, 0, 0])
    return Scene(
        time_s=time_s,
        position_eci_m=position_m,
        velocity_eci_mps=np.array([0, 3074.7, 0]),
        rtn_to_eci=np.eye(3),
        body_to_eci=np.eye(3),
        camera_to_eci=np.column_stack([right, np.cross(ahead, right), ahead])[None],
        sun_eci_m=position_m + AU_M * unit(sun),
        moon_eci_m=position_m + 3.844e8 * unit(moon),
        sunlit_fraction=sunlit,
        bodies=bodies,
    )

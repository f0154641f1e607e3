"""What our cameras would report, with no renderer: an observation for the sensor interface."""

import math

import numpy as np
from Basilisk.utilities import RigidBodyKinematics as kinematics
from world import rtn_axes

SIGMA_BEARING_RAD, SIGMA_SIZE_FRACTION = math.radians(0.01), 0.05
SIGMA_MOUNTING_RAD = math.radians(0.03)  # on each axis, and unknown to flight
DARKEST_PHASE_RAD = math.radians(130)  # beyond it a neighbour shows too little of its lit side
LIT_WINGS_PHASE_RAD = math.radians(85)  # beyond it the wings are dark, and there is no size
EARTH_RAD, GLARE_RAD = math.radians(9), math.radians(40)  # the second from a boresight to the Sun
LEAST_SIZE_PX = 3


def unit(vector):
    return vector / np.linalg.norm(vector)


def body_to_camera(camera):
    """Rows x, y and z, as docs/configuration.md mounts them."""
    azimuth, elevation = math.radians(camera.azimuth_deg), math.radians(camera.elevation_deg)
    z, y = (
        np.array([np.sin(azimuth) * np.cos(e), -np.cos(azimuth) * np.cos(e), np.sin(e)])
        for e in (elevation, elevation - math.pi / 2)
    )
    return np.array([np.cross(y, z), y, z])


class Cameras:
    """They see no stars, so a bearing has the errors of Basilisk's attitude estimate in it."""

    def __init__(self, cameras, seed):
        self._cameras, self._rng = cameras, np.random.default_rng([seed, 1])
        self._axes = [body_to_camera(each) for each in cameras]
        self._mounting_rad = self._rng.normal(0, SIGMA_MOUNTING_RAD, (len(cameras), 3))

    def observe(self, world, exposures):
        ours = world.ours
        orbit, attitude = ours.nav.transOutMsg.read(), ours.nav.attOutMsg.read()
        w, x, y, z = kinematics.MRP2EP(attitude.sigma_BN).tolist()
        bus = {
            "time_s": world.time_s,
            "position_eci_m": list(orbit.r_BN_N),
            "velocity_eci_mps": list(orbit.v_BN_N),
            "body_to_eci_xyzw": [x, y, z, w],
        }
        believed_axes = rtn_axes(np.array([*orbit.r_BN_N, *orbit.v_BN_N]))
        body_to_rtn = believed_axes @ kinematics.MRP2C(attitude.sigma_BN).T
        sun = ours.eci_to_body @ unit(world.sun_eci_m)
        in_sunlight = ours.light.read().shadowFactor > 0

        views, sightings = [], []
        for exposure in exposures:
            index = exposure["camera"]
            blinded = in_sunlight and self._axes[index][2] @ sun > math.cos(GLARE_RAD)
            if not blinded and not sightings and (seen := self._sight(world, index, sun)):
                seen["direction_rtn"] = (body_to_rtn @ seen["direction_rtn"]).tolist()
                sightings.append(seen | {"view": len(views)})
            views.append(exposure | {"condition": "blinded" if blinded else "sky"})
        return {"bus": bus, "views": views, "sightings": sightings}

    def _sight(self, world, index, sun):
        """A sighting whose direction is still in the body's axes, or None."""
        camera, theirs, rng = self._cameras[index], world.theirs, self._rng
        offset_m = theirs.state_eci[:3] - world.ours.state_eci[:3]
        direction = world.ours.eci_to_body @ unit(offset_m)
        x, y, z = self._axes[index] @ direction
        in_field = (
            np.abs([x / camera.width_px, y / camera.height_px]).max() < z / camera.focal_px / 2
        )
        phase_rad = math.acos(-direction @ sun)
        lit = theirs.light.read().shadowFactor > 0.5 and phase_rad < DARKEST_PHASE_RAD
        if not (in_field and lit and -direction[0] < math.cos(EARTH_RAD)):
            return None
        turn_rad = self._mounting_rad[index] + rng.normal(0, SIGMA_BEARING_RAD, 3)
        seen = {"camera": index, "sigma_bearing_rad": SIGMA_BEARING_RAD}
        seen["direction_rtn"] = unit(direction + np.cross(turn_rad, direction))

        wings = np.linalg.norm(np.cross(theirs.eci_to_body[2], unit(offset_m)))
        shown_m = max(theirs.design.span_m * wings, theirs.design.box_m)
        size_rad = 2 * math.atan(shown_m / 2 / np.linalg.norm(offset_m))
        if size_rad * camera.focal_px > LEAST_SIZE_PX and phase_rad < LIT_WINGS_PHASE_RAD:
            seen["size_rad"] = size_rad * math.exp(rng.normal(0, SIGMA_SIZE_FRACTION))
            seen["sigma_size_fraction"] = SIGMA_SIZE_FRACTION
        return seen

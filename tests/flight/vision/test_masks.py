"""The masks of blocks that hide the Earth, Moon and Sun."""

import numpy as np
import pytest

from flight.interface.camera import Camera
from flight.vision.geometry import to_directions
from flight.vision.sky.celestial_masks import blocks_within

CAMERAS = [
    Camera(),
    Camera(width_px=645, height_px=483, focal_px=400, distortion=(-0.1, 0.02)),
    Camera(width_px=1000, height_px=1000, focal_px=320, lens="fisheye"),
]


@pytest.mark.parametrize("camera", CAMERAS, ids=["default", "distorted", "fisheye"])
@pytest.mark.parametrize("radius_deg", [1.0, 9.0])
def test_a_disc_takes_the_blocks_whose_own_rays_lie_in_it_to_a_pixel(camera, radius_deg):
    v, u = np.mgrid[: camera.height_px : 8, : camera.width_px : 8]
    rays = to_directions(camera, np.column_stack([u.ravel(), v.ravel()]) + 3.5)
    for axis in np.random.default_rng(0).choice(rays, 20):
        outside_px = (
            np.arccos((rays @ axis).clip(-1, 1)) - np.radians(radius_deg)
        ) * camera.focal_px
        mask = blocks_within(camera, axis, np.radians(radius_deg)).ravel()
        assert mask[outside_px < -1].all() and not mask[outside_px > 1].any()

"""What never passed through the lens is told from what did, in 3 x 3 pixels."""

import numpy as np
import pytest
from scipy.special import ndtr

from flight.vision.points.sources import too_sharp

RAYS = {
    "one pixel": [0, 0, 0, 0, 1, 0, 0, 0, 0],
    "straight": [0, 0, 0, 0.9, 1, 0.9, 0, 0, 0],
    "stepped": [0, 0.9, 0.9, 0, 1, 0.9, 0, 0, 0.9],  # lights one pixel of each opposite pair
}


@pytest.mark.parametrize("name", RAYS)
def test_a_cosmic_ray_is_too_sharp(name):
    assert too_sharp(500 * np.array([RAYS[name]], np.float32), 1.0, 0.8).all()


@pytest.mark.parametrize("blur_px", [0.6, 0.8, 1.5])
def test_a_star_is_not_wherever_it_falls_in_its_pixel(blur_px):
    rng, edges_px = np.random.default_rng(1), np.arange(4) - 1.5
    centres_px = rng.uniform(-0.5, 0.5, (2, 500, 1))
    across, down = np.diff(ndtr((edges_px - centres_px) / blur_px))
    light = 2000 * (across[:, None] * down[:, :, None]).reshape(-1, 9)
    core = (light + rng.standard_normal(light.shape)).astype(np.float32)
    assert not too_sharp(core, 1.0, blur_px).any()

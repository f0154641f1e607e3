import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.interface.camera import Camera
from flight.vision.geometry import camera_to_body, quaternion_matrix, sees, to_directions, to_pixels


def test_distortion_follows_browns_formula_both_ways():
    camera = Camera(focal_y_px=1600, centre_px=(1000, 770), distortion=(-0.2, 0.05, 0.001, -0.002))
    x, y = 0.5, -0.35
    square = x * x + y * y
    radial = 1 - 0.2 * square + 0.05 * square**2
    u = 1000 + 1613 * (x * radial + 0.002 * x * y - 0.002 * (square + 2 * x * x))
    v = 770 + 1600 * (y * radial + 0.001 * (square + 2 * y * y) - 0.004 * x * y)
    direction = np.array([[x, y, 1]]) / np.sqrt(1 + square)
    assert to_pixels(camera, direction)[0] == pytest.approx((u, v), abs=1e-6)
    assert to_directions(camera, np.array([[u, v]])) == pytest.approx(direction, abs=1e-6)


def test_the_default_camera_looks_back_with_north_up():
    right, down, ahead = camera_to_body(Camera()).T
    assert np.array([right, down, ahead]) == pytest.approx(-np.eye(3)[[0, 2, 1]])
    assert camera_to_body(Camera(roll_deg=90))[:, 0] == pytest.approx(down)


def test_quaternions_agree_with_scipy():
    turn = Rotation.from_rotvec([0.3, -1.2, 2.0])
    assert quaternion_matrix(tuple(turn.as_quat())) == pytest.approx(turn.as_matrix())


@pytest.mark.parametrize(("azimuth_deg", "camera"), [(20, 0), (28, 1), (81, 1), (83, None)])
def test_a_direction_belongs_to_the_camera_that_holds_it_best(azimuth_deg, camera):
    angle = np.radians(azimuth_deg)
    direction = np.array([np.sin(angle), -np.cos(angle), 0])
    assert sees((Camera(), Camera(azimuth_deg=50)), direction) == camera

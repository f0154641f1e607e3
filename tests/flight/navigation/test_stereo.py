import numpy as np
import pytest

from flight.interface.inputs import RelayedBearing
from flight.navigation.stereo import NoFixError, triangulate

TARGET_M = np.array([2e3, -9e3, 500.0])
OBSERVERS_M = np.array([[0, 0, 0], [5e3, 1e3, 0], [-20e3, 4e3, 9e3]], float)


def line(observer_m, direction, sigma_rad=1e-4, sigma_m=0.0):
    direction = np.array(direction) / np.linalg.norm(direction)
    return RelayedBearing(tuple(observer_m), tuple(direction), sigma_rad, sigma_m)


def test_two_lines_give_the_papers_midpoint_and_gap():
    ra, rb = OBSERVERS_M[:2]
    lines = [line(ra, TARGET_M - ra), line(rb, TARGET_M - rb + [10, 20, 60])]
    a, b = (np.array(each.direction_rtn) for each in lines)
    p = ra + a * ((a @ b * b - a) @ (ra - rb)) / (1 - (a @ b) ** 2)  # eqs. 2-6 to 2-9
    q = rb + b * ((a @ b * a - b) @ (rb - ra)) / (1 - (a @ b) ** 2)
    found = triangulate(lines)
    assert found.midpoint_m == pytest.approx((p + q) / 2)
    assert found.gap_m == pytest.approx(np.linalg.norm(p - q))
    assert not found.consistent


@pytest.mark.parametrize("count", [2, 3])
def test_the_covariance_matches_the_scatter(count):
    rng, squares, consistent = np.random.default_rng(0), [], 0
    for _ in range(600):
        lines = []
        for observer_m, sigma_rad in zip(OBSERVERS_M[:count], (1e-4, 1e-3, 3e-4), strict=False):
            sight = (TARGET_M - observer_m) / np.linalg.norm(TARGET_M - observer_m)
            lines.append(
                line(rng.normal(observer_m, 2), rng.normal(sight, sigma_rad), sigma_rad, 2)
            )
        found = triangulate(lines)
        error_m = found.position_m - TARGET_M
        squares.append(error_m @ np.linalg.solve(found.covariance_m2, error_m))
        consistent += found.consistent
    assert np.mean(squares) == pytest.approx(3, abs=0.3)
    assert consistent >= 596


def test_a_short_baseline_far_from_the_origin_keeps_its_precision():
    shift_m = np.array([4.2e7, 1e7, 0])
    found = triangulate([line(each + shift_m, TARGET_M - each) for each in OBSERVERS_M / 100])
    assert found.position_m - shift_m == pytest.approx(TARGET_M, abs=1e-3)


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        (None, "two or more"),
        (line([5e3, 0, 0], [0, -1, 0]), "are parallel"),
        (line([0, -9e3, 0], [0, 1, 0]), "are parallel"),
        (line([5e3, 0, 0], [-1e-4, -1, 0]), "too nearly parallel"),
        (line([5e3, 0, 0], [0.3, -1, 0]), "diverge"),
        (line([0, 0, 0], [0.3, -1, 0]), "one place"),
    ],
)
def test_lines_that_fix_nothing_say_why(second, reason):
    with pytest.raises(NoFixError, match=reason):
        triangulate([line([0, 0, 0], [0, -1, 0]), *([second] if second else [])])

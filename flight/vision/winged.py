"""Barely resolved: fit a blurred body and two wings, which takes the blur out of the span.

Applies from about 4 px, where the span first shows, to about 100 px. Second moments alone cannot
do it, since they shrink as the body outshines the wings. Loose priors on the proportions settle
whatever the pixels leave open, and the fit's covariance says how much that is.
"""

import math

import numpy as np
from msgspec import Struct
from scipy.special import ndtr

from flight.quantities import Array

# The unknowns. Lengths are in pixels, along the span (x) and across it (y).
_X, _Y, _SPAN, _WIDTH, _ROOT, _BODY_X, _BODY_Y, _LENGTH, _DEPTH, _BLUR, _WING, _BODY = range(12)

# Each as a share of the span: its usual value on a communications satellite, and its spread.
_PROPORTIONS = {
    _WIDTH: (0.13, 0.08),  # of a wing
    _ROOT: (0.2, 0.07),  # between the wings' inner ends
    _LENGTH: (0.15, 0.05),  # of the body
    _DEPTH: (0.15, 0.08),
    _BODY_X: (0.0, 0.02),  # of the body's lit part from the middle of the wings
    _BODY_Y: (0.0, 0.04),
}
_MODEL_ERROR = 0.01  # of each pixel's signal: no real blur is quite Gaussian
_MAX_STEPS = 14
_SETTLED_PX = 0.01


def _edge_matrix() -> Array:
    """From the unknowns to (low x, high x, low y, high y) of each wing and of the body."""
    unit = np.eye(12)
    x, y, span, width, root, body_x, body_y, length, depth = unit[:9]
    wing_sides = [y - width / 2, y + width / 2]
    body_ends = [x + body_x - length / 2, x + body_x + length / 2]
    return np.array([
        [x - span / 2, x - root / 2, *wing_sides],
        [x + root / 2, x + span / 2, *wing_sides],
        [*body_ends, y + body_y - depth / 2, y + body_y + depth / 2],
    ])  # fmt: skip


_EDGES = _edge_matrix()


class WingedFit(Struct, frozen=True):
    """The centre is midway between the wing tips, wherever the light falls on the body."""

    x_px: float
    y_px: float
    sigma_centre_px: float
    span_px: float
    sigma_span_px: float
    width_px: float
    wing_share: float  # of the light
    misfit: float  # what noise does not explain of the residual, as a share of the signal


def fit_winged(
    xy_px: Array,
    signal: Array,
    clipped: np.typing.NDArray[np.bool_],
    noise: float,
    span_px: float,
    blur_px: tuple[float, float],
) -> WingedFit:
    """Fit pixels at `xy_px` (2, n), from a first guess of the span and a blur with its sigma."""
    peak = float(signal.max())
    signal, noise = signal / peak, noise / peak
    sigma = np.sqrt(noise**2 + _MODEL_ERROR**2 * (np.abs(signal) * 0.9 + 0.01))
    state = np.zeros(12)
    state[[_SPAN, _BLUR]] = span_px, blur_px[0]
    for index, (usual, _) in _PROPORTIONS.items():
        state[index] = usual * span_px
    shapes = _model(state, xy_px)[1][[_WING, _BODY]]
    state[[_WING, _BODY]] = np.linalg.lstsq(shapes.T, signal)[0].clip(0.05)
    prior, expected = _priors(span_px, blur_px)

    def linearise(state: Array) -> tuple[Array, Array]:
        model, slopes = _model(state, xy_px)
        weight = np.where(clipped & (model > signal), 0, 1 / sigma)  # only a lower bound there
        residual = np.concatenate([(signal - model) * weight, expected - prior @ state])
        return residual, np.hstack([slopes * weight, prior.T])

    # Levenberg-Marquardt. SciPy's takes several times as long over a problem this small.
    residual, slopes = linearise(state)
    damping = 1e-3
    for _ in range(_MAX_STEPS):
        normal = slopes @ slopes.T + 1e-9 * np.eye(12)
        step = np.linalg.solve(normal + damping * np.diag(normal.diagonal()), slopes @ residual)
        trial = _possible(state + step)
        trial_residual, trial_slopes = linearise(trial)
        if trial_residual @ trial_residual >= residual @ residual:
            damping = max(10 * damping, 1e-3)
            continue
        state, residual, slopes, damping = trial, trial_residual, trial_slopes, damping / 10
        if abs(step[: _SPAN + 1]).max() < _SETTLED_PX:
            break

    count = len(signal)
    scale = max(1.0, residual @ residual / count)
    sigmas = np.sqrt(
        scale * np.linalg.inv(slopes @ slopes.T + 1e-9 * np.eye(12)).diagonal().clip(0)
    )
    unexplained = max(float(np.sum((residual[:count] * sigma) ** 2)) - count * noise**2, 0.0)
    wings = state[_WING] * state[_WIDTH] * (state[_SPAN] - state[_ROOT])
    body = state[_BODY] * state[_LENGTH] * state[_DEPTH]
    return WingedFit(
        x_px=float(state[_X]),
        y_px=float(state[_Y]),
        sigma_centre_px=float(max(sigmas[_X], sigmas[_Y])),
        span_px=float(state[_SPAN]),
        sigma_span_px=float(sigmas[_SPAN]),
        width_px=float(state[_WIDTH]),
        wing_share=float(wings / (wings + body)),
        misfit=math.sqrt(unexplained / (signal @ signal)),
    )


def _priors(span_px: float, blur_px: tuple[float, float]) -> tuple[Array, Array]:
    """Rows and targets, such that rows @ state - targets is in sigmas."""
    rows, targets = np.zeros((len(_PROPORTIONS) + 1, 12)), np.zeros(len(_PROPORTIONS) + 1)
    for row, (index, (usual, spread)) in zip(rows, _PROPORTIONS.items(), strict=False):
        row[[index, _SPAN]] = np.array([1, -usual]) / (spread * span_px)
    rows[-1, _BLUR], targets[-1] = 1 / blur_px[1], blur_px[0] / blur_px[1]
    return rows, targets


def _possible(state: Array) -> Array:
    state[_SPAN] = max(state[_SPAN], 0.5)
    sizes = [_WIDTH, _LENGTH, _DEPTH]
    state[sizes] = np.maximum(state[sizes], 0.02 * state[_SPAN])
    state[_ROOT] = min(max(state[_ROOT], 0), 0.8 * state[_SPAN])
    state[_BLUR] = max(state[_BLUR], 0.3)
    state[_WING:] = np.maximum(state[_WING:], 1e-4)
    return state


def _model(state: Array, xy_px: Array) -> tuple[Array, Array]:
    """The pixels (n), and their slopes (12, n) with respect to the unknowns."""
    blur_px = state[_BLUR]
    z = ((_EDGES @ state)[:, :, None] - xy_px[[0, 0, 1, 1]]) / blur_px
    below = ndtr(z)
    along, across = below[:, 1] - below[:, 0], below[:, 3] - below[:, 2]
    boxes = along * across
    brightness = state[[_WING, _WING, _BODY]]
    by_edge = np.exp(-0.5 * np.minimum(z * z, 60)) * np.stack([-across, across, -along, along], 1)
    by_edge *= brightness[:, None, None] / (blur_px * math.sqrt(math.tau))
    slopes = _EDGES.reshape(12, 12).T @ by_edge.reshape(12, -1)
    slopes[_BLUR] = -(by_edge * z).sum(axis=(0, 1))
    slopes[_WING], slopes[_BODY] = boxes[0] + boxes[1], boxes[2]
    return brightness @ boxes, slopes

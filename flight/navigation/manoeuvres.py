"""The evidence that a neighbour has burnt, for each recent time and each kind of burn.

This is Willsky and Jones's generalised likelihood ratio, made Bayesian. A filter that knows of no
burn carries along what one would have done to its error by now, its signature. The innovations are
correlated with each signature, which gives the odds on that burn and its size, exactly while the
problem is linear: in a gap between sightings, or along the line of sight, as well as in plain view.
"""

import functools
import math

import numpy as np
from msgspec import Struct, structs

from flight.common.quantities import DAY_S, HOUR_S, Array
from flight.navigation import dynamics
from flight.navigation import estimate as layout
from flight.navigation.ekf import Innovation

# One sigma in R, T and N, m/s.
KINDS_MPS = np.array(
    [
        [0.001, 0.001, 0.001],  # wheel unloading
        [0.006, 0.006, 0.006],  # a trim
        [0.002, 0.04, 0.002],  # east-west
        [0.06, 0.015, 0.06],  # an electric arc
        [0.3, 0.3, 0.3],  # anything else
        [0.05, 0.04, 2.0],  # north-south, with what spills into the plane
    ]
)
EAST_WEST, NORTH_SOUTH = 2, 5
ANY_OTHER = 4  # from this row on, a burn changes the whole relative orbit

MAX_ONSETS = 32
MEMORY_S = 2 * DAY_S  # by then a burn has shown, or is taken into the covariance by its odds
STEP_S = 0.5 * HOUR_S  # between onsets when they are new
COARSENING_S = 6 * HOUR_S  # old onsets are spaced in proportion to their age plus this

_SIGMAS = KINDS_MPS.T[:, :, None]  # by axis and kind, for any onset
_OUTER, _IDENTITY = _SIGMAS[:, None] * _SIGMAS, np.eye(3)[:, :, None, None]


class Onsets(Struct, frozen=True):
    """The m times at which a burn is supposed, oldest first, for a filter of n states."""

    times_s: Array
    spans_s: Array  # the time that each stands for
    priors: Array  # (kinds, m): the chance of such a burn, before the evidence below
    signatures: Array  # (m, n, 6): the error now for each m/s, then its change for a second sooner
    information: Array  # (m, 3, 3)
    correlations: Array  # (m, 3): of the innovations with the signatures


class Evidence(Struct, frozen=True):
    """For each kind and onset: the odds against no burn at all, and the burn if it was that one."""

    log_odds: Array  # (kinds, m)
    dv_mps: Array  # (kinds, m, 3)
    covariances: Array  # (kinds, m, 3, 3)

    @property
    def total_log_odds(self) -> float:
        return _log_sum(self.log_odds)

    @property
    def chances(self) -> Array:
        """Of each; what they leave of one is the chance of no burn."""
        chances: Array = np.exp(self.log_odds - np.logaddexp(self.total_log_odds, 0))
        return chances

    @property
    def shares(self) -> Array:
        """The chances, given that there was a burn."""
        shares: Array = np.exp(self.log_odds - self.total_log_odds)
        return shares

    @property
    def size_mps(self) -> float:
        return float((self.shares * np.linalg.norm(self.dv_mps, axis=2)).sum())


def since(from_s: float, to_s: float, states: int, rates_per_day: Array) -> Onsets:
    """Onsets across a time in which nothing was measured."""
    span_s = min(to_s - from_s, MEMORY_S)
    count = min(max(1, round(span_s / STEP_S)), MAX_ONSETS)
    spans_s = np.full(count, span_s / count)
    ages_s = span_s - spans_s.cumsum() + spans_s / 2
    signatures = np.zeros((count, states, 6))
    signatures[:, layout.MOTION] = _fresh_signatures(span_s, count)
    priors = rates_per_day[:, None] * spans_s / DAY_S
    nothing = np.zeros((count, 3, 3)), np.zeros((count, 3))
    return Onsets(to_s - ages_s, spans_s, priors, signatures, *nothing)


@functools.lru_cache(maxsize=8)
def _fresh_signatures(span_s: float, count: int) -> Array:
    ages_s = span_s * (np.arange(count, 0, -1) - 0.5) / count
    now, later, sooner = (
        dynamics.cw_transition(ages_s + each)[:, :, 3:] for each in (0, -0.5, 0.5)
    )
    return np.concatenate([now, sooner - later], axis=2)


def extended(onsets: Onsets, derivative: Array, new: Onsets) -> Onsets:
    """Carried through a prediction, whose `derivative` is (6, n), and joined by its onsets."""
    signatures = onsets.signatures.copy()
    signatures[:, layout.MOTION] = derivative @ onsets.signatures
    times_s = np.concatenate([onsets.times_s, new.times_s])
    spans_s = np.concatenate([onsets.spans_s, new.spans_s])
    priors = np.hstack([onsets.priors, new.priors])
    kept = np.arange(len(times_s))
    while len(kept) > MAX_ONSETS:  # where they are densest for their age, one stands for two
        pairs_s = spans_s[kept[:-1]] + spans_s[kept[1:]]
        index = int((pairs_s / (times_s[-1] - times_s[kept[1:]] + COARSENING_S))[:-1].argmin())
        gone, heir = sorted(kept[index : index + 2].tolist(), key=spans_s.__getitem__)
        spans_s[heir] += spans_s[gone]
        priors[:, heir] += priors[:, gone]
        kept = kept[kept != gone]
    joined = (
        np.concatenate([signatures, new.signatures]),
        np.concatenate([onsets.information, new.information]),
        np.concatenate([onsets.correlations, new.correlations]),
    )
    return _only(Onsets(times_s, spans_s, priors, *joined), kept)


def expired(onsets: Onsets, now_s: float) -> tuple[Onsets, Onsets]:
    """Those that are too old to keep, and the rest."""
    indices = np.arange(len(onsets.times_s))
    old = onsets.times_s < now_s - MEMORY_S
    return _only(onsets, indices[old]), _only(onsets, indices[~old])


def _only(onsets: Onsets, kept: np.ndarray) -> Onsets:
    times_s, spans_s, priors, *rest = structs.astuple(onsets)
    return Onsets(times_s[kept], spans_s[kept], priors[:, kept], *(each[kept] for each in rest))


def informed(onsets: Onsets, innovation: Innovation) -> Onsets:
    seen = innovation.jacobian @ onsets.signatures[:, :, :3]
    weighted = seen.mT @ innovation.weights
    return structs.replace(
        onsets,
        information=onsets.information + weighted @ seen,
        correlations=onsets.correlations + weighted @ innovation.values,
    )


def through(onsets: Onsets, matrix: Array) -> Onsets:
    """After a change of the filter that multiplies its error by `matrix`."""
    return structs.replace(onsets, signatures=matrix @ onsets.signatures)


def evidence(onsets: Onsets) -> Evidence:
    log_odds, (p, q, r, a, d, f) = _weighed(onsets)
    s = p * r - q
    xy, xz, yz = -p / d - s * r / f, s / f, -r / f
    rows = [[1 / a + p * p / d + s * xz, xy, xz], [xy, 1 / d - r * yz, yz], [xz, yz, 1 / f]]
    covariances = (_OUTER * np.array(rows)).transpose(2, 3, 0, 1)
    dv_mps = np.einsum("kmij,mj->kmi", covariances, onsets.correlations)
    return Evidence(log_odds, dv_mps, covariances)


def total_log_odds(onsets: Onsets) -> float:
    """That of `evidence`, which is all that most cycles need."""
    return _log_sum(_weighed(onsets)[0])


def _log_sum(logs: Array) -> float:
    return float(np.logaddexp.reduce(logs, axis=None, initial=-math.inf))


def _weighed(onsets: Onsets) -> tuple[Array, tuple[Array, ...]]:
    """In units of each kind's sigmas, a burn's information is the identity plus the onset's.

    That is factored as L D L', which for so many small matrices is far quicker than LAPACK.
    """
    (a, b, c), (_, d, e), (_, _, f) = _OUTER * onsets.information.T[:, :, None] + _IDENTITY
    p, q = b / a, c / a
    d = np.maximum(d - p * b, 1)
    r = (e - p * c) / d
    f = np.maximum(f - q * c - r * r * d, 1)
    x, y, z = _SIGMAS * onsets.correlations.T[:, None]
    y = y - p * x
    z = z - q * x - r * y
    gain = x * x / a + y * y / d + z * z / f - np.log(a * d * f)
    return np.log(onsets.priors + 1e-300) + gain / 2, (p, q, r, a, d, f)


def spent(onsets: Onsets, found: Evidence) -> Onsets:
    """With the evidence used up. What it had ruled out stays unlikely, and no larger than it was.

    An old onset's signature is nearly a change of scale, so with no information on its size, any
    small misfit could be laid to a large burn there, and would double the range.
    """
    return structs.replace(
        onsets,
        priors=np.minimum(onsets.priors, np.exp(found.log_odds.clip(max=0))),
        correlations=np.zeros_like(onsets.correlations),
    )


def error_moments(onsets: Onsets, found: Evidence, chances: Array) -> tuple[Array, Array]:
    """The mean of the filter's error, and its mean square, if burns have these chances."""
    kicks, slips = onsets.signatures[:, :, :3], onsets.signatures[:, :, 3:]
    dv_mps = chances[..., None] * found.dv_mps
    squares = chances[..., None, None] * found.covariances
    squares = (squares + dv_mps[..., :, None] * found.dv_mps[..., None, :]).sum(axis=0)
    # A burn fell anywhere in its onset's span.
    slipped = squares * (onsets.spans_s**2 / 12)[:, None, None]
    weighted = np.concatenate([kicks @ squares, slips @ slipped], axis=2)
    mean = (kicks @ dv_mps.sum(axis=0)[:, :, None]).sum(axis=0)[:, 0]
    return mean, np.tensordot(weighted, onsets.signatures, ((0, 2), (0, 2)))

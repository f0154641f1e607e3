"""Where an image points, from its stars alone. Flight has the bus's attitude to start from."""

import itertools
import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import tetra3rs
from msgspec import Struct

from flight.common.quantities import Array
from flight.interface.camera import Camera
from flight.vision.detector import Sources
from flight.vision.geometry import field_radius_rad, to_directions
from flight.vision.points.catalogue import Stars, stars_around, unit_vectors
from flight.vision.sky.celestial_masks import explained

FIELDS_DEG = (3.0, 120.0)  # narrower needs fainter stars than the catalogue has
UNSOLVED = (
    "no attitude: it takes five or more stars, a focal length right to 10 %, and a field of "
    f"{FIELDS_DEG[0]:g} to {FIELDS_DEG[1]:g} deg"
)

_MAX_SOURCES = 60
_MIN_SOURCES = 5
_PART_OF_FIELD = 0.65  # its patterns take some seconds to make,
_MIN_SOURCES_OF_PART = 10  # and need more stars
_FOCAL_TOLERANCE = 0.1  # the length printed on a lens is this good
_MAX_PATTERNS = 200_000  # bounds a hopeless search by work, the same on every machine
_CATALOGUE_MAGNITUDE = 10.0
_FAINTEST_MAGNITUDE = 8.0  # of a reported point; colour and variability take up the rest
_MATCH_RESIDUALS = 4.0


class Attitude(Struct, frozen=True):
    """Of the boresight, in the ICRS. Roll is the angle of the image's up, east of north."""

    ra_deg: float
    dec_deg: float
    roll_deg: float
    stars: int
    residual_arcsec: float
    focal_px: float  # as the stars show it
    mirrored: bool


def solve(
    sources: Sources, camera: Camera, deeper: Iterable[Array] = ()
) -> tuple[Attitude, list[int]] | None:
    """The attitude and the indices of the sources that are no stars, if the stars are known.

    `deeper` yields other lists of the picture's stars to try, as rows of u, v and flux.
    """
    field = math.degrees(2 * math.atan(camera.width_px / 2 / camera.focal_px))
    if not FIELDS_DEG[0] <= field <= FIELDS_DEG[1]:
        return None
    listed = np.column_stack([sources.centres_px(), [light.flux for light in sources.lights]])
    lists = (_ideal(each, camera) for each in itertools.chain([listed], deeper))
    if not (solution := _search(lists, camera, field)):
        return None
    found, used = solution
    attitude = Attitude(
        ra_deg=found.ra_deg,
        dec_deg=found.dec_deg,
        roll_deg=(found.roll_deg + 180) % 360,  # the solver's is that of the image's down
        stars=found.num_matches,
        residual_arcsec=found.rmse_arcsec,
        focal_px=camera.width_px / 2 / math.tan(math.radians(found.fov_deg / 2)),
        mirrored=found.parity_flip,
    )
    if not sources.lights:
        return attitude, []
    ours = _ideal(listed, camera)
    directions, fluxes = _directions(found, ours), ours[:, 2]
    axis = found.rotation_matrix_icrs_to_camera[2]
    radius_rad = (1 + _FOCAL_TOLERANCE) * field_radius_rad(camera)
    stars = stars_around(axis, radius_rad, np.zeros(3), _CATALOGUE_MAGNITUDE)

    matched = used[found.matched_centroids.astype(int)]
    nearest = (_directions(found, matched) @ stars.directions_eci.T).argmax(axis=1)
    zero_point = np.median(stars.magnitudes[nearest] + 2.5 * np.log10(matched[:, 2]))
    magnitudes = zero_point - 2.5 * np.log10(fluxes)
    bright = np.flatnonzero(magnitudes < _FAINTEST_MAGNITUDE)
    slack_rad = _MATCH_RESIDUALS * math.radians(found.rmse_arcsec / 3600)
    seen, radii_rad = (
        Stars(directions[bright], magnitudes[bright]),
        sources.radii_px() / camera.focal_px,
    )
    known = explained(seen, radii_rad[bright], [(stars, slack_rad)])
    return attitude, bright[~known].tolist()


def _search(
    lists: Iterable[Array], camera: Camera, field: float
) -> tuple[tetra3rs.SolveResult, Array] | None:
    """Each list in turn; then among smaller patterns, which fit into a part of the field."""
    first, second = itertools.tee(each for each in lists if len(each) >= _MIN_SOURCES)
    part = max(_PART_OF_FIELD * field, FIELDS_DEG[0])
    tries = itertools.chain(
        ((field, each) for each in first),
        ((part, each) for each in second if len(each) >= _MIN_SOURCES_OF_PART),
    )
    for pattern_deg, sources in tries:
        found = _database(pattern_deg).solve_from_centroids(
            sources[:_MAX_SOURCES],
            fov_estimate_deg=field,
            fov_max_error_deg=_FOCAL_TOLERANCE * field,
            image_shape=(camera.height_px, camera.width_px),
            solve_timeout_ms=None,
            max_patterns_checked=_MAX_PATTERNS,
        )
        if isinstance(found, tetra3rs.SolveResult):
            return found, sources
    return None


def _ideal(sources: Array, camera: Camera) -> Array:
    """As a centred pinhole would place them."""
    rays = to_directions(camera, sources[:, :2])
    return np.column_stack([camera.focal_px * rays[:, :2] / rays[:, 2:], sources[:, 2].clip(1e-9)])


def _directions(found: tetra3rs.SolveResult, ideal: Array) -> Array:
    return unit_vectors(*np.radians(found.pixel_to_world(*np.ascontiguousarray(ideal.T[:2]))))


@lru_cache(maxsize=2)
def _database(field: float) -> tetra3rs.SolverDatabase:
    return tetra3rs.SolverDatabase.generate_from_gaia(max_fov_deg=field)

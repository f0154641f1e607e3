"""Where an image points, from its stars alone. Flight has the bus's attitude to start from."""

import math
from functools import lru_cache

import numpy as np
import tetra3rs
from msgspec import Struct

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


def solve(sources: Sources, camera: Camera) -> tuple[Attitude, list[int]] | None:
    """The attitude and the indices of the sources that are no stars, if the stars are known."""
    field = math.degrees(2 * math.atan(camera.width_px / 2 / camera.focal_px))
    if len(sources.lights) < _MIN_SOURCES or not FIELDS_DEG[0] <= field <= FIELDS_DEG[1]:
        return None
    rays = to_directions(camera, sources.centres_px())
    ideal_px = camera.focal_px * rays[:, :2] / rays[:, 2:]
    fluxes = np.array([light.flux for light in sources.lights]).clip(1e-9)
    found = _database(field).solve_from_centroids(
        np.column_stack([ideal_px, fluxes])[:_MAX_SOURCES],
        fov_estimate_deg=field,
        fov_max_error_deg=_FOCAL_TOLERANCE * field,
        image_shape=(camera.height_px, camera.width_px),
        solve_timeout_ms=None,
        max_patterns_checked=_MAX_PATTERNS,
    )
    if not isinstance(found, tetra3rs.SolveResult):
        return None
    attitude = Attitude(
        ra_deg=found.ra_deg,
        dec_deg=found.dec_deg,
        roll_deg=(found.roll_deg + 180) % 360,  # the solver's is that of the image's down
        stars=found.num_matches,
        residual_arcsec=found.rmse_arcsec,
        focal_px=camera.width_px / 2 / math.tan(math.radians(found.fov_deg / 2)),
        mirrored=found.parity_flip,
    )
    directions = unit_vectors(*np.radians(found.pixel_to_world(*np.ascontiguousarray(ideal_px.T))))
    axis = found.rotation_matrix_icrs_to_camera[2]
    radius_rad = (1 + _FOCAL_TOLERANCE) * field_radius_rad(camera)
    stars = stars_around(axis, radius_rad, np.zeros(3), _CATALOGUE_MAGNITUDE)

    matched = found.matched_centroids.astype(int)
    nearest = (directions[matched] @ stars.directions_eci.T).argmax(axis=1)
    zero_point = np.median(stars.magnitudes[nearest] + 2.5 * np.log10(fluxes[matched]))
    magnitudes = zero_point - 2.5 * np.log10(fluxes)
    bright = np.flatnonzero(magnitudes < _FAINTEST_MAGNITUDE)
    slack_rad = _MATCH_RESIDUALS * math.radians(found.rmse_arcsec / 3600)
    seen, radii_rad = (
        Stars(directions[bright], magnitudes[bright]),
        sources.radii_px() / camera.focal_px,
    )
    known = explained(seen, radii_rad[bright], [(stars, slack_rad)])
    return attitude, bright[~known].tolist()


@lru_cache(maxsize=2)
def _database(field: float) -> tetra3rs.SolverDatabase:
    return tetra3rs.SolverDatabase.generate_from_gaia(max_fov_deg=field)

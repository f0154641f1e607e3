"""One frame in flight: where it points, what in it is no star, and what it was worth."""

import math
import zlib
from typing import Literal

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from flight.interface.camera import Camera
from flight.interface.inputs import Frame, View
from flight.vision.background import BLOCK_PX, Indices, Mask, survey
from flight.vision.calibration.inspector import Inspector
from flight.vision.calibration.starlight import deepest_magnitude
from flight.vision.detector import Detector, Sources, describe, find_sources, sources_of
from flight.vision.geometry import camera_to_body, field_radius_rad, to_directions, to_pixels
from flight.vision.parameters import VisionParameters
from flight.vision.points.catalogue import Stars, stars_around
from flight.vision.sightings import Candidate, Pointing, sight
from flight.vision.sky import celestial_masks
from flight.vision.sky.celestial_masks import Heavens
from flight.vision.sky.sun_frames import measured_glare_rad

# About a cue, in so little sky, a cosmic ray or a star that the catalogue has wrong is rare.
CUE_RAD, CUED_MAGNITUDE = math.radians(3), 6.5

_MAX_NOISE = 0.05  # of full scale: no working sensor is this noisy where it is darkest
_BLINDED_SHARE = 0.25  # of the frame, lost to glare
_SLIVER_SHARE = 0.01  # of the frame; so little is a lit boom or limb, or lies too near the Sun
_BLEND_BLURS = 2.5  # two stars that show as one point lie this far from its middle at most
_PLANET_SLACK_RAD = math.radians(0.3)  # the error of the mean elements
_MAX_STRANGERS = 4  # more unknown points than this, with no star fit, are stars misplaced
_STARS_A_SOURCE = 2  # allows for glare that deepens across a frame, and for stars that merge
_CANDIDATES_A_STAR = 8  # of the catalogue's round the field; enough unless most of it is masked
_BRIGHTEST_STAR_MAGNITUDE = -2.0  # Sirius, and the error of a magnitude judged from the SNR
_FAINTEST_SHAPE = 0.1  # of full scale; any sunlit surface burns out an exposure meant for stars


class Calibration(Struct, frozen=True):
    """What the stars of one frame tell about its camera, for the rest of the cycle."""

    pointing: Pointing
    blur_px: float | None
    stars: Stars  # in and round its field


class Look(Struct, frozen=True):
    view: View
    candidates: list[Candidate]
    calibration: Calibration | None


def look(
    frame: Frame,
    index: int,
    camera: Camera,
    heavens: Heavens,
    known: Calibration | None,
    parameters: VisionParameters,
    inspector: Inspector,
    detector: Detector | None,
) -> Look:
    full_scale = 2**camera.bits - 1
    slack_rad = math.radians(parameters.attitude_tolerance_deg)
    beyond = celestial_masks.beyond_rim_blocks(camera, slack_rad)
    picture = survey(frame.pixels, full_scale, parameters.least_noise_fraction * full_scale, beyond)
    digest = zlib.crc32(picture.brightest.data) or 1
    if picture.brightest.max() > full_scale or picture.sky_noise > _MAX_NOISE * full_scale:
        return Look(View(frame.camera, frame.exposure_s, "rejected", 0, digest), [], known)

    # The body turns with the orbit, so a camera's pointing is steady in RTN, not in ECI.
    rtn_to_eci = heavens.rtn_to_eci_at(frame.time_s)
    sun_rtn = heavens.sun @ rtn_to_eci
    by_bus = Pointing(heavens.body_to_rtn @ camera_to_body(inspector.camera), sun_rtn)
    pointing = known.pointing if known else by_bus
    camera_to_eci = rtn_to_eci @ pointing.camera_to_rtn

    earth, discs = celestial_masks.disc_blocks(camera, camera_to_eci, heavens)
    sun = heavens.sun @ camera_to_eci
    if beyond is not None:
        discs |= beyond
    glare = celestial_masks.glare_blocks(picture, camera, sun, earth)
    blur_px = known.blur_px if known else None
    faintest = _FAINTEST_SHAPE * full_scale * (frame.exposure_s > camera.star_exposure_s / 2)
    masked = discs | glare | inspector.own_blocks(picture, discs, glare)
    if detector:
        sources = sources_of(detector(frame.pixels, camera, parameters), picture, masked)
    else:
        sources = find_sources(picture, parameters, masked, blur_px, faintest)
    fluxes_per_s = np.array([light.flux for light in sources.lights]) / frame.exposure_s
    field = camera_to_eci[:, 2], field_radius_rad(camera) + slack_rad
    stars = known.stars if known else stars_around(*field, heavens.velocity_mps)
    fit = inspector.fit(sources.lights, frame.exposure_s, camera_to_eci, stars)
    camera = inspector.camera  # until here a rough one, for which the masks' rays are kept
    rays = to_directions(camera, sources.centres_px())
    if fit and not known:
        camera_to_eci = fit.camera_to_eci
        camera_to_rtn = rtn_to_eci.T @ camera_to_eci
        pointing = Pointing(camera_to_rtn, sun_rtn, fit.sigma_rad, fit.zero_magnitude_flux)
        known = Calibration(pointing, sources.blur_px, stars)

    sky = _Sky(rays @ camera_to_eci.T, [(stars, 0.0), (heavens.planets, _PLANET_SLACK_RAD)])
    cosines = rays @ (np.reshape(heavens.cues_rtn, (-1, 3)) @ pointing.camera_to_rtn).T
    cued = (cosines > math.cos(CUE_RAD)).any(axis=1) & bool(known)
    if known:
        magnitudes = -2.5 * np.log10((fluxes_per_s / pointing.zero_flux_per_s).clip(1e-9))
        strangers = _strangers(sources, magnitudes, cued, sky, camera, parameters)
    else:
        limit = deepest_magnitude(camera, frame.exposure_s)
        shown = _counted_limit(len(rays), stars, camera_to_eci, camera, masked)
        strangers = _strangers_unaided(sources, min(limit, shown), sky, parameters)
    least_snrs = np.where(cued, parameters.min_snr, parameters.min_sighting_snr)
    sure = [i for i in strangers.tolist() if sources.lights[i].snr >= least_snrs[i]]
    if camera.lens == "fisheye":  # glare is steep in it, and shows an edge where a mask cuts it
        sure = [i for i in sure if sources.lights[i].saturated or not sources.lights[i].grazing]
    wanted = sure[: parameters.max_sightings]
    for i in wanted:  # or several neighbours in one frame would each pass for a star like the rest
        sources.peers.leave_out(sources.lights[i])
    # What is burnt out gives no size, and its shape is slow to fit; a short exposure will follow.
    # Lit from the side, a neighbour shows a shape that is not its own.
    cos_phases = -rays @ (sun_rtn @ pointing.camera_to_rtn)
    side_lit = cos_phases < math.cos(math.radians(parameters.max_size_phase_deg))
    burnt_out = parameters.max_size_overexposure * full_scale
    plain = [i for i in wanted if side_lit[i] or sources.lights[i].peak > burnt_out]
    shaped = (i for i in wanted if i not in plain)
    detections = describe(sources, parameters, shaped, no_stars=True, lit=True)
    candidates = [
        sight(detection, frame, index, camera, pointing)
        for detection in (*detections, *(sources.lights[i] for i in plain))
    ]

    condition: Literal["sky", "dark", "blinded"] = "dark"
    wide, glare_rad = camera.lens == "fisheye", 0.0
    sunny = wide and celestial_masks.shows_sun(picture, camera, sun)
    washed_share = np.count_nonzero(glare & ~discs) / glare.size
    if washed_share > _BLINDED_SHARE:
        condition = "blinded"
    elif fit or sunny or celestial_masks.shows_earth(picture, earth):
        condition = "sky"
        if sunny or (wide and washed_share > _SLIVER_SHARE):
            glare_rad = measured_glare_rad(picture, masked, sun, frame, camera, parameters)
    view = View(
        frame.camera,
        frame.exposure_s,
        condition,
        fit.stars if fit else 0,
        digest,
        glare_rad=glare_rad,
    )
    return Look(view, candidates, known)


class _Sky(Struct, frozen=True):
    """Where the sources lie, and what is known to lie there."""

    directions_eci: Array
    known: list[tuple[Stars, float]]

    def unexplained(self, chosen: Indices, magnitudes: Array, radii_rad: Array) -> Indices:
        seen = Stars(self.directions_eci[chosen], magnitudes[chosen])
        return chosen[~celestial_masks.explained(seen, radii_rad[chosen], self.known)]


def _strangers(
    sources: Sources,
    magnitudes: Array,
    cued: Mask,
    sky: _Sky,
    camera: Camera,
    parameters: VisionParameters,
) -> Indices:
    """With a star fit, a star must lie under the source and match its brightness."""
    blend_px = _BLEND_BLURS * (sources.blur_px or parameters.blur_px)
    radii_rad = sources.radii_px().clip(blend_px) / camera.focal_px
    bright = np.flatnonzero(
        (magnitudes < parameters.faintest_magnitude) | cued & (magnitudes < CUED_MAGNITUDE)
    )
    return sky.unexplained(bright, magnitudes, radii_rad)


def _counted_limit(
    count: int, stars: Stars, camera_to_eci: Array, camera: Camera, masked: Mask
) -> float:
    """The faintest magnitude that a frame with so few sources can have reached.

    Had it gone deeper, it would hold the stars that lie in its open sky.
    """
    rank = _STARS_A_SOURCE * (count + 1)
    rays = stars.directions_eci[: _CANDIDATES_A_STAR * rank] @ camera_to_eci
    ahead = np.flatnonzero(rays[:, 2] > math.cos(field_radius_rad(camera)))
    blocks = to_pixels(camera, rays[ahead])[:, ::-1] // BLOCK_PX
    inside = ((blocks >= 0) & (blocks < masked.shape)).all(axis=1)
    in_open = ahead[inside][~masked[tuple(blocks[inside].astype(int).T)]]
    return float(stars.magnitudes[in_open[rank]]) if rank < len(in_open) else math.inf


def _strangers_unaided(
    sources: Sources, limit: float, sky: _Sky, parameters: VisionParameters
) -> Indices:
    """Without one, any star within the bus's error will do if the exposure could show it so."""
    snr = np.array([light.snr for light in sources.lights])
    magnitudes = limit - 2.5 * np.log10(snr / parameters.min_snr)
    radii_rad = np.full(len(snr), math.radians(parameters.attitude_tolerance_deg))
    unknown = sky.unexplained(np.arange(len(snr)), magnitudes, radii_rad)
    starlike = magnitudes[unknown] > _BRIGHTEST_STAR_MAGNITUDE
    return unknown if starlike.sum() <= _MAX_STRANGERS else unknown[~starlike]

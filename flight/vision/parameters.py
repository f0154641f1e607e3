"""The detector's part of the parameter table."""

from typing import Annotated

from msgspec import Meta, Struct

from flight.common.quantities import NonNegative, Positive


class VisionParameters(Struct, frozen=True, forbid_unknown_fields=True):
    max_sightings: Annotated[int, Meta(ge=1, le=256)] = 32  # a cycle; twice the track limit
    min_snr: Positive = 7.0  # noise alone stays below this in millions of pixels
    min_sighting_snr: Positive = 14.0  # from here up, a cosmic ray shows that it is too sharp
    blur_px: Positive = 0.9  # sigma; assumed until stars show the real one
    max_frame_age_s: Positive = 30.0  # from the cycle's time; a neighbour has hardly moved
    attitude_tolerance_deg: Positive = 0.5  # the spacecraft's 0.1 deg, the mounting, and room
    min_stars: Annotated[int, Meta(ge=4)] = 6  # a fit on fewer could be chance
    # Of a reported point. The catalogue ends at 7; colour and variability take up the rest.
    faintest_magnitude: Annotated[float, Meta(le=7)] = 5.0
    max_size_phase_deg: Annotated[float, Meta(ge=0, le=180)] = 75.0  # beyond, wings are dark
    max_size_overexposure: Positive = 3.0  # times full scale; beyond, no shape is fitted
    least_noise_fraction: NonNegative = 0.0  # of full scale; for frames that were compressed
    # Sigma of a data sheet's focal length; its centre and distortion are doubted in proportion.
    sigma_lens_fraction: Annotated[float, Meta(ge=1e-5, le=0.05)] = 0.02
    learn_cameras: bool = True  # from the stars; not on a bench, where there are none

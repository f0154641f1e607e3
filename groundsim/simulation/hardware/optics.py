"""What the simulated cameras are really like. Flight is told none of it."""

from typing import Annotated

from msgspec import Meta, Struct

from flight.common.quantities import Fraction, NonNegative, Positive


class Optics(Struct, frozen=True, forbid_unknown_fields=True):
    """The default suits a small back-lit CMOS sensor behind a hooded 5 mm f/2.8 lens."""

    capped: bool = False
    blur_px: Annotated[float, Meta(gt=0, le=20)] = 0.9  # sigma
    aperture_mm: Positive = 1.8
    throughput: Fraction = 0.5  # of the glass, times quantum efficiency
    full_scale_e: Positive = 8000.0
    black_fraction: Fraction = 1 / 64  # of full scale, so that noise is not cut off at zero
    read_noise_e: Positive = 4.0
    dark_e_per_s: NonNegative = 2.0
    hot_pixel_fraction: Annotated[float, Meta(ge=0, le=0.05)] = 2e-5
    hot_pixel_e_per_s: Positive = 600.0  # the median; they spread over a factor of ten or so
    cosmic_rays_per_s: Annotated[float, Meta(ge=0, le=1e4)] = 4.0  # a few times the quiet rate
    veiling_fraction: Fraction = 2e-4  # of the light in the frame, spread evenly over it
    sun_scatter: NonNegative = 1e-4  # share of sunlight a steradian, one radian from the Sun
    hood_fade_deg: Positive = 1.2  # glare falls by e for each such step of the Sun out of frame
    planets: bool = True

"""The filter's and the tracker's parts of the parameter table."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from flight.common.quantities import Fraction, NonNegative, Positive

Size = tuple[float, float]  # a span in metres, and its sigma as a fraction


class FilterParameters(Struct, frozen=True, forbid_unknown_fields=True):
    model: Literal["full", "cw"] = "full"  # "cw" is Kawase's plain filter

    # What is believed of a new neighbour.
    # Spans are two lognormals, fitted to the 312 station-kept satellites in McDowell's GCAT.
    size_m: Positive = 31.5  # the median of the usual ones
    sigma_size_fraction: Fraction = 0.22
    small_share: Annotated[float, Meta(ge=0, lt=1)] = 0.24  # of the fleet, for the rest
    small_size_m: Positive = 17.0
    sigma_small_fraction: Positive = 0.7
    sigma_brightness_fraction: Positive = 0.45  # of a span from brightness: a magnitude
    sigma_area_to_mass_m2pkg: NonNegative = 0.015  # Cr A/m runs from about 0.02 to 0.06
    unranged_range_m: Positive = 15e3  # a first guess, good to a factor of e
    sigma_speed_mps: Positive = 1.0  # the relative speed inside a shared slot

    # Pointing, where no stars correct it.
    sigma_attitude_bias_deg: NonNegative = 0.04  # the spacecraft holds 0.1 deg
    sigma_mounting_deg: NonNegative = 0.03  # of each camera
    sigma_jitter_deg: NonNegative = 0.015
    sigma_centre_m: NonNegative = 1.5  # from the centre of the image to the centre of mass

    # What the dynamics leave out.
    acceleration_noise_mps1p5: NonNegative = 1e-7  # radiation pressure on a body that is no sphere
    tide_noise_per_s1p5: NonNegative = 2e-11  # Sun and Moon, for each metre of the relative ellipse
    burn_error_fraction: Fraction = 0.03  # of our avoidance burns, on each axis

    # Station keeping. Ours is larger than an avoidance burn, and so better calibrated.
    keeping_error_fraction: Fraction = 0.015  # of the size of our announced burns
    keeping_pointing_deg: NonNegative = 0.5  # of their direction
    keeping_noise_mps1p5: NonNegative = 4e-6  # wheels unloaded by 1 mm/s, once or twice a day
    sigma_arc_mps: Positive = 0.07  # an electric arc, of which there are about two a day
    slot_reach_m: Positive = 200e3  # across a box of +- 0.1 deg, corner to corner
    # Full scales a second from a star of magnitude 0, for star-aided sightings that come with no
    # `brightness_suns`.
    zero_magnitude_flux_per_s: Positive = 4.5


class TrackerParameters(Struct, frozen=True, forbid_unknown_fields=True):
    max_tracks: Annotated[int, Meta(ge=1, le=64)] = 16
    max_candidates: Annotated[int, Meta(ge=1, le=64)] = 24  # tracks not yet confirmed
    confirm_hits: Annotated[int, Meta(ge=3, le=16)] = 4  # one more than any orbit can be fitted to
    gate_sigmas: Positive = 4.5  # loses one good bearing in 25,000
    burn_strikes: Annotated[int, Meta(ge=2, le=16)] = 3  # rejected in a row, to start again
    sigma_neighbour_burn_mps: Positive = 0.1  # has no effect, but stored tables hold it
    sigma_largest_burn_mps: Positive = 0.6  # likewise
    drop_after_h: Positive = 48.0  # longer than any blinding or gap between cameras

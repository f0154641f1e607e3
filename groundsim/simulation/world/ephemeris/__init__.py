"""A user's ephemeris, flown as the truth."""

from groundsim.world.ephemeris.flown import EphemerisOrbit

__all__ = ["EphemerisOrbit"]

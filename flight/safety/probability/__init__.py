"""The probability that an uncertain relative path enters the hard-body sphere.

A Gaussian path enters, and one probability leaves. One method serves quick straight passes and slow
curved ones; docs/probability.md derives it. Read `entry`, then `instants` and `sphere`. `diffuse`
is for errors that dwarf the sphere.
"""

from flight.safety.probability.entry import encounter_probability

__all__ = ["encounter_probability"]

"""The probability that an uncertain relative path enters the hard-body sphere.

One method serves quick straight passes and slow curved ones; docs/probability.md derives it.
"""

from flight.safety.probability.entry import encounter_probability

__all__ = ["encounter_probability"]

"""The collision probability of a conjunction between any two Earth orbiters."""

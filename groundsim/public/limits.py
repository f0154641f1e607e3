"""Refusing a number that a study cannot work with."""

from flight.common.errors import InputError


def require_within(name: str, value: float, low: float, high: float) -> None:
    """Bounds are inclusive, and NaN is never within them."""
    if not low <= value <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}")

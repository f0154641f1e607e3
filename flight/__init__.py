"""Lookout's onboard software. It imports nothing from the ground."""

__version__ = "0.1.0"

"""The shell's part of the parameter table."""

from msgspec import Struct


class SystemParameters(Struct, frozen=True, forbid_unknown_fields=True):
    """Bounds on what the shell stores and sends."""

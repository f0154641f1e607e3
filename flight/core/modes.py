"""The modes, and what moves flight between them.

`monitor` does the job. `standby` is rest, by the ground's choice. `safe` means that flight, or the
ground, does not trust what comes in.
"""

from enum import StrEnum

from flight.interface.dictionary.navigation import Mode


class Trigger(StrEnum):
    """The first three are commands, named like the mode that they ask for."""

    STANDBY = "standby"
    MONITOR = "monitor"
    SAFE = "safe"
    INPUTS_BAD = "inputs_bad"  # several cycles in a row were refused
    INPUTS_GOOD = "inputs_good"  # the end of an INPUTS_BAD that was taken


def next_mode(mode: Mode, trigger: Trigger) -> Mode | None:
    """The mode that follows, or None if the trigger is refused in this one."""
    match mode, trigger:
        case _, Trigger.STANDBY | Trigger.MONITOR | Trigger.SAFE:
            return Mode(trigger.value)
        case Mode.MONITOR, Trigger.INPUTS_BAD:
            return Mode.SAFE
        case Mode.SAFE, Trigger.INPUTS_GOOD:
            return Mode.MONITOR
    return None

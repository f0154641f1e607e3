"""What flight withstands."""

from collections.abc import Callable

from flight.common.errors import InputError
from groundsim.endurance import run
from groundsim.endurance.run import Effort, Endurance
from groundsim.public.arguments import require_at_least
from groundsim.public.calls import public, quiet


@public()
def endure(
    *,
    kills: int = 1000,
    malformed: int = 1_000_000,
    wild: int = 1000,
    every_byte: int = 1,
    seed: int = 0,
    on_progress: Callable[[str, int, int], None] = quiet,
) -> Endurance:
    """Kill a flight process, flood it with bad messages, damage its files, and count the faults.

    It starts the process itself, on loopback and in a scratch folder. `malformed` messages must be
    refused; `wild` ones hold extreme values, and must do no worse than be refused. Files are
    damaged at one byte in `every_byte`. A trial is left out where its number is 0. `on_progress`
    gets the trial's name first. The rows are the trials.

    >>> groundsim.endure(kills=0, malformed=100, wild=0, every_byte=0).passed
    True
    """
    given = {"kills": kills, "malformed": malformed, "wild": wild, "every-byte": every_byte}
    for flag, number in (given | {"seed": seed}).items():
        require_at_least(f"--{flag}", number, 0)
    if not any(given.values()):
        raise InputError("every trial is left out, so nothing would be tried")
    return run.endure(Effort(kills, malformed, wild, every_byte), seed, on_progress)

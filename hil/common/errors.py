"""The two ways in which work on a board goes wrong."""

from flight.common.errors import InputError


class BoardError(InputError):
    """The board cannot be reached or prepared. The message gives the remedy; the exit code is 2."""


class ReleaseError(Exception):
    """Flight itself did not come up on the board, which is a failed verdict: exit code 1."""


def last_lines(output: str, count: int = 3) -> str:
    """The end of a tool's output, where it says what went wrong, as one line."""
    return " / ".join([line.strip() for line in output.splitlines() if line.strip()][-count:])

"""Commands, and the outcome that each one gets."""

from typing import Annotated

from flight.common.quantities import ZERO, Vector
from flight.interface.dictionary.decisions import Choice
from flight.interface.dictionary.fields import Command, Telemetry, Triangle6, note
from flight.interface.dictionary.navigation import Mode


class NoOp(Command, frozen=True):
    """Do nothing, to prove the link."""

    APID = 0x200


class SetMode(Command, frozen=True):
    """Change mode."""

    APID = 0x201
    mode: Mode


class StageParameters(Command, frozen=True):
    """Hold changes to the parameter table without using them."""

    APID = 0x202
    toml: Annotated[str, note("The keys to change, as TOML")]


class ValidateParameters(Command, frozen=True):
    """Check the staged table."""

    APID = 0x203


class ActivateParameters(Command, frozen=True):
    """Use the validated table, keeping the present one as the last good one."""

    APID = 0x204


class RevertParameters(Command, frozen=True):
    """Go back to the last good table."""

    APID = 0x205


class SetNeighbourSize(Command, frozen=True):
    """Give a neighbour's known largest dimension."""

    APID = 0x206
    track: int
    size_m: float
    sigma_fraction: float = 0.01


class ApproveBurn(Command, frozen=True):
    """Fly the proposed burn, or another of its plan's options."""

    APID = 0x207
    plan: int
    choice: Choice = Choice.PROPOSED
    what_if: Annotated[int, note("Which `own` burn, where the plan has had more than one")] = 0


class CancelBurn(Command, frozen=True):
    """Reject a proposed burn, or call off an approved one."""

    APID = 0x208
    plan: int


class ReportBurn(Command, frozen=True):
    """Tell flight of one of our own burns, past or to come, such as station keeping."""

    APID = 0x209
    burn_time_s: Annotated[float, note("The burn's middle")]
    dv_rtn_mps: Vector
    duration_s: Annotated[float, note("Of even thrust; 0 for an impulse")] = 0.0


class DropTrack(Command, frozen=True):
    """Forget a track."""

    APID = 0x20A
    track: int


class SendFrame(Command, frozen=True):
    """Send down a camera's next frame."""

    APID = 0x20B
    camera: int


class ListNeighbour(Command, frozen=True):
    """Say who shares the slot or crosses it, with a rough orbit. A listed number is refreshed."""

    APID = 0x20C
    number: Annotated[int, note("The ground's own, such as the catalogue number")]
    name: str
    epoch_time_s: Annotated[float, note("Within 12 h of flight's last cycle")]
    position_eci_m: Vector
    velocity_eci_mps: Vector
    sigma_m: Annotated[float, note("Of the position on each axis; an element set's is km")] = 3e3
    size_m: Annotated[float, note("Largest dimension; 0 if it is not known")] = 0.0
    sigma_size_fraction: float = 0.15
    covariance_rtn: Annotated[Triangle6, note("As in a CDM; replaces sigma_m")] = (0.0,) * 21


class UnlistNeighbour(Command, frozen=True):
    """Say that a listed neighbour has left the slot."""

    APID = 0x20D
    number: int


class JudgeBurn(Command, frozen=True):
    """Say what would come of this burn, and put it on offer as the choice `own`."""

    APID = 0x20E
    burn_time_s: Annotated[float, note("The burn's middle")]
    dv_rtn_mps: Vector
    duration_s: Annotated[float, note("Of even thrust; 0 for an impulse")] = 0.0


class WithdrawBurn(Command, frozen=True):
    """Say that a burn which was announced with ReportBurn will not be flown."""

    APID = 0x20F
    burn_time_s: Annotated[float, note("Its middle as it was announced, to within a minute")]


class Outcome(Telemetry, frozen=True):
    """The one answer to a command."""

    APID = 0x110
    counter: Annotated[int, note("The command's counter")]
    command: str
    accepted: bool
    reason: str
    plan: Annotated[int, note("Of the burn that the command acted on, if any")] = 0
    burn_time_s: float = 0.0
    dv_rtn_mps: Vector = ZERO

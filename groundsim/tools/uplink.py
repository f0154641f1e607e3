"""The ground's orbit of an object, as the command that lists it in flight."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from msgspec import Struct, structs

from flight.common.errors import InputError, naming
from flight.common.quantities import DAY_S, Array, vector
from flight.core import listing
from flight.interface.dictionary.commands import ListNeighbour
from flight.navigation.dynamics import inertial
from flight.navigation.filter.estimate import lower_triangle
from flight.navigation.tracking.visitor import AREA_TO_MASS_M2PKG
from groundsim.formats.ccsds.cdm import Body, read_cdms
from groundsim.formats.ephemerides import oem, read_ephemeris
from groundsim.formats.time_systems import to_tai_s, to_utc_s
from groundsim.formats.times import format_time
from groundsim.formats.writing import printable
from groundsim.public.arguments import File, Time, utc_s
from groundsim.public.calls import OnWarning, public, warn
from groundsim.public.limits import Within
from groundsim.public.results import Lines, Row, Tabular
from groundsim.simulation.world.ephemeris.frames import to_gcrf
from groundsim.simulation.world.ephemeris.table import Ephemeris
from groundsim.simulation.world.orbit import Orbit, rtn_axes
from groundsim.station.commands import command_text
from groundsim.tools.pc.bodies import covariance_factor

MAX_DAYS = 10.0  # that a state or a covariance is carried
MAX_NUMBER = 2**32 - 1  # that the command holds


class UplinkResult(Tabular, Struct, frozen=True):
    command: ListNeighbour

    def headline(self) -> str:
        return f"Lists {self.command.number} at {format_time(self.command.epoch_time_s)}"

    def rows(self) -> list[Row]:
        return [{"number": self.command.number, "command": command_text(self.command)}]

    def text(self) -> Lines:
        yield command_text(self.command)


@public
def uplink(
    *,
    at: Time,
    cdm: File | None = None,
    ephemeris: File | None = None,
    first: bool = False,
    number: Annotated[int | None, Within(0, MAX_NUMBER)] = None,
    size_m: float = 0.0,
    on_warning: OnWarning = warn,
) -> UplinkResult:
    """Make the command that lists an object in flight, from its CDM or its ephemeris.

    The state and the covariance are carried to one time. With no covariance, the orbit is listed
    with an element set's errors. Give the line to `lookout station --send`.

    Args:
        at: The orbit's epoch, in UTC. Flight takes it within 12 h of this time.
        cdm: A CDM, whose second object is listed.
        ephemeris: An OEM, or an ephemeris of another kind.
        first: List the CDM's first object, because ours is the second.
        number: To list it by. Default: the file's designator, if that is a number.
        size_m: Its largest dimension, if that is known.

    Example:
        lookout uplink --cdm conjunction.cdm --at 2027-03-01T06:00Z --size-m 15

    >>> groundsim.uplink(cdm="crossing.kvn", at="2027-03-04T06:00Z", number=7).command.name
    'SAT 2'
    """
    if not (file := cdm or ephemeris) or (cdm and ephemeris):
        raise InputError("give either `cdm` or `ephemeris`")
    if first and not cdm:
        raise InputError("`first` goes with `cdm`")
    path, at_s = Path(file), utc_s("at", at)
    body, known_s = _of_cdm(path, first) if cdm else _of_ephemeris(path, at_s, on_warning)
    with naming(path):
        if number is None and not body.designator.isdecimal():
            raise InputError(f"its designator {body.designator!r} is not numeric; set `number`")
        if abs(known_s - at_s) > MAX_DAYS * DAY_S:
            raise InputError(f"is of {format_time(known_s)}, over {MAX_DAYS:g} days from the epoch")
        number = int(body.designator) if number is None else number
        name, state = printable(body.name)[: listing.MAX_NAME], body.state
        command = ListNeighbour(number, name, at_s, vector(state[:3]), vector(state[3:]))
        listing.check(command := structs.replace(command, size_m=size_m))
        if cdm:
            span_s = min(at_s, known_s) - 1, max(at_s, known_s) + 1
            state = Orbit(state, known_s, span_s, AREA_TO_MASS_M2PKG).state_eci(at_s)
        covariance: Any = command.covariance_rtn
        if body.covariance_rtn.any():
            factor, warning = covariance_factor(body)
            then_eci, transition = _coasted(state, at_s, known_s)
            factor = _to_rtn(state) @ np.linalg.solve(_to_rtn(then_eci) @ transition, factor)
            covariance = lower_triangle(factor @ factor.T)
        else:
            warning = f"has no covariance, so it is listed with a sigma of {command.sigma_m:g} m"
        command = structs.replace(
            command,
            position_eci_m=vector(state[:3]),
            velocity_eci_mps=vector(state[3:]),
            covariance_rtn=covariance,
        )
        listing.check(command)
    if warning:
        on_warning(f"{path}: {warning}")
    return UplinkResult(command)


def _of_cdm(path: Path, first: bool) -> tuple[Body, float]:
    message, *others = read_cdms(path)
    if others:
        raise InputError(f"{path}: holds {len(others) + 1} messages; give the one to list")
    body = message.bodies[not first]
    [state] = to_gcrf(body.frame, np.array([to_tai_s(message.tca_s)]), body.state[None])
    return structs.replace(body, frame="GCRF", state=state), message.tca_s


def _of_ephemeris(path: Path, at_s: float, on_warning: OnWarning) -> tuple[Body, float]:
    """Its state at that time; and the covariance that is nearest, with the time of that."""
    segments, tai_s = read_ephemeris(path, on_warning), to_tai_s(at_s)
    with naming(path):
        if not (held := [x for x in segments if x.useable_tai_s[0] <= tai_s <= x.useable_tai_s[1]]):
            ends = segments[0].useable_tai_s[0], segments[-1].useable_tai_s[1]
            span = " to ".join(format_time(to_utc_s(each)) for each in ends)
            raise InputError(f"has no state at {format_time(at_s)}; it runs from {span}")
        header = held[-1].header
        stated = min(oem.covariances(header), key=lambda x: abs(x[0] - tai_s), default=None)
    state = Ephemeris(path, (at_s, at_s), 1.0).state_eci(at_s)
    known_tai_s, frame, covariance = stated or (tai_s, "RTN", np.zeros((6, 6)))
    if frame != "RTN" and abs(known_tai_s - tai_s) <= MAX_DAYS * DAY_S:
        then_eci, _ = _coasted(state, at_s, to_utc_s(known_tai_s))
        rows = _to_rtn(then_eci) @ to_gcrf(frame, np.full(6, known_tai_s), np.eye(6)).T
        covariance = rows @ covariance @ rows.T
    name, designator = (header.get(key, "").text for key in ("OBJECT_NAME", "OBJECT_ID"))
    return Body(name, "GCRF", state, covariance, designator), to_utc_s(known_tai_s)


def _coasted(state_eci: Array, from_s: float, to_s: float) -> tuple[Array, Array]:
    """Under gravity alone: the state at another time, and its transition matrix."""
    path = inertial.path(from_s, tuple(state_eci.tolist()), *[abs(to_s - from_s)] * 2)
    [then_eci], [rows] = path.at(np.array([to_s]), np.eye(inertial.ERRORS)[6])
    return then_eci, rows[:, :6]


def _to_rtn(state_eci: Array) -> Array:
    return np.kron(np.eye(2), rtn_axes(state_eci).T).astype(float)

"""A scenario: everything that decides a run, as one typed TOML file."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from flight.common import settings
from flight.common.errors import InputError, suggest
from flight.common.files import shipped
from flight.common.quantities import HOUR_S, Vector
from flight.core.parameters import Parameters
from flight.interface.dictionary.decisions import Choice
from flight.interface.rigs import RIGS, RigName
from flight.navigation.dynamics.own_orbit import why_unusable
from groundsim.formats.times import parse_time
from groundsim.simulation.hardware.faults import Fault, FaultKind
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.hardware.radio_setup import RadioSetup
from groundsim.simulation.world.keeping import Keeping
from groundsim.simulation.world.neighbour import AreaToMass, Neighbour
from groundsim.simulation.world.shapes.mesh import Mesh

MAX_CYCLES = 200_000
MAX_NEIGHBOURS = 64
YEARS = range(1973, 2100)  # from the first Earth-orientation data to the end of the Almanac series

SmallAngle = Annotated[float, Meta(ge=0, le=2)]


class Own(Struct, frozen=True, forbid_unknown_fields=True):
    """Our satellite starts at rest over `longitude_deg`, unless a GCRF state is given."""

    longitude_deg: Annotated[float, Meta(ge=-360, le=360)] = 110.0
    position_eci_m: Vector | None = None
    velocity_eci_mps: Vector | None = None
    area_to_mass_m2pkg: AreaToMass = 0.04  # Cr A/m
    keeping: Keeping | None = None  # about `longitude_deg`, or about where a given state is
    ephemeris: str | None = None  # such as an OEM, relative to the scenario's file
    planned_burns: str | None = None  # a table of the burns in that file, to announce to flight
    name: str = ""  # for CCSDS messages, and to find our rows in a table of burns
    number: Annotated[int, Meta(ge=1, le=2**31 - 1)] | None = None  # such as the catalogue's

    def __post_init__(self) -> None:
        if self.ephemeris is not None and (self.keeping or self.position_eci_m):
            raise ValueError("`ephemeris` is the whole orbit: give no `keeping` or state with it")
        if self.planned_burns is not None and self.ephemeris is None:
            raise ValueError("`planned_burns` needs the `ephemeris` that holds them")
        if self.position_eci_m is None and self.velocity_eci_mps is None:
            return
        if self.position_eci_m is None or self.velocity_eci_mps is None:
            raise ValueError("position_eci_m and velocity_eci_mps go together")
        if reason := why_unusable(self.position_eci_m, self.velocity_eci_mps):
            raise ValueError(reason)


class Errors(Struct, frozen=True, forbid_unknown_fields=True):
    """Sigmas on each axis. Bias and jitter together keep within Kawase's 0.1 deg."""

    attitude_bias_deg: SmallAngle = 0.03
    attitude_jitter_deg: SmallAngle = 0.01
    mounting_deg: SmallAngle = 0.02  # of each camera
    own_position_m: Annotated[float, Meta(ge=0, le=1e4)] = 30.0
    own_velocity_mps: Annotated[float, Meta(ge=0, le=1)] = 0.002
    burn_fraction: Annotated[float, Meta(ge=0, le=0.5)] = 0.02
    partner_bearing_deg: Annotated[float, Meta(gt=0, le=2)] = 0.01
    partner_position_m: Annotated[float, Meta(ge=0, le=1e4)] = 10.0


class OperatorPolicy(Struct, frozen=True, forbid_unknown_fields=True):
    approval: Literal["auto", "never", "console"] = "auto"
    delay_h: Annotated[float, Meta(ge=0, le=96)] = 1.0  # from hearing of a plan to approving it
    choice: Choice = Choice.PROPOSED  # the option to approve, where a plan has it
    separation: Literal["ignore", "adopt"] = "ignore"  # flight's advice on our targets


class Scenario(Struct, frozen=True, forbid_unknown_fields=True):
    version: Literal[1] = 1
    name: str = "scenario"
    description: str = ""
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] = 0
    start: datetime = datetime(2027, 1, 15, tzinfo=UTC)
    duration_h: Annotated[float, Meta(gt=0, le=24 * 366)] = 138.0
    cadence_s: Annotated[float, Meta(ge=0.1, le=4 * HOUR_S)] = 900.0
    extra_cycles: bool = True  # between those, when flight asks for one to see a visitor
    own: Own = Own()
    neighbours: Annotated[tuple[Neighbour, ...], Meta(max_length=MAX_NEIGHBOURS)] = ()
    errors: Errors = Errors()
    optics: Optics = Optics()
    radio: RadioSetup = RadioSetup()
    operator: OperatorPolicy = OperatorPolicy()
    faults: tuple[Fault, ...] = ()
    flight: Parameters = Parameters()
    rig: RigName | None = None  # a shipped set of cameras, in place of `flight.cameras`

    def __post_init__(self) -> None:
        if self.rig:  # as in flight's table, the name gives way to its cameras
            structs.force_setattr(self, "flight", structs.replace(self.flight, rig=self.rig))
            structs.force_setattr(self, "rig", None)
        self._check_models()
        if self.start.year not in YEARS:
            raise ValueError(f"start: must lie in the years {YEARS[0]} to {YEARS[-1]}")
        if not 2 <= self.cycles <= MAX_CYCLES:
            raise ValueError(
                f"duration_h and cadence_s give {self.cycles:,} cycles; "
                f"a run has 2 to {MAX_CYCLES:,}"
            )
        if len(set(self.listed_numbers.values())) < len(self.listed_numbers):
            raise ValueError("neighbours: two that are listed have the same `number`")
        if self.operator.separation == "adopt" and not self.own.keeping:
            raise ValueError("operator.separation: only `own.keeping` has targets to change")

    def _check_models(self) -> None:
        described = [each.model for each in self.optics.models]
        fitted = {each.model for each in self.flight.cameras} - {""}
        for name in described:
            if described.count(name) > 1:
                raise ValueError(f"optics.models: {name!r} is given twice")
            if name not in fitted:
                hint = suggest(name, fitted) if fitted else "give a camera that `model`"
                raise ValueError(f"optics.models: no camera is a {name!r}; {hint}")

    @property
    def listed_numbers(self) -> dict[int, int]:
        """The ground's number for each listed neighbour, by its index."""
        return {i: each.number or i + 1 for i, each in enumerate(self.neighbours) if each.listed}

    @property
    def start_s(self) -> float:
        return (self.start if self.start.tzinfo else self.start.replace(tzinfo=UTC)).timestamp()

    @property
    def cycles(self) -> int:
        return int(self.duration_h * HOUR_S / self.cadence_s + 1e-9) + 1

    def faults_at(self, time_s: float) -> set[FaultKind]:
        hours = (time_s - self.start_s) / HOUR_S, self.cadence_s / HOUR_S
        return {fault.kind for fault in self.faults if fault.is_active(*hours)}

    def parameters(self) -> Parameters:
        """Flight's table, with what the ground knows of itself filled in."""
        # A plan reaches the operator, and the approval flight, each up to a cycle late.
        needed_h = self.operator.delay_h + 3 * self.cadence_s / HOUR_S
        planner = self.flight.planner
        planner = structs.replace(planner, decision_h=max(planner.decision_h, needed_h))
        if keeping := self.own.keeping:
            if planner.station_longitude_deg is None and self.own.position_eci_m is None:
                middle_deg = self.own.longitude_deg + keeping.longitude_offset_deg
                planner = structs.replace(planner, station_longitude_deg=middle_deg)
            if planner.acceleration_mps2 is None and keeping.kind == "electric":
                planner = structs.replace(planner, acceleration_mps2=keeping.acceleration_mps2)
        return structs.replace(self.flight, cadence_s=self.cadence_s, planner=planner)


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("scenarios").glob("*.toml"))}


def load_scenario(name_or_path: str | Path, assignments: Iterable[str] = ()) -> Scenario:
    """Read a TOML file or a shipped scenario, and apply `KEY=VALUE` changes."""
    folder = _found(name_or_path).parent
    return with_changes(read_scenario(name_or_path), assignments, str(name_or_path), folder)


def read_scenario(name_or_path: str | Path) -> settings.Table:
    """The full table of a file or a shipped scenario, with its paths made absolute."""
    path = _found(name_or_path)
    written = {"name": path.stem, **settings.read_toml(path)}
    return full_table(written, str(name_or_path), path.parent)


def _found(name_or_path: str | Path) -> Path:
    path = Path(name_or_path)
    if path.is_file() or len(path.parts) != 1 or path.suffix:
        return path
    if path.name not in (names := shipped_scenarios()):
        raise InputError(f"{path}: no such file or scenario; {suggest(path.name, names)}")
    return names[path.name]


def full_table(written: settings.Table, source: str, folder: Path | None = None) -> settings.Table:
    """With the defaults filled in, so that a change can reach into one, such as a camera."""
    scenario = to_scenario(written, source)
    table = settings.to_table(with_paths_from(folder, scenario) if folder else scenario)
    neighbours = written.get(settings.as_written(written, "neighbours"), ())
    for given, full in zip(neighbours, table["neighbours"], strict=False):
        if settings.as_written(given, "size_m") not in given:
            full["size_m"] = None  # so that a mesh which a change adds keeps its own
    for satellite in (table["own"], *table["neighbours"]):
        for key in [key for key, value in satellite.items() if value is None]:
            del satellite[key]  # so that `own.keeping.kind=electric` makes the table
    return table


def with_changes(
    table: settings.Table, assignments: Iterable[str], source: str, folder: Path
) -> Scenario:
    """Apply `KEY=VALUE` changes to a full table. Their paths are taken from `folder`."""
    for assignment in assignments:
        table = settings.assign(table, [assignment])
        fit_rig(table)
    return with_paths_from(folder, to_scenario(table, f"{source}, as changed"))


def fit_rig(table: settings.Table) -> None:
    """In a full table, let a rig just named replace the cameras, which later keys may change."""
    if isinstance(flight := table.get("flight"), dict):
        for holder in (table, flight):
            if holder.get("rig") in list(RIGS):
                flight["cameras"] = settings.to_table(RIGS[holder.pop("rig")])


def with_paths_from(folder: Path, scenario: Scenario) -> Scenario:
    """Make the scenario's paths absolute, so that a copy of it flies from anywhere."""

    def found(name: str | None) -> str | None:
        return None if name is None else str((folder / name).absolute())

    own = scenario.own
    own = structs.replace(
        own, ephemeris=found(own.ephemeris), planned_burns=found(own.planned_burns)
    )
    others = []
    for each in scenario.neighbours:
        if isinstance(mesh := each.mesh, Mesh):
            mesh = structs.replace(mesh, file=found(mesh.file))
        others.append(structs.replace(each, ephemeris=found(each.ephemeris), mesh=mesh))
    return structs.replace(scenario, own=own, neighbours=tuple(others))


def to_scenario(table: settings.Table, source: str) -> Scenario:
    """Build a scenario from a plain table, whose `start` may be spelt in any usual way."""
    if "start" in table:
        try:
            start = datetime.fromtimestamp(parse_time(str(table["start"])), UTC)
        except InputError as error:
            raise InputError(f"{source}: start: {error}") from None
        table = {**table, "start": start}
    return settings.convert(table, Scenario, source)

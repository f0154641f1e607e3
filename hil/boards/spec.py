"""A board file: what the board is, how to reach it, and the budgets that it must keep."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct, structs

from flight.common import settings
from flight.common.errors import InputError, suggest
from flight.common.files import shipped
from flight.common.quantities import NonNegative, Positive
from flight.core.parameters import Parameters
from flight.shell.link.security import split_address

Count = Annotated[int, Meta(ge=0)]
Machine = Literal["aarch64", "x86_64"]
MACHINES: tuple[str, ...] = get_args(Machine)

WATCHDOG_CADENCES = 2.5  # the loop cannot feed the watchdog while it works on a cycle


class Budgets(Struct, frozen=True, forbid_unknown_fields=True):
    """Upper limits. One that is left out is measured and shown, but not judged."""

    cycle_p50_ms: Positive | None = None
    cycle_p99_ms: Positive | None = None
    cycle_worst_ms: Positive | None = None
    latency_ms: Positive | None = None
    cpu_ms: Positive | None = None
    memory_mb: Positive | None = None
    temperature_c: Positive | None = None
    throttled_cycles: Count | None = None
    missed_deadlines: Count = 0
    recovery_s: Positive | None = None


class Tolerances(Struct, frozen=True, forbid_unknown_fields=True):
    """Against a run on the host, whose vector code rounds differently. None could sway a choice."""

    time_s: NonNegative = 1.0  # of closest approach and of the burn
    miss_m: NonNegative = 1.0
    pc_fraction: NonNegative = 0.01
    dv_mps: NonNegative = 1e-4


class BoardSpec(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    kind: Literal["local", "emulated", "ssh"]
    version: Literal[1] = 1
    name: str = "board"
    description: str = ""
    machine: Machine | None = None  # what the board must report

    host: str = ""  # as one would give it to ssh
    ssh_options: tuple[str, ...] = ()
    python: str = ""  # by default python3 over ssh, and the harness's own on `local`
    libraries: Literal["bundled", "installed"] | None = None  # by default, installed on `local`
    folder: str = ""  # by default ~/lookout over ssh, and otherwise in the cache

    listen: str = "127.0.0.1:0"  # flight's link; its sensor interface takes the next port
    reach: str = ""  # where the host finds that link, if not at ssh's HostName
    systemd: bool = False
    watchdog_s: Annotated[float, Meta(ge=1, le=86400)] | None = None  # by default, from the cadence
    one_core: bool = True
    memory_cap_mb: Annotated[float, Meta(ge=1, le=1e6)] = 1024.0
    parameters: str = ""  # flight's table, as a file relative to this one
    cameras: tuple[str, ...] = ()  # N=SOURCE, as lookout-flight takes them

    budgets: Budgets = Budgets()
    tolerances: Tolerances = Tolerances()

    def __post_init__(self) -> None:
        for key in ("name", "host", "python", "folder", "parameters"):
            if not getattr(self, key).replace("\u00a0", " ").isprintable():
                raise ValueError(f"{key}: holds a control character")
        if self.host.startswith("-") or " " in self.host:
            raise ValueError(f"host: {self.host!r} is not a name such as pi@lookout.local")
        if self.kind != "ssh" and (self.host or self.ssh_options):
            raise ValueError('host and ssh_options go with kind = "ssh"')
        if wrong := [each for each in self.cameras if not re.fullmatch(r"\d+=.+", each)]:
            raise ValueError(f"cameras: {wrong[0]!r} is not N=SOURCE, such as 0=picamera2:0")
        if self.reach:
            split_address(self.reach)
        if split_address(self.listen)[1] == 0 and self.systemd:
            raise ValueError("listen: systemd needs a fixed port, as in 0.0.0.0:5810")

    @property
    def bundles_libraries(self) -> bool:
        return self.libraries == "bundled" or (self.libraries is None and self.kind != "local")

    def require_simulated_cameras(self) -> None:
        if self.cameras:
            raise InputError(
                f"{self.name}: cameras: their pictures would take the place of the scenario's; "
                "leave them out of this run with --set cameras=[]"
            )

    def flight_parameters(self) -> Parameters:
        return settings.load(Path(self.parameters), Parameters) if self.parameters else Parameters()

    def watchdog_for(self, cadence_s: float) -> float:
        return self.watchdog_s or WATCHDOG_CADENCES * cadence_s

    @property
    def caveat(self) -> str:
        """What must be said beside any time measured on this board."""
        return {
            "local": "Times and memory are this machine's, not a Raspberry Pi's.",
            "emulated": "Emulated: times and memory measure qemu here, not a Raspberry Pi.",
            "ssh": "",
        }[self.kind]


def shipped_boards() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("boards").glob("*.toml"))}


def board_file(name_or_path: str | Path) -> Path:
    path, names = Path(name_or_path), shipped_boards()
    if path.is_file() or len(path.parts) != 1 or path.suffix:
        return path
    if path.name not in names:
        raise InputError(f"{path}: no such file or board; {suggest(path.name, names)}")
    return names[path.name]


def load_board(name_or_path: str | Path, assignments: Iterable[str] = ()) -> BoardSpec:
    """Read a TOML file or a shipped board, and apply `KEY=VALUE` changes."""
    path, source = board_file(name_or_path), str(name_or_path)
    spec = settings.convert(settings.read_toml(path), BoardSpec, source)
    spec = structs.replace(
        spec,
        name=path.stem if spec.name == "board" else spec.name,
        parameters=spec.parameters and str(path.parent / spec.parameters),
    )
    changed = settings.assign(settings.to_table(spec), assignments)
    return settings.convert(changed, BoardSpec, f"{source} with --set")

"""A board of any kind, and all that can be done to it."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

import msgspec
from msgspec import Struct

from flight.common import settings
from flight.common.errors import InputError
from flight.core.parameters import Parameters
from flight.shell import checkpoint
from flight.shell.link.security import bus_beside, load_client_keys, make_keys, split_address
from flight.shell.origin import InServiceError, at_stake
from flight.shell.saved import Saved
from groundsim.cli.output import progress, tell
from groundsim.formats.writing import whole_file
from groundsim.station.ground import Ground, LinkError
from groundsim.station.runner import FlightAddress
from hil.agent.folder import Table
from hil.boards.spec import BoardSpec
from hil.boards.transports import connect, file_name
from hil.common.errors import BoardError
from hil.common.host import keys_folder, made_once, whole_folder
from hil.deploy.bundle import PARAMETERS, Bundle, build_bundle
from hil.deploy.unit import unit_text
from hil.deploy.wheels import Target

ANSWER_S = 10.0  # for flight's first beacon


class Facts(Struct, frozen=True):
    machine: str
    bits: int  # of Python, which may be 32 on a 64-bit kernel
    python: str
    glibc: tuple[int, ...]
    model: str
    cores: int
    memory_mb: float
    disk_mb: float
    folder: str
    writable: bool
    missing_tools: tuple[str, ...]
    reports_throttling: bool

    @property
    def target(self) -> Target:
        return Target(self.machine, self.python)


class Status(Struct, frozen=True):
    state: Literal["absent", "stopped", "starting", "running", "failed"]
    release: str | None = None
    previous: str | None = None
    pid: int = 0
    restarts: int = 0
    cause: str = ""  # of the last restart, or of the failure
    link: str = ""  # as bound on the board
    bus: str = ""
    watchdog_s: float = 0.0
    cameras: tuple[str, ...] = ()  # of the release


class Board:
    """An open connection. From its first change until it is closed, no other can make one."""

    def __init__(self, spec: BoardSpec) -> None:
        self.spec = spec
        transport = connect(spec)
        self.agent, self.python = transport.connection, transport.python
        self._hostname = transport.hostname
        self._claimed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.agent.close()

    @cached_property
    def facts(self) -> Facts:
        return msgspec.convert(self.agent.call("facts"), Facts)

    def status(self) -> Status:
        return msgspec.convert(self.agent.call("status"), Status)

    def parameters(self) -> Parameters:
        """The table with which the current release was deployed."""
        source = f"{self.spec.name}: {PARAMETERS}"
        table = settings.parse_toml(self.agent.call("parameters"), source)
        return settings.convert(table, Parameters, source)

    def deploy(self, bundle: Bundle | None = None) -> Status:
        """Install a bundle, by default of this very flight, and run it. Repeating it is free."""
        return self.activate(self.install(bundle))

    def install(self, bundle: Bundle | None = None) -> str:
        """Put a release beside the one that runs, and return its name."""
        if bundle is None:
            with tempfile.TemporaryDirectory(prefix="lookout-") as scratch:
                target = self.facts.target if self.spec.bundles_libraries else None
                return self.install(bundle_for(self.spec, target, Path(scratch, "bundle")))
        if (target := bundle.manifest.target) not in (None, self.facts.target):
            raise BoardError(
                f"{bundle.folder}: is for {target}, and {self.spec.name} has {self.facts.target}"
            )
        self._claim()
        release = self._release(bundle)
        self._upload(bundle, self.agent.call("lacking", release=release))
        self.agent.call("install", release=release)
        return str(release["name"])

    def activate(self, release: str) -> Status:
        """Run a release that is installed."""
        self._claim()
        self._exchange_keys()
        self.agent.call("activate", release=release)
        return self.status()

    def rollback(self) -> Status:
        """Run the previous release. The current one becomes the previous."""
        self._claim()
        if not (previous := self.status().previous):
            raise BoardError(f"{self.spec.name}: there is no previous release to go back to")
        self.agent.call("activate", release=previous)
        return self.status()

    def start(self) -> Status:
        self._claim()
        self.agent.call("start")
        self._exchange_keys()
        return self.status()

    def stop(self) -> Status:
        self._claim()
        self.agent.call("stop")
        return self.status()

    def borrow(self) -> None:
        """Have a flight that is not running now stopped again, even if this process is killed."""
        self._claim()
        self.agent.call("borrow")

    def require_idle(self) -> None:
        """Refuse a board whose flight, running or not, holds what a simulation would erase."""
        self._claim()
        _, data = self.agent.fetch("read_checkpoint")
        if not data:
            return
        try:
            saved = checkpoint.unpack(data, Saved)
            if held := at_stake(saved.origin, saved.core):
                raise InServiceError(held)
        except (InServiceError, checkpoint.DamagedError) as error:
            unread = "" if isinstance(error, InServiceError) else "its checkpoint is unreadable: "
            raise InputError(f"{self.spec.name}: {unread}{error}; --erase gives it up") from None

    @contextmanager
    def set_aside(self) -> Iterator[None]:
        """Stop flight, which frees its cameras. Afterwards it is as it was, release and state.

        After a failure, or if this process is killed, the board sees to that as the line closes.
        """
        self._claim()
        self.agent.call("set_aside")
        yield
        self.agent.call("put_back")

    @property
    def key_files(self) -> tuple[Path, Path]:
        """Our secret key and flight's public one. Flight's secret never leaves the board."""
        folder, spec = keys_folder(), self.spec
        place = _digest((spec.host, spec.ssh_options, self.facts.folder))  # names are not unique
        return folder / "ground" / "ground.key_secret", folder / f"{file_name(spec)}-{place}.key"

    def address(self) -> FlightAddress:
        """Of the running flight, as the host reaches it."""
        status = self.status()
        if not status.link:
            raise BoardError(f"{self.spec.name}: flight is {status.state}")
        if self.spec.reach:
            link = "tcp://{}:{}".format(*split_address(self.spec.reach))
            bus = bus_beside(link)
        else:
            ports = (split_address(each)[1] for each in (status.link, status.bus))
            link, bus = (f"tcp://{self._hostname}:{port}" for port in ports)
        return FlightAddress(link, bus, load_client_keys(*self.key_files))

    def prove_link(self) -> None:
        address = self.address()
        try:
            with Ground(address.link, address.keys) as ground:
                ground.sync(ANSWER_S)
        except LinkError:
            raise BoardError(
                f"{self.spec.name}: flight runs and listens on {self.status().link}, but does not "
                f"answer at {address.link}; check the listen and reach keys, and any firewall"
            ) from None

    def pull_logs(self, folder: Path) -> dict[str, str]:
        """Copy the onboard logs into a new folder, with SHA256SUMS. Returns those checksums."""
        if folder.exists():
            raise InputError(f"{folder}: exists already, and logs are never overwritten")
        if not (names := self.agent.call("logs")):
            raise BoardError(f"{self.spec.name}: has no logs yet")
        sums = {}
        with whole_folder(folder) as partial, progress("Pulling logs") as advance:
            for done, name in enumerate(names, 1):
                sha256, data = self.agent.fetch("read_log", name=name)
                if hashlib.sha256(data).hexdigest() != sha256:
                    raise BoardError(f"{self.spec.name}: {name} was damaged on the way")
                (path := partial / Path(name).name).write_bytes(data)
                sums[path.name] = sha256
                advance(done, len(names))
            (partial / "SHA256SUMS").write_text("".join(f"{sums[n]}  {n}\n" for n in sums))
        return sums

    def _claim(self) -> None:
        if not self._claimed and not self.agent.call("claim", wait=False):
            tell(f"Waiting for {self.spec.name}, which another lookout-hil is using.")
            self.agent.call("claim", wait=True)
        self._claimed = True

    def _release(self, bundle: Bundle) -> Table:
        """A bundle with the settings that it runs under, named by a digest of both."""
        spec, files = self.spec, bundle.manifest.files
        watchdog_s = spec.watchdog_for(bundle.parameters().cadence_s)
        release = {
            "files": files,
            "libraries": _digest({name: files[name] for name in files if name.endswith(".whl")}),
            "folder": self.facts.folder,
            "python": self.python,
            "link": spec.listen,
            "bus": bus_beside(spec.listen),
            "cameras": spec.cameras,
            "one_core": spec.one_core,
            "memory_cap_bytes": round(1e6 * spec.memory_cap_mb),
            "watchdog_s": watchdog_s,
            "unit": unit_text(self.facts.folder, watchdog_s) if spec.systemd else "",
        }
        return {"name": f"{bundle.manifest.version}-{_digest(release)}", **release}

    def _upload(self, bundle: Bundle, names: list[str]) -> None:
        if not names:
            return
        tell(f"Installing {bundle.size_mb(names):.1f} MB on {self.spec.name}.")
        with progress("Uploading") as advance:
            for done, name in enumerate(names, 1):
                data = (bundle.folder / name).read_bytes()
                self.agent.call("store", data, sha256=bundle.manifest.files[name])
                advance(done, len(names))

    def _exchange_keys(self) -> None:
        secret, flight_key = self.key_files
        made_once(secret.parent, lambda partial: make_keys(partial / secret.stem))
        public = self.agent.call("admit", secret.with_suffix(".key").read_bytes())
        with whole_file(flight_key) as partial:
            partial.write_text(public)


def bundle_for(spec: BoardSpec, target: Target | None, folder: Path) -> Bundle:
    return build_bundle(folder, target, Path(spec.parameters) if spec.parameters else None)


def _digest(value: object) -> str:
    return hashlib.sha256(msgspec.json.encode(value, order="sorted")).hexdigest()[:12]

"""The acceptance run: fly a scenario on a board and on the host, then judge the two logs."""

import contextlib
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from msgspec import Struct, structs

from flight.interface.dictionary.navigation import Advisory
from groundsim.cli.output import progress, tell
from groundsim.formats.writing import unused_path
from groundsim.review.log.reader import Log, read_log
from groundsim.review.report import Section, write_report
from groundsim.simulation.closed_loop.loop import Options, fly
from groundsim.simulation.closed_loop.run import LOG, REPORT, claimed_folder
from groundsim.simulation.world.scenario import Scenario
from groundsim.station.runner import FlightLostError, LocalFlight
from hil.acceptance.agreement import compare
from hil.acceptance.verdict import judge_log
from hil.boards.board import Board
from hil.boards.board_flight import BoardFlight, borrowed_flight
from hil.boards.spec import BoardSpec
from hil.common.checks import HEADINGS, Check, failures, write_junit
from hil.common.errors import ReleaseError

HOST_LOG, JUNIT = "host.mcap", "junit.xml"


class Verdict(Struct, frozen=True):
    passed: bool
    machine: str  # as the board reports it
    board: str
    kind: str
    model: str
    python: str
    release: str | None
    scenario: str
    speed: float  # 0 in lockstep
    caveat: str
    checks: list[Check]
    files: dict[str, Path]

    @property
    def summary(self) -> str:
        pace = f"at {self.speed:g} times real time" if self.speed else "in lockstep"
        what = ", ".join(filter(None, (self.model, self.machine, f"Python {self.python}")))
        return f"{self.board} ({what}) flew {self.scenario} {pace}. {self.caveat}".strip()


class Stage(Struct, frozen=True):
    """What lies between the simulator and the board, and so how closely the host must be met."""

    options: Options
    compare: Callable[[Log, Log], list[Check]]  # the board's log, then the host's


def run_acceptance(
    spec: BoardSpec,
    scenario: Scenario,
    out: Path | None = None,
    *,
    speed: float = 0.0,
    as_deployed: bool = False,
    erase: bool = False,
    stage: Callable[[Board], AbstractContextManager[Stage]] | None = None,
) -> Verdict:
    """A flight that does not start, or is lost on the way, is a failed verdict and not an error."""

    def agreement(log: Log, host: Log) -> list[Check]:
        return compare(log.of(Advisory), host.of(Advisory), spec.tolerances)

    bare = contextlib.nullcontext(Stage(Options(speed), agreement))
    with (
        Board(spec) as board,
        stage(board) if stage else bare as staged,
        claimed_folder(f"hil-{spec.name}", out) as folder,
    ):
        try:
            borrowed = borrowed_flight(board, as_deployed=as_deployed, erase=erase)
            release, checks = _fly_on_board(
                borrowed, spec.name, scenario, folder / LOG, staged.options
            )
        except BaseException:
            with contextlib.suppress(OSError):  # unless there is a log in it
                folder.rmdir()
            raise
        facts = board.facts

    files = {"junit": unused_path(folder / JUNIT)}
    if (folder / LOG).exists():
        log = read_log(folder / LOG)
        files = {"log": log.path, "report": folder / REPORT, **files}
        lost = bool(checks)
        checks += judge_log(log, scenario, spec, facts.reports_throttling)
        if not lost:
            files["host_log"] = _fly_on_host(scenario, unused_path(folder / HOST_LOG))
            checks += staged.compare(log, read_log(files["host_log"]))
    verdict = Verdict(
        passed=not failures(checks),
        machine=facts.machine,
        board=spec.name,
        kind=spec.kind,
        model=facts.model,
        python=facts.python,
        release=release,
        scenario=scenario.name,
        speed=speed,
        caveat=spec.caveat,
        checks=checks,
        files=files,
    )
    _write(verdict)
    return verdict


def _fly_on_board(
    borrowed: AbstractContextManager[BoardFlight],
    name: str,
    scenario: Scenario,
    log: Path,
    options: Options,
) -> tuple[str | None, list[Check]]:
    """The release that was flown, if it stayed up, or else the check that it failed."""
    try:
        with borrowed as flight, progress(f"Flying {scenario.name} on {name}") as advance:
            fly(scenario, flight, log, options, advance, tell)
    except (ReleaseError, FlightLostError) as error:
        return None, [Check("flight", str(error), "up throughout", passed=False)]
    return flight.release, []


def _fly_on_host(scenario: Scenario, log: Path) -> Path:
    """With no kill or hang: to agree with it, the board must have lost nothing in its own."""
    faults = tuple(fault for fault in scenario.faults if fault.kind not in ("kill", "hang"))
    with (
        tempfile.TemporaryDirectory(prefix="lookout-") as state,
        LocalFlight(Path(state)) as flight,
        progress("Flying it on the host, to compare") as advance,
    ):
        fly(structs.replace(scenario, faults=faults), flight, log, on_cycle=advance, say=tell)
    return log


def _write(verdict: Verdict) -> None:
    checks, files = verdict.checks, verdict.files
    named = ("kind", "machine", "model", "python", "release", "scenario", "caveat")
    facts = {name: getattr(verdict, name) or "" for name in named}
    write_junit(files["junit"], f"lookout-hil.{verdict.board}", checks, facts)
    if "report" in files:
        rows = [check.row for check in checks]
        failed = [index for index, check in enumerate(checks) if check.passed is False]
        section = Section("Board verdict", verdict.summary, HEADINGS, rows, verdict.passed, failed)
        write_report(files["log"], files["report"], sections=[section])

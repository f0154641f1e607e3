"""A whole simulated run: its folder, its flight process, and the files made from its log."""

import contextlib
import fcntl
import itertools
import math
import os
import re
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from msgspec import Struct, structs

from flight.common.errors import InputError
from flight.interface.dictionary.navigation import Advisory
from flight.interface.inputs import Observation
from groundsim.formats.times import format_time
from groundsim.formats.truth import TrueOutcome
from groundsim.formats.writing import WriteError
from groundsim.public.results import Lines, Row, Tabular
from groundsim.review import words
from groundsim.review.decisions import ADVISORY_KEYS, advisory_document
from groundsim.review.log.history import History
from groundsim.review.log.reader import Log, read_log
from groundsim.review.report import write_report
from groundsim.review.scoring.concerns import camera_concerns
from groundsim.review.scoring.fates import burn_fates
from groundsim.review.scoring.scores import Scorer, score_log
from groundsim.review.scoring.verdict import judge
from groundsim.simulation.closed_loop.loop import LOCKSTEP, Options, fly
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import Scenario
from groundsim.station.logbook import LogWriteError
from groundsim.station.runner import Flight, FlightLostError, LocalFlight

RUNS = Path("runs")
_PARTS = ("log.mcap", "report.html", "cdm", "captures", "onboard")
LOG, REPORT, MESSAGES, CAPTURES, ONBOARD = _PARTS


class RunResult(Tabular, Struct, frozen=True):
    log: Log
    report: Path
    messages: list[Path]  # a CDM for each `avoid`

    ROW_KEYS = ADVISORY_KEYS

    def headline(self) -> str:
        return judge(History(self.log)).headline

    def rows(self) -> list[Row]:
        return [advisory_document(each) for each in self.log.of(Advisory)]

    def summary(self) -> list[str]:
        """A few plain lines, in the report's own words."""
        history = History(self.log)
        verdict, frames = judge(history), self.document()["frames"]
        lines = [verdict.headline]
        for fact in verdict.facts:
            lines.append(f"  {fact.name}: {fact.value}{f' ({fact.detail})' if fact.detail else ''}")
        if verdict.checks:
            lines.append("  " + ". ".join(f"{each.name}: {each.value}" for each in verdict.checks))
        lines += [f"  Burn {x.plan}: {x.outcome}" for x in burn_fates(history) if x.plan]
        lines += [f"  {each}" for each in camera_concerns(history)]
        if verdict.concerns:
            lines.append(f"  The report lists {words.count(len(verdict.concerns), 'concern')}.")
        return [
            *lines,
            f"Log:    {self.log.path} ({frames:,} frames seen)",
            f"Report: {self.report}",
        ]

    def text(self) -> Lines:
        yield from self.summary()

    def document(self) -> dict[str, object]:
        """What `lookout run --json` prints. A key that does not apply is None."""
        observations, outcome = self.log.of(Observation), self.log.of(TrueOutcome)[-1]
        met = math.isfinite(outcome.miss_m)
        tracking = (score_log(History(self.log)) or Scorer()).result()
        return {
            "log": self.log.path,
            "report": self.report,
            "cdms": self.messages,
            "frames": sum(len(each.views) for each in observations),
            "radio_captures": sum(each.captures for each in observations),
            "advisories": [advisory_document(each) for each in self.log.of(Advisory)],
            "burns": [
                {
                    "time": format_time(burn.time_s),
                    "dv_mps": math.hypot(*burn.dv_rtn_mps),
                    "dv_rtn_mps": burn.dv_rtn_mps,
                }
                for burn in outcome.burns
            ],
            "truth": {
                "tca": format_time(outcome.tca_s) if met else None,
                "miss_without_burn_m": outcome.miss_without_burn_m if met else None,
                "miss_m": outcome.miss_m if met else None,
                "inside_95": tracking.inside_95,
                "lost_and_clear": tracking.lost_and_clear,
            },
        }


def run_scenario(
    scenario: Scenario,
    folder: Path | None = None,
    flight: Flight | None = None,
    options: Options = LOCKSTEP,
    on_cycle: Callable[[int, int], None] | None = None,
    say: Callable[[str], None] | None = None,
) -> RunResult:
    """Fly a scenario, with a CDM of each `avoid`, then write its report beside the log.

    `folder` comes from `claimed_folder`. Without `flight`, a process is started here.
    """
    folder = folder or fresh_folder(scenario.name)
    flight = flight or LocalFlight(folder / ONBOARD)
    options = structs.replace(options, messages_folder=folder / MESSAGES)
    kept = f"The log is whole up to there; see: lookout report {folder / LOG}"
    try:
        with contextlib.ExitStack() as held:
            with ThreadPoolExecutor(1) as beside:  # each takes about a second to start
                starting = beside.submit(held.enter_context, flight)
                simulator = Simulator(scenario)
            fly(simulator, starting.result(), folder / LOG, options, on_cycle, say)
        write_report(folder / LOG, folder / REPORT)
    except (KeyboardInterrupt, FlightLostError) as stop:
        if (folder / LOG).exists():
            stop.add_note(kept)
        raise
    except WriteError as error:
        if isinstance(error, LogWriteError) or not (folder / LOG).exists():
            raise
        raise WriteError(f"{error}. {kept}") from error
    finally:
        if not (folder / LOG).exists():  # it never began
            shutil.rmtree(folder / ONBOARD, ignore_errors=True)
            with contextlib.suppress(OSError):
                folder.rmdir()
    log = read_log(folder / LOG)
    return RunResult(log, folder / REPORT, sorted((folder / MESSAGES).glob("advisory-*.xml")))


@contextlib.contextmanager
def claimed_folder(name: str, out: Path | None = None) -> Iterator[Path]:
    """`out` if no run has used it or is using it. Else a new, numbered folder in it, or runs/."""
    stem = re.sub(r"[^\w-]+", "-", name)[:60].strip("-") or "scenario"
    parent = out or RUNS
    with contextlib.ExitStack() as held:
        try:
            parent.mkdir(parents=True, exist_ok=True)
            ours = out and _lock(out, held) and not any((out / part).exists() for part in _PARTS)
            folder = parent if ours else _numbered(parent, stem)
        except OSError as error:
            raise InputError(f"{parent}: cannot hold a run: {error.strerror}") from error
        yield folder


def fresh_folder(name: str, out: Path | None = None) -> Path:
    """As `claimed_folder`, but another run may take `out` until something is written there."""
    with claimed_folder(name, out) as folder:
        return folder


def _lock(folder: Path, held: contextlib.ExitStack) -> bool:
    descriptor = os.open(folder, os.O_RDONLY)
    held.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)  # some file systems cannot lock a folder
    return True


def _numbered(parent: Path, stem: str) -> Path:
    for number in itertools.count(1):
        with contextlib.suppress(FileExistsError):  # making it is what claims it
            (folder := parent / f"{stem}-{number}").mkdir()
            break
    return folder

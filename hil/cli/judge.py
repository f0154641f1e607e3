"""The commands that measure a board and judge it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from flight.common.errors import InputError
from groundsim.cli.output import JsonFlag, print_json, print_table, say
from hil.cli.options import BoardName, Changes, OutFolder, open_board
from hil.common.checks import HEADINGS, Check, failures

if TYPE_CHECKING:
    from groundsim.simulation.world.scenario import Scenario
    from hil.acceptance.run import Verdict

AsDeployed = Annotated[
    bool, typer.Option("--as-deployed", help="Use the release on the board; deploy nothing.")
]
Erase = Annotated[
    bool, typer.Option("--erase", help="Go ahead on a board in service; it loses tracks and burns.")
]


def check(board: BoardName, changes: Changes = None, json: JsonFlag = False) -> None:
    """Check that a board can run flight, and give the remedy for each failure. Exit 1 on any.

    Example: lookout-hil check --board pi4 --set host=pi@lookout.local
    """
    from hil.boards.preflight import preflight

    with open_board(board, changes) as opened:
        checks, facts = preflight(opened), opened.facts
    failed = failures(checks)
    if json:
        print_json({"passed": not failed, "machine": facts.machine, "checks": checks})
    else:
        _print_checks(checks)
        say(*(f"To mend {each.name}: {each.remedy}." for each in failed))
    raise typer.Exit(1 if failed else 0)


def run(
    board: BoardName,
    scenario: Annotated[
        str, typer.Option(help="A TOML file, or a name from: lookout scenarios")
    ] = "board-check",
    out: OutFolder = None,
    speed: Annotated[
        float | None,
        typer.Option(help="Keep to the clock, this many times real time. Default: lockstep."),
    ] = None,
    seed: Annotated[int | None, typer.Option(help="In place of the scenario's.")] = None,
    as_deployed: AsDeployed = False,
    erase: Erase = False,
    changes: Changes = None,
    json: JsonFlag = False,
) -> None:
    """Deploy, fly a scenario on the board, and judge it by the board's budgets. Exit 1 on a fail.

    A board whose flight holds real tracks or an approved burn is refused.

    Example: lookout-hil run --board emulated --set budgets.memory_mb=600
    """
    from hil.acceptance.run import run_acceptance
    from hil.boards.spec import load_board

    if speed is not None and not 1e-3 <= speed < math.inf:
        raise InputError(f"--speed: must be a number from 0.001 up, not {speed:g}")
    spec = load_board(board, changes or ())
    chosen = scenario_to_judge(scenario, seed)
    verdict = run_acceptance(
        spec, chosen, out, speed=speed or 0.0, as_deployed=as_deployed, erase=erase
    )
    conclude(verdict, json)


def scenario_to_judge(scenario: str, seed: int | None) -> "Scenario":
    from groundsim.simulation.world.scenario import load_scenario

    chosen = load_scenario(scenario, [] if seed is None else [f"seed={seed}"])
    if chosen.operator.approval == "console":
        raise InputError(f"{scenario}: operator.approval: a verdict needs auto or never")
    return chosen


def conclude(verdict: "Verdict", json: bool) -> None:
    if json:
        print_json(verdict)
    else:
        _print_checks(verdict.checks)
        failed = "; ".join(each.name for each in failures(verdict.checks))
        say("", f"FAILED: {failed}." if failed else "PASSED.", verdict.summary)
        say(*(f"  {path}" for path in verdict.files.values()))
    raise typer.Exit(0 if verdict.passed else 1)


def bench(
    board: BoardName,
    cycles: Annotated[int, typer.Option(min=2, max=200, help="Timed, of each load.")] = 30,
    as_deployed: AsDeployed = False,
    erase: Erase = False,
    changes: Changes = None,
    json: JsonFlag = False,
) -> None:
    """Time each stage of a cycle on the board, with six tracks and a frame or a radio capture.

    A board whose flight holds real tracks or an approved burn is refused.

    Example: lookout-hil bench --board local --cycles 100
    """
    from hil.acceptance import stages
    from hil.boards.board_flight import borrowed_flight

    with open_board(board, changes) as opened:
        with borrowed_flight(opened, as_deployed=as_deployed, erase=erase) as flight:
            rows = stages.summarise(stages.time_cycles(flight, cycles))
        spec, machine = opened.spec, opened.facts.machine
    if json:
        print_json({"board": spec.name, "machine": machine, "caveat": spec.caveat, "stages": rows})
    else:
        print_table(stages.HEADINGS, [each.row for each in rows])
        say("", f"{spec.name} ({machine}), {cycles} cycles of each load. {spec.caveat}".strip())


def _print_checks(checks: Sequence[Check]) -> None:
    print_table(HEADINGS, [each.row for each in checks])

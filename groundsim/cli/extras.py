"""The commands that do more than call their function and print its result.

Each takes its own flags, and the function's in `given`. It returns a result to print, or prints.
"""

import shlex
import sys
from json import dumps
from pathlib import Path
from typing import Annotated, Any

from msgspec import structs

import groundsim
from flight.common.errors import InputError
from groundsim.cli.calling import Bars, call, on_signals, stoppable
from groundsim.cli.output import print_json, say
from groundsim.public.arguments import File
from groundsim.public.calls import Flag
from groundsim.public.results import Tabular

FUNCTIONS = {"campaign": "run_campaign", "log": "summarise_log", "station": "contact"}


def bridge(*, json: bool, **given: Any) -> None:
    """The command prints its address once it listens, and runs until it is interrupted."""
    with call(groundsim.bridge, **given) as opened:
        on_signals(lambda *_: opened.stop())
        said = f"Listening at {opened.address}, with: lookout dictionary --xtce --bridge"
        print(dumps({"listen": opened.address}) if json else said, flush=True)
        opened.serve()


def campaign(*, case: int | None = None, variant: int = 0, **given: Any) -> Tabular:
    """With `case`, that case is flown alone, exactly as the campaign does.

    Args:
        case: Fly this case alone, with a full log and report.
        variant: Which swept design, for `case`.
    """
    if case is None:
        return call(groundsim.run_campaign, **given)
    alone = {key: value for key, value in given.items() if key not in ("workers", "scheduler")}
    return call(groundsim.run_case, **{"campaign": None} | alone, case=case, variant=variant)


def dictionary(
    *, xtce: bool = False, bridge: bool = False, json: bool, csv: bool
) -> Tabular | None:
    """The command prints them as a Markdown page.

    Args:
        xtce: Print XTCE 1.2 instead.
        bridge: With `xtce`: the packets of lookout bridge.
    """
    if xtce and (json or csv):
        raise InputError(f"--xtce and --{'json' if json else 'csv'} exclude each other")
    if bridge and not xtce:
        raise InputError("--bridge needs --xtce")
    if not xtce:
        return groundsim.dictionary()
    print(groundsim.dictionary().xtce(bridge), end="")
    return None


def endure(**given: Any) -> Tabular:
    """The command exits 1 if there is a fault."""

    def advance(trial: str, done: int, total: int) -> None:
        bars.show(trial.capitalize())(done, total)

    with stoppable(), Bars() as bars:
        return call(groundsim.endure, **given, on_progress=advance)


def init(*, json: bool, **given: Any) -> None:
    path, verb = call(groundsim.init, **given), "campaign" if given["campaign"] else "run"
    if json:
        print_json({"file": path})
    else:
        say(f"Wrote {path}. Edit it, then: lookout {verb} {shlex.quote(str(path))}")


def log(
    *,
    topics: bool = False,
    topic: Annotated[str | None, Flag(metavar="NAME")] = None,
    out: File | None = None,
    json: bool,
    **given: Any,
) -> Tabular:
    """It can also list the log's topics, or export one.

    Args:
        topics: List the topics instead.
        topic: Export this topic to `out`.
        out: A .csv or .jsonl file; a taken name is numbered.
    """
    if (topic is None) != (out is None):
        raise InputError("--topic and --out go together; --topics lists what the log holds")
    if topic is not None:
        if topics or "kind" in given:
            raise InputError("--kind and --topics are for listing, and do not go with --topic")
        return call(groundsim.export, **given, topic=topic, out=out)
    if topics and not json:
        return call(groundsim.read_log, path=given["log"])
    return call(groundsim.summarise_log, **given)


def report(*, json: bool, **given: Any) -> None:
    path = call(groundsim.report, **given)
    if json:
        print_json({"report": path})
    else:
        say(f"Wrote {path}")


def scenarios(*, keys: bool = False, json: bool, csv: bool) -> Tabular | None:
    """It can list the keys that a scenario takes instead.

    Args:
        keys: List the keys of a scenario, as a Markdown page.
    """
    from groundsim.formats.keys import keys_of, keys_page
    from groundsim.simulation.world.scenario import Scenario

    if not keys:
        return groundsim.scenarios()
    if csv:
        raise InputError("--keys and --csv exclude each other")
    if json:
        print_json({"tables": keys_of(Scenario)})
    else:
        print(keys_page(Scenario), end="")
    return None


def screen(*, rows: int = 40, **given: Any) -> Tabular:
    """The terminal shows the nearest.

    Args:
        rows: How many to show; --json and --csv have all.
    """
    if rows < 1:
        raise InputError(f"--rows: must be 1 or more, not {rows}")
    return structs.replace(call(groundsim.screen, **given), shown=rows)


def station(*, json: bool, csv: bool, **given: Any) -> Tabular | None:
    """At a terminal, and with no `send`, `json` or `csv`, the command opens a console instead.

    That watches flight and decides on its burns, and by default records to runs/station.mcap.
    """
    if "send" in given or json or csv or not (sys.stdin.isatty() and sys.stdout.isatty()):
        return call(groundsim.contact, **given)
    from groundsim.station.console.app import run_console
    from groundsim.station.contact import open_session

    given.setdefault("record", Path("runs/station.mcap"))
    with open_session(**given) as session:
        run_console(session)
    if session.record_path:
        say(f"Recorded in {session.record_path}")
    return None

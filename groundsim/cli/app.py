"""The `lookout` program. A command is loaded only when it is named, so that help is quick."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from flight import __version__
from groundsim.cli.output import run_program

# A command is the function of its name in `extras`, or else in `groundsim`.
USES = {
    "Simulate and test a design": {
        "run": "Fly a scenario in closed loop, and write its log and report.",
        "scenarios": "List the shipped scenarios.",
        "init": "Write a commented scenario to start from.",
        "campaign": "Count missed collisions and needless burns over many cases.",
        "assess": "Set Lookout beside ground screening, in your slot.",
        "mount": "Point cameras where they see the neighbours the most.",
        "slot": "Make a scenario from the element sets of a real slot.",
        "endure": "Kill, flood and damage a flight process, and count the faults.",
    },
    "Operate flight, and review its logs": {
        "station": "Watch flight, decide on its burns, and command it.",
        "uplink": "Make the command that lists an object, from a CDM or an OEM.",
        "bridge": "Pass flight's link on as plain CCSDS packets.",
        "yamcs": "Write a Yamcs configuration that works through the bridge.",
        "dictionary": "Print every packet and command.",
        "log": "Sum up a log, and list its advisories, commands and events.",
        "report": "Write a log's report as one web page.",
        "options": "Show what could have been done at a time in a log.",
        "replay": "Run flight's core again on a log, and compare every field.",
        "export": "Write a log as CCSDS messages, or a topic as a table.",
    },
    "Work on your own data": {
        "detect": "Find spacecraft in images.",
        "calibrate": "Fit a lens to pictures of the stars.",
        "track": "Run the flight filter on observations of one neighbour.",
        "stereo": "Triangulate lines of sight from two or more observers.",
        "radio": "Find and range the echoes in a SigMF recording.",
        "link-budget": "Say how far the interferometer reaches.",
        "pc": "Work out the collision probability of CDMs.",
        "screen": "Find close approaches in a catalogue of element sets.",
    },
    "Studies from other papers": {
        "geo-risk": "Estimate a geostationary satellite's collision risk.",
        "breakup": "Work out when an object broke up.",
        "handover": "Find where quasi-zenith satellites hand over.",
        "coverage": "Map what a ring of observers can see.",
    },
}
_NAMES = [name for names in USES.values() for name in names]


class _Commands(Mapping[str, Any]):
    def __getitem__(self, name: str) -> Any:
        if name not in _NAMES:
            raise KeyError(name)
        from groundsim.cli.flags import command

        return command(name)

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)


class _ByUse(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        settings["commands"] = _Commands()
        super().__init__(**settings)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, _NAMES))
        for use, jobs in USES.items():
            with formatter.section(use):
                formatter.write_dl([(name.ljust(width), job) for name, job in jobs.items()])


app = typer.Typer(
    cls=_ByUse,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"lookout {__version__}")
        raise typer.Exit


@app.callback()
def _lookout(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Near-miss warning for geostationary satellites. Start with: lookout run"""


def main() -> None:
    run_program(app)

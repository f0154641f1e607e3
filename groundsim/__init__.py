"""Lookout's ground segment: the simulator, the station and the analyst's tools.

`import groundsim` offers a function for each `lookout` command, such as `run`, `track` and `pc`.
docs/python.md lists them. `Simulator`, `World`, `Ground` and `LocalFlight` serve a loop of your
own. Each loads its libraries when it is first used.

Scenarios, logs and users' own files enter; logs, reports and answers leave. Read `simulation`, then
`station` and `review`, then `campaign`. `tools` and `studies` stand alone. `formats` is beneath
them all; `api` is above, and `cli` above that.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flight.common.errors import InputError as InputError
    from flight.interface.dictionary.navigation import Advisory as Advisory
    from groundsim.api.bridge import bridge as bridge
    from groundsim.api.calibrate import calibrate as calibrate
    from groundsim.api.endure import endure as endure
    from groundsim.api.options import options as options
    from groundsim.api.replay import replay as replay
    from groundsim.api.report import report as report
    from groundsim.api.stereo import stereo as stereo
    from groundsim.campaign.assess.command import assess as assess
    from groundsim.campaign.command import run_campaign as run_campaign
    from groundsim.campaign.command import run_case as run_case
    from groundsim.simulation.closed_loop.command import run as run
    from groundsim.simulation.scenarios import init as init
    from groundsim.simulation.scenarios import load_scenario as load_scenario
    from groundsim.simulation.scenarios import scenarios as scenarios
    from groundsim.simulation.simulator import Simulator as Simulator
    from groundsim.simulation.world.world import World as World
    from groundsim.station.contact import contact as contact
    from groundsim.station.dictionary import dictionary as dictionary
    from groundsim.station.ground import Ground as Ground
    from groundsim.station.runner import FlightLostError as FlightLostError
    from groundsim.station.runner import LocalFlight as LocalFlight
    from groundsim.station.yamcs import yamcs as yamcs
    from groundsim.studies.breakup.command import breakup as breakup
    from groundsim.studies.coverage.command import coverage as coverage
    from groundsim.studies.element_sets import read_element_sets as read_element_sets
    from groundsim.studies.geo_risk.command import geo_risk as geo_risk
    from groundsim.studies.handover.command import handover as handover
    from groundsim.studies.mount.command import mount as mount
    from groundsim.studies.screen.command import screen as screen
    from groundsim.studies.slot.command import slot as slot
    from groundsim.tools.detect.command import detect as detect
    from groundsim.tools.export.command import export as export
    from groundsim.tools.export.logs import read_log as read_log
    from groundsim.tools.export.logs import summarise_log as summarise_log
    from groundsim.tools.export.logs import table as table
    from groundsim.tools.pc.command import pc as pc
    from groundsim.tools.radio.command import radio as radio
    from groundsim.tools.radio.link_budget import link_budget as link_budget
    from groundsim.tools.track.command import track as track
else:
    # Hidden from type checkers, for which a `__getattr__` would make any misspelt name valid.
    _HOMES = {
        "InputError": "flight.common.errors",
        "Advisory": "flight.interface.dictionary.navigation",
        "assess": "groundsim.campaign.assess.command",
        "breakup": "groundsim.studies.breakup.command",
        "bridge": "groundsim.api.bridge",
        "calibrate": "groundsim.api.calibrate",
        "run_campaign": "groundsim.campaign.command",
        "run_case": "groundsim.campaign.command",
        "contact": "groundsim.station.contact",
        "coverage": "groundsim.studies.coverage.command",
        "detect": "groundsim.tools.detect.command",
        "dictionary": "groundsim.station.dictionary",
        "read_element_sets": "groundsim.studies.element_sets",
        "geo_risk": "groundsim.studies.geo_risk.command",
        "handover": "groundsim.studies.handover.command",
        "link_budget": "groundsim.tools.radio.link_budget",
        "endure": "groundsim.api.endure",
        "export": "groundsim.tools.export.command",
        "read_log": "groundsim.tools.export.logs",
        "summarise_log": "groundsim.tools.export.logs",
        "table": "groundsim.tools.export.logs",
        "mount": "groundsim.studies.mount.command",
        "options": "groundsim.api.options",
        "pc": "groundsim.tools.pc.command",
        "radio": "groundsim.tools.radio.command",
        "replay": "groundsim.api.replay",
        "report": "groundsim.api.report",
        "run": "groundsim.simulation.closed_loop.command",
        "init": "groundsim.simulation.scenarios",
        "load_scenario": "groundsim.simulation.scenarios",
        "scenarios": "groundsim.simulation.scenarios",
        "screen": "groundsim.studies.screen.command",
        "slot": "groundsim.studies.slot.command",
        "stereo": "groundsim.api.stereo",
        "track": "groundsim.tools.track.command",
        "yamcs": "groundsim.station.yamcs",
        "Simulator": "groundsim.simulation.simulator",
        "World": "groundsim.simulation.world.world",
        "Ground": "groundsim.station.ground",
        "FlightLostError": "groundsim.station.runner",
        "LocalFlight": "groundsim.station.runner",
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES} - {"TYPE_CHECKING"})

"""Write this version's samples for test_stored.py: `python -m tests.end_to_end.store_samples`."""

import shutil
import tempfile
from pathlib import Path

from flight import __version__
from flight.common import settings
from flight.core.parameters import Parameters
from flight.interface.dictionary import commands
from flight.interface.dictionary.navigation import Mode
from groundsim import init
from groundsim.campaign.cluster import fly_index
from groundsim.campaign.spec import load_campaign
from groundsim.campaign.store import Store
from groundsim.review.report.setup import as_toml
from groundsim.simulation.closed_loop.loop import fly
from groundsim.simulation.world.scenario import load_scenario
from groundsim.station.ground import Ground
from groundsim.station.runner import LocalFlight
from tests.end_to_end import interface
from tests.flight.shell.spacecraft import put_in_service

HERE = Path(__file__).parent
OUTAGE = "faults=[{kind='link-outage',start_h=1,duration_h=0.5}]"
UNTIL_ALERT = "duration_h=5"  # a burn is proposed, and nobody has yet approved it


def every_command(now_s):
    """Those that would end the alert name a plan or a track that does not exist."""
    return [
        commands.NoOp(),
        commands.SetMode(Mode.MONITOR),
        commands.StageParameters("system.recorder_mb = 64"),
        commands.ValidateParameters(),
        commands.RevertParameters(),
        commands.ActivateParameters(),
        commands.SetNeighbourSize(9, 24.0),
        commands.CancelBurn(9),
        commands.ReportBurn(now_s + 20 * 86400, (0.0, 0.02, 0.0)),
        commands.DropTrack(9),
        commands.SendFrame(99),
        commands.ListNeighbour(9, "far", now_s, (4.2164e7, 0.0, 0.0), (0.0, 3074.7, 0.0)),
        commands.UnlistNeighbour(9),
        commands.JudgeBurn(now_s + 6 * 3600, (0.0, 0.02, 0.0), 60.0),
        commands.WithdrawBurn(now_s + 30 * 86400),
    ]


def store_ground_files(folder):
    init(folder / "scenario.toml")
    campaign = load_campaign(init(folder / "campaign.toml", campaign=True), cases=2)
    with Store(folder / "campaign", campaign) as store:
        for index in store.missing():
            store.add(fly_index(campaign, index))


def main():
    folder = HERE / "stored" / __version__
    folder.mkdir(parents=True)  # a sample is never replaced
    store_ground_files(folder)
    (folder / "interface.json").write_text(interface.describe())
    (folder / "parameters.toml").write_text(as_toml(settings.to_table(Parameters())))
    with tempfile.TemporaryDirectory() as name:
        state = Path(name) / "state"
        with LocalFlight(state) as flight:
            fly(load_scenario(HERE / "imminent.toml", [OUTAGE]), flight, folder / "run.mcap")
            short = load_scenario(HERE / "imminent.toml", [OUTAGE, UNTIL_ALERT])
            fly(short, flight, Path(name) / "short.mcap")
            with Ground(flight.address.link, place_file=folder / "place.json") as ground:
                for command in every_command(ground.sync().time_s):
                    ground.send(command)
                ground.receive()
        put_in_service(state)
        shutil.copy(max((state / "logs").iterdir()), folder / "recorder.mcap")
        for each in ("checkpoint", "ledger"):
            shutil.copy(state / each, folder)


if __name__ == "__main__":
    main()

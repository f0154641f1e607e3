"""The ground's routine uplinks, over real sockets."""

import pytest

from flight.interface.dictionary.commands import ListNeighbour, Outcome, ReportBurn
from groundsim.review.log.reader import read_log
from groundsim.simulation.world.scenario import load_scenario
from groundsim.simulation.world.world import World

SCENARIO = """
duration_h = 30
cadence_s = 7200
own.keeping.kind = "electric"
neighbours = [{ keeping.longitude_offset_deg = -0.02, listed = true }]
flight.cameras = [{ width_px = 320, height_px = 240, focal_px = 250 }]
faults = [
    { kind = "nan-attitude", start_h = 0, duration_h = 1 },
    { kind = "link-outage", start_h = 5, duration_h = 14 },
    { kind = "kill", start_h = 22 },
]
"""


@pytest.mark.slow
def test_each_burn_is_taken_once_through_a_bad_start_an_outage_and_a_restart(lookout, tmp_path):
    path = tmp_path / "kept.toml"
    path.write_text(SCENARIO)
    log = read_log(lookout("run", path, "--out", tmp_path / "run", "--json").json["log"])
    answers = [each for each in log.of(Outcome) if each.command == "ReportBurn"]
    sent = zip(log.of(ReportBurn), answers, strict=True)
    taken = [report.burn_time_s for report, answer in sent if answer.accepted]
    world = World(load_scenario(path))
    burns = world.keeping_burns(until_s=world.times_s[-1] + 86400)
    assert taken == [burn.time_s for burn in burns if burn.purpose == "arc"]
    assert log.of(ListNeighbour)

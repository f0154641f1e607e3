"""A real flight process in service, and the benches, users and stations that meet it."""

import json
import shutil
import socket
import subprocess

import pytest

from flight.core.parameters import Parameters
from flight.shell.link.security import load_client_keys, make_keys
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.station.ground import Ground, LinkError
from groundsim.station.runner import Flight, FlightAddress, LocalFlight
from tests.conftest import ROOT
from tests.flight.shell.spacecraft import PROGRAM

pytestmark = pytest.mark.slow

STORED = ROOT / "tests/end_to_end/stored"


def test_a_simulation_erases_a_process_in_service_only_when_told_to(craft, lookout):
    burn = craft.arm()
    words = ["run", "safe-pass", "--set", "duration_h=0.25", "--flight", craft.link]
    words += ["--bus", craft.addresses["bus"]]
    said = lookout(*words, expect=2).stderr
    assert f"1 track, the approved burn {burn['plan']}" in said and "give --erase" in said
    said = craft.begin({})["error"]
    assert "in service" in said and "--" not in said
    assert craft.cycle() == burn

    lookout(*words, "--erase")
    assert craft.saved().core.parameters.cadence_s != craft.cadence_s
    # The spacecraft's next cycle is taken at once, under the table that flight was started with.
    assert craft.cycle() is None
    core = craft.saved().core
    assert (core.time_s, core.parameters.cadence_s) == (craft.time_s, craft.cadence_s)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_an_earlier_releases_state_is_protected_and_made_private(release, launch, tmp_path):
    (state := tmp_path / "state").mkdir(0o755)
    for name in ("checkpoint", "ledger"):
        shutil.copy(STORED / release / name, state)
    craft = launch()
    assert "in service" in craft.begin({})["error"]
    assert not craft.begin({}, erase=True)["error"]
    assert [each for each in (state, *state.rglob("*")) if each.stat().st_mode & 0o077] == []


def test_a_bench_may_erase_its_own_run_but_not_one_that_another_client_has_fed(launch):
    craft = launch(arguments=["--set", "risk.keep_out_m=800"])
    for _ in range(2):
        assert not craft.begin({"cadence_s": craft.cadence_s})["error"]
        while not craft.saved().core.tracks.confirmed:
            craft.cycle()
    craft.become_another()
    craft.cycle()
    assert "1 track" in craft.begin({})["error"]
    assert craft.saved().core.parameters.risk.keep_out_m != 800
    craft.restart("kill")
    core = craft.saved().core
    assert (core.parameters.risk.keep_out_m, len(core.tracks.confirmed)) == (800, 1)
    assert not craft.tell("revert-parameters").accepted


def test_a_simulations_table_ends_with_the_process(launch):
    craft = launch()
    with Bench(Flight(FlightAddress(**craft.addresses))) as bench:
        bench.begin(Parameters(cadence_s=7))
    craft.restart()
    assert craft.saved().core.parameters.cadence_s == craft.cadence_s


def test_a_port_that_is_busy_at_first_is_taken_once_it_is_free(tmp_path):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        bus = f"tcp://127.0.0.1:{busy.getsockname()[1]}"
        words = [*PROGRAM, "--state", tmp_path, "--link", "127.0.0.1:0", "--bus", bus]
        with subprocess.Popen(words, text=True, **pipes) as flight:
            assert "trying again" in flight.stderr.readline()
            busy.close()
            assert json.loads(flight.stdout.readline())["bus"] == bus


def test_a_station_that_was_refused_connects_once_its_key_is_allowed(tmp_path):
    keys = {name: make_keys(tmp_path / name) for name in ("flight", "first", "second")}
    ours = load_client_keys(keys["second"][1], keys["flight"][0])
    arguments = ["--key", str(keys["flight"][1]), "--allow", str(keys["first"][0])]
    with LocalFlight(tmp_path / "state", arguments=arguments, keys=ours) as flight:
        ground = Ground(flight.address.link, ours)
        with pytest.raises(LinkError):
            ground.sync(1.5)
    arguments += ["--allow", str(keys["second"][0])]
    again = LocalFlight(tmp_path / "state", arguments=arguments, keys=ours)
    again.address = flight.address
    with ground, again:
        assert ground.sync(30).boots == 2

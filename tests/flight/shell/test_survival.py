"""A real flight process through kills, hangs, outages, bad disks and overload."""

import os
import resource
import signal
import socket
import sys

import pytest

from flight.common.errors import InputError
from flight.core.parameters import Parameters
from flight.interface.dictionary.commands import ApproveBurn, NoOp
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory, Level, Status, TrackReport
from flight.interface.dictionary.system import Housekeeping
from flight.interface.inputs import Observation
from flight.shell.log.records import from_json
from groundsim.station.ground import Ground
from groundsim.station.runner import FlightLostError, LocalFlight

pytestmark = pytest.mark.slow


def advisories(ground):
    ground.sync()
    return [each for each in ground.receive() if isinstance(each, Advisory)]


def event(ground, code):
    return ground.expect(Event, lambda each: each.code is code)


def test_after_a_hang_it_returns_with_its_track_its_alert_and_its_plan(start, alert, alert_state):
    run = start(alert_state, watchdog_s=1.5)
    before = [each for each in advisories(run.ground) if each.plan][-1]
    os.kill(run.flight.process.pid, signal.SIGSTOP)
    run.bench.cycle(alert.dark_cycles[0])
    assert "watchdog" in run.bench.restarts[0]
    with Ground(run.flight.address.link) as late:
        assert before in advisories(late)
        assert late.standing[1].level is Level.AVOID
        run.bench.cycle(alert.dark_cycles[1])
        assert late.expect(TrackReport).track == 1
        assert late.send(ApproveBurn(before.plan)).accepted


def test_advisories_come_once_and_in_order_through_an_outage_and_restarts_of_both_ends(
    start, alert, alert_state, tmp_path
):
    run, place = start(alert_state), tmp_path / "place.json"
    with Ground(run.flight.address.link, place_file=place) as ground:
        heard = advisories(ground)
        ground.cut()
        for cycle in alert.dark_cycles[:22]:  # until two plans have expired
            run.bench.cycle(cycle)
    run.flight.kill()
    run.bench.refresh()
    with Ground(run.flight.address.link, place_file=place) as ground:
        during = advisories(ground)
        assert len(during) >= 2
        assert advisories(ground) == []
        assert [each.number for each in heard + during] == list(range(1, ground.beacon.latest + 1))
        assert ground.missed_advisories == 0

        first, last = max(each.plan for each in heard), ground.standing[1].plan
        late = ground.send(ApproveBurn(first))
        assert (late.accepted, "superseded" in late.reason) == (False, True)
        assert ground.send(ApproveBurn(last)).accepted
        assert not ground.send(ApproveBurn(last)).accepted


def test_a_damaged_checkpoint_gives_a_reported_cold_start(start, alert, alert_state):
    data = bytearray((alert_state / "checkpoint").read_bytes())
    data[len(data) // 2] ^= 1
    (alert_state / "checkpoint").write_bytes(data)
    run = start(alert_state)
    assert "checksum" in event(run.ground, EventCode.CHECKPOINT_DAMAGED).text
    assert event(run.ground, EventCode.COLD_START)
    run.bench.cycle(alert.dark_cycles[0])
    status = run.ground.expect(Status)
    assert (status.tracks, status.level) == (0, Level.UNKNOWN)


def test_a_damaged_ledger_is_reported_and_lets_no_old_command_in(start, alert_state):
    run = start(alert_state)
    counter = run.ground.send(NoOp()).counter
    run.flight.kill()
    (alert_state / "ledger").write_bytes(b"rot")
    run.bench.refresh()
    assert "ledger" in event(run.ground, EventCode.STORAGE_FAILED).text
    assert run.ground.sync().counter == counter
    assert run.ground.standing[1].level is Level.AVOID


def test_a_full_disk_stops_neither_advisories_nor_approvals(start, alert, alert_state):
    run = start(alert_state)
    heard = advisories(run.ground)
    # No file may grow past its first bytes, which is how a full disk looks from inside.
    resource.prlimit(run.flight.process.pid, resource.RLIMIT_FSIZE, (64, 64))
    for cycle in alert.dark_cycles[:8]:
        run.bench.cycle(cycle)
    assert event(run.ground, EventCode.STORAGE_FAILED)
    assert run.ground.expect(Housekeeping, lambda each: each.cycles == 8).storage_errors >= 8
    news = advisories(run.ground)
    assert news[0].number == heard[-1].number + 1
    approval = run.ground.send(ApproveBurn(run.ground.standing[1].plan))
    assert approval.accepted
    assert run.flight.restarts == 0
    assert len(list((alert_state / "logs").iterdir())) <= 3

    # The checkpoint is now stale, so numbers will be used again: the ground must not skip them.
    run.flight.kill()
    for cycle in alert.dark_cycles[8:10]:  # so long a gap is believed at its second cycle
        run.bench.cycle(cycle)
    again = advisories(run.ground)
    assert again[-1].time_s == alert.dark_cycles[9].bus.time_s
    assert again[0].number <= news[-1].number
    assert run.ground.send(NoOp()).counter == approval.counter + 1


def test_under_overload_the_oldest_cycles_are_dropped_and_it_says_so(start, alert, alert_state):
    run = start(alert_state)
    run.ground.sync()
    run.bench.refresh()
    os.kill(run.flight.process.pid, signal.SIGSTOP)
    for cycle in alert.dark_cycles[:6]:
        run.bench.send(cycle)
        assert not run.bench.wait(0.01)
    os.kill(run.flight.process.pid, signal.SIGCONT)
    run.bench.wait()
    assert event(run.ground, EventCode.CYCLES_DROPPED)
    last = run.ground.expect(Housekeeping, lambda h: h.dropped_cycles + h.cycles == 6)
    assert last.dropped_cycles >= 1
    done = [each.data for each in run.bench.journal if each.topic == "/observation"]
    assert from_json(done[-1], Observation).bus == alert.dark_cycles[5].bus


def test_only_completed_cycles_feed_the_watchdog(start, alert, alert_state, tmp_path_factory):
    address = str(tmp_path_factory.mktemp("n") / "s")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address)
        systemd.settimeout(10)
        program = ["env", f"NOTIFY_SOCKET={address}", sys.executable, "-m", "flight.process"]
        run = start(alert_state, program=program)
        run.ground.send(NoOp())
        run.bench.refresh()
        run.bench.cycle(alert.dark_cycles[0])
        run.ground.send(NoOp())
        run.flight.process.terminate()
        assert [systemd.recv(64) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"STOPPING=1"]
        assert run.flight.process.wait() == 0


def test_restarts_are_capped(start, tmp_path):
    run = start(tmp_path, max_restarts=1)
    run.flight.process.kill()
    run.bench.refresh()
    run.flight.process.kill()
    with pytest.raises(FlightLostError, match=r"SIGKILL.*limit"):
        run.bench.refresh()


def test_a_bench_gives_its_table_again_after_a_cold_start(start, alert, tmp_path):
    run = start(tmp_path)
    run.bench.begin(Parameters(cameras=Parameters().cameras[:1]))
    run.flight.kill()
    (tmp_path / "checkpoint").write_bytes(b"")
    run.bench.cycle(alert.dark_cycles[0])
    requests = run.bench.cycle(alert.dark_cycles[1])
    assert {each.camera for each in requests.exposures} == {0}
    assert any(b"checkpoint_damaged" in each.data for each in run.bench.journal)


def test_a_changed_parameter_file_takes_effect_and_keeps_the_tracks(start, alert, alert_state):
    run = start(alert_state, arguments=["--set", "risk.keep_out_m=700"])
    assert event(run.ground, EventCode.PARAMETERS_CHANGED)
    run.bench.cycle(alert.dark_cycles[0])
    assert run.ground.expect(Status).tracks == 1
    with pytest.raises(InputError), LocalFlight(alert_state):
        pytest.fail("two processes share one state folder")

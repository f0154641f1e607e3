"""A checkpoint's redo records: what they cost, and what a real start makes of them."""

import random
import shutil
from pathlib import Path

import pytest
from msgspec.structs import replace

from flight.core.parameters import Parameters
from flight.core.step import FlightCore
from flight.interface.dictionary.events import EventCode
from flight.interface.inputs import Silence
from flight.shell import checkpoint, saved
from flight.shell.saved import Saved, Saver, load
from groundsim.endurance.damage import try_damage
from groundsim.station.ground import Ground
from tests.flight.shell.spacecraft import Spacecraft, observation

FILTER = """
import os
from flight.navigation.filter.plain import Plain

class Mine(Plain):
    def observe(self, seen, own, model):
        if os.path.exists(__file__ + ".fails"):
            self.mean[:] = 1.0
            raise ZeroDivisionError("in mid-step")
        if not os.path.exists(__file__ + ".deaf"):
            return super().observe(seen, own, model)
"""


def records(craft):
    return len(checkpoint.split((craft.state / "checkpoint").read_bytes())[0]) - 1


def fly(craft, count):
    """Until the checkpoint ends in so many records."""
    for _ in range(40):
        craft.cycle()
        if records(craft) >= count:
            return
    raise AssertionError("no records were added")


def series(craft):
    return craft.contact().picture.beacon.series


def test_the_records_give_what_flight_held_to_the_bit(launch):
    def held():
        state = craft.saved()
        return checkpoint.pack(checkpoint.unpack(checkpoint.pack(state), Saved))

    craft = launch(cadence_s=600.0)
    craft.begin({"cadence_s": craft.cadence_s})  # only a bench may tell of a silence
    fly(craft, 6)
    assert craft.tell("set-neighbour-size track=1 size_m=30").accepted
    assert not craft.tell("drop-track track=9").accepted
    assert not craft.ask(silence={"silent_s": 5000.0}, simulated=True)["error"]
    craft.cycle()
    assert craft.tell("send-frame camera=0").accepted
    assert records(craft) >= 11
    redone = held()
    craft.stop()
    assert records(craft) == 0
    assert held() == redone


@pytest.mark.slow
def test_a_kill_in_mid_record_changes_no_later_packet(launch, tmp_path):
    def said(craft):
        with Ground(craft.link) as ground:
            ground.sync()
            ground.receive()
            for _ in range(3):
                craft.cycle()
            ground.sync()
            kinds = "Advisory", "TrackReport", "Status"
            return [repr(each) for each in ground.receive() if type(each).__name__ in kinds]

    calm = launch(cadence_s=600.0)
    fly(calm, 5)
    killed = Spacecraft(shutil.copytree(calm.state, tmp_path / "killed"), calm.cadence_s)
    killed.time_s, killed.hit_s, killed.token = calm.time_s, calm.hit_s, calm.token
    with (killed.state / "checkpoint").open("ab") as file:
        file.write(checkpoint.frame(Silence(1.0))[:-1])
    expected = said(calm)
    killed.start()
    try:
        assert records(killed) <= 1  # it was written whole, and perhaps told of the gap
        assert said(killed) == expected != []
        assert EventCode.CHECKPOINT_DAMAGED not in killed.events()
    finally:
        killed.stop()


@pytest.mark.slow
def test_a_cycle_costs_the_card_a_small_part_of_the_state(launch):
    def written_bytes():
        lines = Path(f"/proc/{craft.process.pid}/io").read_text().splitlines()
        return int(dict(each.split(": ") for each in lines)["wchar"])

    craft = launch(cadence_s=10.0)
    fly(craft, 5)
    before, count = written_bytes(), 100
    for _ in range(count):
        craft.cycle()
        (whole, *added), _ = checkpoint.split((craft.state / "checkpoint").read_bytes())
        assert sum(map(len, added)) < len(whole)
    assert (written_bytes() - before) / count < len(whole) / 8


@pytest.mark.slow
def test_damaged_records_are_reported_and_bring_back_no_burn(craft):
    burn, was = craft.arm(), series(craft)
    assert craft.tell("no-op").accepted
    assert craft.tell(f"cancel-burn plan={burn['plan']}").accepted
    assert records(craft) == 0
    for mode in ("safe", "standby"):
        assert craft.tell(f"set-mode mode={mode}").accepted
    craft.stop("kill")
    data = bytearray((craft.state / "checkpoint").read_bytes())
    data[-9] ^= 1
    (craft.state / "checkpoint").write_bytes(data)
    craft.start()
    beacon = craft.contact().picture.beacon
    assert (beacon.tracks, beacon.mode, beacon.series != was) == (1, "safe", True)
    assert craft.ask()["requests"]["burn"] is None
    assert EventCode.CHECKPOINT_DAMAGED in craft.events()


def test_a_record_that_the_disk_cut_short_is_not_added_to(craft):
    craft.limit_files((craft.state / "checkpoint").stat().st_size + 20)
    assert craft.tell("set-mode mode=safe").accepted
    craft.limit_files(2**30)
    assert craft.tell("set-mode mode=standby").accepted
    loaded = load(craft.state / "checkpoint")
    assert (loaded.damage, loaded.saved.core.mode) == ("", "standby")


@pytest.fixture
def plugged(launch, tmp_path):
    """With a user's filter, and an advisory in the records that nobody has heard."""
    (tmp_path / "mine.py").write_text(FILTER)
    craft = launch(arguments=["--filter", f"{tmp_path}/mine.py:Mine"])
    craft.whole = lambda: checkpoint.unpack((craft.state / "checkpoint").read_bytes(), Saved)
    with Ground(craft.link) as ground:
        while ground.sync().latest == craft.whole().store.latest or not ground.beacon.tracks:
            craft.cycle()
            assert craft.time_s < craft.hit_s
        craft.beacon = ground.beacon
    return craft


@pytest.mark.slow
def test_an_input_that_crashed_flight_is_neither_kept_nor_half_saved(plugged, tmp_path):
    before = (plugged.state / "checkpoint").read_bytes()
    (tmp_path / "mine.py.fails").touch()
    plugged.send(observation=observation(plugged.time_s + plugged.cadence_s, plugged.hit_s))
    assert plugged.process.wait(60) == 1
    assert (plugged.state / "checkpoint").read_bytes() == before
    (tmp_path / "mine.py.fails").unlink()
    plugged.restart()
    beacon = plugged.contact().picture.beacon
    assert (beacon.time_s, beacon.tracks) == (plugged.beacon.time_s, 1)
    assert beacon.latest >= plugged.beacon.latest
    assert EventCode.CHECKPOINT_DAMAGED not in plugged.events()


@pytest.mark.slow
@pytest.mark.parametrize("change", ["deaf", "fails"])
def test_code_that_changed_since_a_kill_starts_warm_and_hides_no_advisory(
    plugged, tmp_path, change
):
    whole = plugged.whole()
    plugged.stop("kill")
    (tmp_path / f"mine.py.{change}").touch()
    plugged.start()
    store = plugged.whole().store
    assert (store.parent, store.shared) == (plugged.beacon.series, whole.store.latest)
    assert (EventCode.CHECKPOINT_DAMAGED in plugged.events()) == (change == "fails")
    assert plugged.whole().core.time_s == (plugged.time_s if change == "deaf" else whole.time_s)


def small(path, count):
    state = Saved(Parameters(), FlightCore(Parameters()).state, 0.0)
    saver = Saver(path)
    for done in range(count + 1):
        with saver.taking(Silence(0.0)):
            sum(range(10_000))
        saver.save(replace(state, done=done))
    return len(checkpoint.split(path.read_bytes())[0]) - 1


def test_the_work_of_a_start_is_bounded(tmp_path, monkeypatch):
    assert small(tmp_path / "checkpoint", 3) == 3
    monkeypatch.setattr(saved, "MAX_REDO_S", 0.0)
    assert small(tmp_path / "checkpoint", 3) == 0


def test_no_cut_or_flipped_bit_passes_for_a_record(tmp_path):
    path = tmp_path / "checkpoint"
    checkpoint.save(path, Silence(0.0))
    for silent_s in (1.0, 2.0):
        checkpoint.append(path, checkpoint.frame(Silence(silent_s)))
    trial = try_damage(path, 1, random.Random(0), lambda _: None)
    assert trial.tried > 200 and trial.faults == []

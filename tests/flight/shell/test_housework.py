import os

import numpy as np
import pytest
from msgspec import Struct

from flight.common.quantities import Array
from flight.core.modes import Trigger, next_mode
from flight.core.parameters import Parameters
from flight.core.system_parameters import SystemParameters
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Mode
from flight.shell import checkpoint
from flight.shell.checkpoint import DamagedError
from flight.shell.ledger import Ledger
from flight.shell.link.downlink import Throttle
from flight.shell.log.records import Snapshot, entry
from flight.shell.recorder import Recorder
from groundsim.review.log.reader import read_log


class State(Struct):
    matrix: Array


def test_a_checkpoint_keeps_arrays_bit_for_bit_and_in_their_order(tmp_path):
    matrix = np.array([[np.nan, -0.0, 1e-320], [0.1, np.inf, 3.0]]).T
    checkpoint.save(tmp_path / "state", State(matrix))
    back = checkpoint.unpack((tmp_path / "state").read_bytes(), State).matrix
    assert (back.tobytes(), back.strides, back.flags.writeable) == (
        matrix.tobytes(),
        matrix.strides,
        True,
    )


def test_any_cut_or_flipped_bit_in_a_checkpoint_is_noticed():
    data = checkpoint.pack(State(np.eye(2)))
    for place in range(len(data)):
        flipped = data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :]
        for damaged in (data[:place], flipped):
            with pytest.raises(DamagedError):
                checkpoint.unpack(damaged, State)
    with pytest.raises(DamagedError, match="another version"):
        checkpoint.unpack(checkpoint.pack(Ledger()), State)


def test_a_save_that_fails_leaves_the_last_checkpoint(tmp_path):
    checkpoint.save(tmp_path / "state", State(np.eye(2)))
    (tmp_path / "state.partial").symlink_to("/dev/full")
    with pytest.raises(OSError, match="No space"):
        checkpoint.save(tmp_path / "state", State(np.eye(3)))
    assert checkpoint.unpack((tmp_path / "state").read_bytes(), State).matrix.shape == (2, 2)


def test_a_damaged_ledger_is_not_believed(tmp_path):
    path = tmp_path / "ledger"
    Ledger(counter=9, boots=2).save(path)
    assert Ledger.load(path) == Ledger(9, 2, 0)
    for data in (b"", bytes(4), bytes(20), b"\1" + path.read_bytes()[1:]):
        path.write_bytes(data)
        assert Ledger.load(path) is None


def test_the_recorder_keeps_under_its_cap_and_each_file_stands_alone(tmp_path):
    cap_bytes = 800_000
    recorder = Recorder(tmp_path, lambda: entry(Snapshot("0", 0, "", Parameters(), b"")))
    for cycle in range(1, 900):
        recorder.add(entry(Event(cycle, EventCode.CLOCK_JUMP, os.urandom(2000).hex())))
        recorder.flush(cycle, cap_bytes)
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= cap_bytes
    recorder.close()
    logs = [read_log(path) for path in sorted(tmp_path.iterdir())]
    assert all(type(log.records[0].value) is Snapshot and not log.losses for log in logs)
    times_s = [event.time_s for log in logs for event in log.of(Event)]
    assert times_s == list(range(900 - len(times_s), 900))
    assert 150 < len(times_s) < 400


def test_a_flood_of_one_event_does_not_bury_another():
    throttle, limits = Throttle(), SystemParameters(event_burst=3, events_per_s=0.5)
    admitted = [t for t in range(40) if throttle.admits(EventCode.CLOCK_JUMP, t / 4, limits)]
    assert admitted == [0, 1, 2, 8, 16, 24, 32]
    assert throttle.dropped == 33
    assert throttle.admits(EventCode.COLD_START, 10, limits)


@pytest.mark.parametrize("mode", Mode)
def test_commands_reach_every_mode_and_inputs_never_end_standby(mode):
    assert [next_mode(mode, Trigger(each.value)) for each in Mode] == list(Mode)
    assert next_mode(mode, Trigger.INPUTS_BAD) is {Mode.MONITOR: Mode.SAFE}.get(mode)
    assert next_mode(mode, Trigger.INPUTS_GOOD) is {Mode.SAFE: Mode.MONITOR}.get(mode)

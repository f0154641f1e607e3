import json
import math
import random

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from flight.common.errors import InputError
from flight.interface.dictionary.commands import ApproveBurn
from flight.interface.dictionary.fields import Command
from flight.interface.dictionary.navigation import Level, Mode, Status
from flight.interface.inputs import BusState, Cycle, Frame, Observation
from flight.shell.log.foxglove import RecordedFrame, recorded_frames
from flight.shell.log.records import Entry
from flight.shell.log.writer import LogWriter
from groundsim.review.log.reader import read_log
from groundsim.review.log.records import TOPICS

START_S = 1_800_000_000.0  # 2027-01-15T08:00:00Z
CYCLES = 6
BUS = BusState(START_S, (4.2e7, 0.0, 0.0), (0.0, 3075.0, 0.0), (0.0, 0.0, 0.0, 1.0))


@pytest.fixture
def written(tmp_path):
    """A log of two records a chunk, and the size of the file after each chunk."""
    path, ends = tmp_path / "whole.mcap", []
    log = LogWriter(path, TOPICS)
    for cycle in range(CYCLES):
        time_s = START_S + 60 * cycle
        log.write(time_s, Status(time_s, Mode.MONITOR, Level.CLEAR, cycle, False))
        log.write(time_s, ApproveBurn(cycle))
        log.flush()
        ends.append(log.size_bytes)
    log.close()
    return path, ends


def chunk_spans(path):
    with path.open("rb") as file:
        indexes = make_reader(file).get_summary().chunk_indexes
    return [(i.chunk_start_offset, i.chunk_start_offset + i.chunk_length) for i in indexes]


def read_bytes(tmp_path, data):
    path = tmp_path / "changed.mcap"
    path.unlink(missing_ok=True)
    path.write_bytes(data)
    return read_log(path)


def test_a_whole_log_reads_back_in_order(written):
    log = read_log(written[0])
    assert log.losses == []
    assert [status.tracks for status in log.of(Status)] == list(range(CYCLES))
    assert log.timed(Command)[2] == (START_S + 120, ApproveBurn(2))


def test_the_mcap_library_reads_it_with_flat_schemas(written):
    with written[0].open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        schemas = {each.name: each.data for each in reader.get_summary().schemas.values()}
        found = list(reader.iter_messages(topics="/telemetry/status"))
    assert json.loads(found[3][2].data)["tracks"] == 3
    assert {"foxglove.CompressedImage", "foxglove.RawImage", "foxglove.PosesInFrame"} < {*schemas}
    assert not any(b"$ref" in schema for schema in schemas.values())


@pytest.mark.slow
def test_a_log_cut_at_any_byte_yields_every_whole_chunk(written, tmp_path):
    data, spans = written[0].read_bytes(), chunk_spans(written[0])
    # Every byte of the later chunks; the schemas before and the index after are sampled.
    dense = range(spans[0][1] - 5, spans[2][1] + 5)
    for size in sorted({*dense, *range(40, len(data), 211), len(data) - 1}):
        log = read_bytes(tmp_path, data[:size])
        whole = sum(end <= size for _, end in spans[:CYCLES])
        assert [each.plan for each in log.of(ApproveBurn)] == list(range(whole))
        assert "cut short" in log.losses[-1]
    for size in range(1, 38):
        with pytest.raises(InputError, match="cut short within its header"):
            read_bytes(tmp_path, data[:size])


@pytest.mark.parametrize("victim", range(CYCLES))
def test_a_damaged_chunk_costs_that_chunk_alone(written, tmp_path, victim):
    data = bytearray(written[0].read_bytes())
    start, end = chunk_spans(written[0])[victim]
    data[start:end] = random.Random(victim).randbytes(end - start)
    log = read_bytes(tmp_path, data)
    assert [each.tracks for each in log.of(Status)] == [n for n in range(CYCLES) if n != victim]
    assert len(log.losses) == 1
    assert "2 records" in log.losses[0]
    if victim == 2:
        assert "between 2027-01-15T08:01:00Z and 2027-01-15T08:03:00Z" in log.losses[0]


def test_no_flipped_bit_changes_a_value_or_loses_one_in_silence(written, tmp_path):
    data, rng = written[0].read_bytes(), random.Random(1)
    whole = read_log(written[0]).records
    for _ in range(150):
        changed = bytearray(data)
        changed[rng.randrange(40, written[1][-1])] ^= 1 << rng.randrange(8)
        log = read_bytes(tmp_path, changed)
        assert all(record in whole for record in log.records)
        assert len(log.records) >= len(whole) - 2
        assert bool(log.losses) == (log.records != whole)


def test_a_log_with_its_first_sector_wiped_is_still_known_as_ours(written, tmp_path):
    log = read_bytes(tmp_path, bytes(512) + written[0].read_bytes()[512:])
    assert len(log.of(Status)) == CYCLES - 1


def test_other_files_are_told_apart(written, tmp_path):
    with pytest.raises(InputError, match="is empty"):
        read_bytes(tmp_path, b"")
    with pytest.raises(InputError, match="nor any MCAP"):
        read_bytes(tmp_path, b"time,range\n1,2\n")
    with pytest.raises(InputError, match="format 7, newer"):
        read_bytes(tmp_path, written[0].read_bytes().replace(b"lookout-log/2", b"lookout-log/7"))
    with pytest.raises(InputError, match="cannot be read"):
        read_log(tmp_path / "absent.mcap")
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="holds no"):
        read_log(tmp_path / "empty")
    foreign = Writer(str(tmp_path / "robot.mcap"))
    foreign.start()
    foreign.finish()
    with pytest.raises(InputError, match="another program"):
        read_log(tmp_path / "robot.mcap")


def test_nan_pixels_and_unknown_topics(tmp_path):
    path = tmp_path / "odd.mcap"
    pixels = np.arange(12, dtype=np.uint16).reshape(3, 4) * 5000
    log = LogWriter(path, {**TOPICS, Entry: "/later"})
    lost = BusState(START_S, BUS.position_eci_m, BUS.velocity_eci_mps, (math.nan, 0, 0, math.inf))
    log.write(START_S, Observation(lost))
    log.write(START_S, *recorded_frames(Cycle(BUS, (Frame(2, START_S, 0.5, pixels),))))
    log.write_entry(START_S, Entry("/later", b"{}"))
    log.close()
    assert read_log(path).of(RecordedFrame) == []
    read = read_log(path, frames=True)
    assert np.isnan(read.first(Observation).bus.body_to_eci_xyzw).tolist() == [1, 0, 0, 1]
    assert np.array_equal(read.first(RecordedFrame).frame().pixels, pixels)
    assert read.losses == ["Records of /later are left out: another version wrote them."]

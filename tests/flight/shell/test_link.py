"""What a real flight process lets in over its two sockets."""

import binascii
import math
import random
import struct

import cv2
import msgspec
import numpy as np
import pytest
import zmq
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.interface.dictionary import commands
from flight.interface.dictionary.catalogue import COMMANDS, layout
from flight.interface.dictionary.commands import NoOp, Outcome, SendFrame
from flight.interface.dictionary.events import Event
from flight.interface.dictionary.navigation import Level, Mode, Status
from flight.interface.dictionary.system import FramePart, Housekeeping, Poll
from flight.interface.inputs import Cycle, Frame, RadioCapture, RelayedBearing
from flight.shell import checkpoint
from flight.shell.link import bus, codec
from flight.shell.link.security import load_client_keys, make_keys
from flight.shell.link.sockets import connect
from flight.shell.recovery import Saved
from groundsim.station import ground as ground_module
from groundsim.station.ground import LinkError

MALFORMED = 10_000
WILD = (0.0, -1.0, 1.0, 1e-320, 1e308, -1e308, 1.8e9)


def raw(address, keys=None):
    socket = connect(address, keys, max_bytes=bus.MAX_BUFFER_BYTES, queue_in=1000, queue_out=1000)
    socket.rcvtimeo = socket.sndtimeo = 10_000
    return socket


def outcome_of(socket, command, counter):
    socket.send(codec.encode_command(command, counter))
    return codec.decode(socket.recv()).packet


def test_a_command_gets_one_outcome_and_is_never_taken_twice(start, tmp_path):
    run = start(tmp_path)
    with raw(run.flight.address.link) as socket:
        assert outcome_of(socket, commands.SetMode(Mode.STANDBY), 5).accepted
        run.flight.kill()
        (tmp_path / "checkpoint").unlink()  # the counter must not depend on it
        run.bench.refresh()
        for counter, why in ((5, "repeat"), (4, "repeat"), (2**32 - 1, "more than")):
            outcome = outcome_of(socket, NoOp(), counter)
            assert (outcome.counter, outcome.accepted, why in outcome.reason) == (
                counter,
                False,
                True,
            )
        assert not socket.poll(50)
    assert run.ground.send(NoOp()) == Outcome(run.ground.beacon.time_s, 6, "NoOp", True, "done")


def test_a_frame_comes_down_whole_and_gaps_are_counted(start, alert, alert_state, monkeypatch):
    run, cycles = start(alert_state), alert.dark_cycles
    assert not run.ground.send(SendFrame(99)).accepted
    assert run.ground.send(SendFrame(7)).accepted
    assert 7 in {each.camera for each in run.bench.refresh().exposures}
    pixels = np.random.default_rng(0).integers(4096, size=(300, 400), dtype=np.uint16)
    run.bench.cycle(replace(cycles[0], frames=(Frame(7, cycles[0].bus.time_s, 0.5, pixels),)))
    run.ground.sync()
    packets = run.ground.receive()
    parts = [each.data for each in packets if isinstance(each, FramePart)]
    assert len(parts) > 1
    picture = cv2.imdecode(np.frombuffer(b"".join(parts), np.uint8), cv2.IMREAD_UNCHANGED)
    assert np.array_equal(picture, pixels)

    assert run.ground.missed_packets == 0
    run.ground.cut()
    run.bench.journal.clear()
    run.bench.cycle(cycles[1])
    unheard = [each for each in run.bench.journal if each.topic.startswith("/telemetry")]
    run.ground.restore()
    run.ground.sync()
    run.bench.cycle(cycles[2])
    run.ground.sync()
    assert run.ground.missed_packets == len(unheard) > 0

    monkeypatch.setattr(ground_module, "dictionary_hash", lambda: 0xBAD)
    with pytest.raises(InputError, match="we have 00000bad"):
        run.ground.sync()


def test_a_client_with_no_key_or_the_wrong_one_gets_nothing_in_or_out(start, alert, tmp_path):
    (flight, flight_secret), (ours, our_secret), (other, other_secret) = (
        make_keys(tmp_path / name) for name in ("flight", "ground", "other")
    )
    arguments = ["--key", str(flight_secret), "--allow", str(ours)]
    run = start(tmp_path / "state", arguments=arguments, keys=load_client_keys(our_secret, flight))
    address, strangers = run.flight.address, []
    for keys in (None, load_client_keys(other_secret, flight), load_client_keys(our_secret, other)):
        link, sensors = raw(address.link, keys), raw(address.bus, keys)
        link.send(codec.encode_command(Poll(1, 0, 0), 0))
        link.send(codec.encode_command(commands.SetMode(Mode.STANDBY), 1))
        sensors.send_multipart(bus.pack_request(bus.BusRequest(1, 1), alert.dark_cycles[5]))
        strangers += [link, sensors]
    assert not strangers[0].poll(500)

    run.ground.sync()
    run.bench.cycle(alert.dark_cycles[0])
    assert run.ground.expect(Status).mode is Mode.MONITOR
    health = run.ground.expect(Housekeeping)
    assert (health.cycles, health.malformed_messages, run.ground.sync().counter) == (1, 0, 0)
    for socket in strangers:
        assert not socket.poll(0)
        socket.close()
    with ground_module.Ground(address.link) as keyless, pytest.raises(LinkError, match="keys"):
        keyless.sync(0.1)


def spoilt_packet(rng):
    data = bytearray(codec.encode_command(commands.DropTrack(1), rng.randrange(1, 1000)))
    match rng.randrange(6):
        case 0:
            return [rng.randbytes(rng.randrange(200))]
        case 1:
            data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
            return [data]
        case 2:
            return [data[: rng.randrange(len(data))]]
        case 3:
            return [data, data]
        case 4:
            return [codec.encode_telemetry(Status(0, Mode.SAFE, Level.CLEAR, 0, False), 0)]
    # A sound header and CRC round fields of the wrong length.
    body = data[6:-2] + rng.randbytes(rng.randrange(1, 9))
    data = data[:4] + struct.pack(">H", len(body) + 1) + body
    return [data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2)]


def spoilt_cycle(rng, cycle):
    frame = Frame(0, cycle.bus.time_s, 0.5, np.zeros((8, 8), np.uint16))
    header, pixels = bus.pack_request(bus.BusRequest(1, 1), replace(cycle, frames=(frame,)))
    table = msgspec.msgpack.decode(header)
    match rng.randrange(7):
        case 0:
            return [b"\xc1" + rng.randbytes(rng.randrange(200))]
        case 1:
            return [header[: rng.randrange(len(header))], pixels]
        case 2:
            return [header, *[pixels] * rng.choice([0, 2, 3])]
        case 3:
            return [header, rng.randbytes(rng.randrange(127))]
        case 4:
            table["cycle"]["frames"][0]["shape"] = rng.choice([[-8, -8], [64], [2**31, 2**31], "8"])
        case 5:
            table[rng.choice(["version", "token", "mirror", "cycle", "new"])] = rng.choice(
                [-1, "x"]
            )
        case 6:
            table["begin"] = {
                "time_s": 1.0,
                "parameters": rng.choice([b"\xff", b'{"cadence_s":0}']),
            }
    return [msgspec.msgpack.encode(table), pixels]


def test_malformed_packets_and_frames_change_nothing_but_counters(start, alert, alert_state):
    def saved():
        run.ground.send(NoOp())
        state = checkpoint.load(alert_state / "checkpoint", Saved)
        return checkpoint.pack(state.core), state.store, state.done, state.time_s

    run, rng = start(alert_state), random.Random(6)
    before = saved()
    with raw(run.flight.address.link) as link, raw(run.flight.address.bus) as sensors:
        for _ in range(MALFORMED // 2):
            link.send_multipart(spoilt_packet(rng))
            sensors.send_multipart(spoilt_cycle(rng, alert.dark_cycles[0]))
            assert bus.unpack_reply(sensors.recv_multipart()[-1]).error
        # Each socket keeps its order, so an answer shows that all before it has been read.
        assert not outcome_of(link, NoOp(), 0).accepted
        sensors.send_multipart(bus.pack_request(bus.BusRequest(1, 77)))
        assert bus.unpack_reply(sensors.recv()).token == 77

        events = link.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        link.send(bytes(2 * codec.MAX_PACKET_BYTES))
        assert events.poll(10_000), "an oversized message should cut its sender off"
        link.disable_monitor()
        events.close()
    assert saved() == before
    assert run.ground.beacon.counter == 2
    run.bench.cycle(alert.dark_cycles[0])
    health = run.ground.expect(Housekeeping)
    assert (health.malformed_messages, run.flight.restarts) == (MALFORMED, 0)
    assert health.dropped_events > 0.9 * MALFORMED
    assert 0 < sum(isinstance(each, Event) for each in run.ground.receive()) < 0.1 * MALFORMED


def wild_command(rng):
    def value(field):
        match field.encoding:
            case "f64":
                return rng.choice(WILD)
            case "u32":
                return rng.choice([0, 1, 2, 2**32 - 1])
            case "enum":
                return rng.choice(field.choices)
        return rng.choice(["", "[", "cadence_s = -1", "[" * 5000, "cameras = []", "x" * 60_000])

    kind = rng.choice([each for each in COMMANDS if each is not commands.DropTrack])
    return kind(*(tuple(value(f) for _ in range(f.length)) or value(f) for f in layout(kind)))


def wild_cycle(rng, cycle):
    def number(usual):
        return rng.choice((*WILD, math.nan, math.inf)) if rng.random() < 0.15 else usual

    def numbers(usual):
        return tuple(map(number, usual))

    time_s, position, velocity, attitude = msgspec.structs.astuple(cycle.bus)
    shape = rng.choice([(0, 0), (1, 1), (64, 64), (1520, 2028)])
    pixels = np.full(shape, rng.choice([0, 200, 4095, 65535]), np.uint16)
    frame = Frame(rng.choice([0, 3, 99]), number(time_s), number(0.5), pixels)
    samples = np.full(
        rng.choice([(0, 0), (2, 1), (3, 50), (2, 4096)]), number(1.0) * 0, np.complex64
    )
    up = (0.0, 0.0, 1.0)
    capture = RadioCapture(
        number(time_s), number(1e6), number(1e9), numbers(up), numbers(up), samples
    )
    relayed = RelayedBearing(numbers((5e3, 0.0, 0.0)), numbers(up), number(1e-4), number(10.0))
    state = type(cycle.bus)(number(time_s), position, velocity, numbers(attitude))
    if rng.random() < 0.2:
        state = replace(state, position_eci_m=numbers(position), velocity_eci_mps=numbers(velocity))
    return Cycle(state, (frame,), (capture,), (relayed,))


@pytest.mark.slow
def test_sound_messages_with_wild_values_do_not_crash_it(start, alert, alert_state):
    run, rng = start(alert_state, max_restarts=0), random.Random(2)
    for cycle in alert.dark_cycles:
        for _ in range(10):
            assert run.ground.send(wild_command(rng)).reason
            run.bench.cycle(wild_cycle(rng, cycle))
    assert run.ground.sync().boots == 2

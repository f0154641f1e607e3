"""What a real flight process lets in over its two sockets."""

import random

import cv2
import numpy as np
import pytest
import zmq
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.interface.dictionary import commands
from flight.interface.dictionary.commands import NoOp, Outcome, SendFrame
from flight.interface.dictionary.events import Event
from flight.interface.dictionary.navigation import Mode, Status
from flight.interface.dictionary.system import FramePart, Housekeeping, Poll
from flight.interface.inputs import Frame, Observation
from flight.shell import checkpoint
from flight.shell.link import bus, codec
from flight.shell.link.security import load_client_keys, make_keys
from flight.shell.link.sockets import connect
from flight.shell.saved import load
from groundsim.endurance.messages import Malformed
from groundsim.station import ground as ground_module
from groundsim.station.ground import LinkError

pytestmark = pytest.mark.slow

MALFORMED = 10_000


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
    kept = "/telemetry/advisory", "/telemetry/event"  # for a station that is away
    assert run.ground.missed_packets == sum(each.topic not in kept for each in unheard) > 0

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


def test_malformed_packets_and_frames_change_nothing_but_counters(start, alert, alert_state):
    def saved():
        run.ground.send(NoOp())
        state = load(alert_state / "checkpoint").saved
        return checkpoint.pack(state.core), state.store, state.done, state.time_s

    run = start(alert_state)
    make = Malformed(Observation(alert.dark_cycles[0].bus), random.Random(6))
    before = saved()
    with raw(run.flight.address.link) as link, raw(run.flight.address.bus) as sensors:
        for _ in range(MALFORMED // 2):
            link.send_multipart(make.packet())
            sensors.send_multipart(make.cycle())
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

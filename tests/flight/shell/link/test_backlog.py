"""A message that never ends, sent to a real flight process on loopback."""

import socket

import numpy as np
import pytest
from msgspec.structs import replace

from flight.interface.dictionary.commands import NoOp, StageParameters
from flight.interface.dictionary.events import Event
from flight.interface.dictionary.system import Housekeeping
from flight.interface.inputs import Frame
from flight.shell.link.security import split_address
from flight.shell.server import LINK_BACKLOG_BYTES
from tests.flight.shell.test_link import raw

pytestmark = pytest.mark.slow

# ZMTP 3.0 by hand, since ZeroMQ sends no part of a message until it has them all.
GREETING = b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"NULL".ljust(52, b"\0")
READY = b"\x04\x1c\x05READY\x0bSocket-Type\x00\x00\x00\x06DEALER"


@pytest.mark.parametrize("part_bytes", [0, 60_000])
def test_a_message_of_endless_parts_gets_its_sender_cut_off(start, alert, tmp_path, part_bytes):
    run = start(tmp_path, max_restarts=0)
    part = b"\x03" + part_bytes.to_bytes(8) + bytes(part_bytes) if part_bytes else b"\x01\x00"
    parts = 2**17 // len(part)
    with socket.create_connection(split_address(run.flight.address.link), timeout=60) as client:
        client.sendall(GREETING)
        with client.makefile("rb") as heard:  # data before its own READY would end the handshake
            assert heard.read(len(GREETING) + 8).endswith(b"READY")
        client.sendall(READY)
        with pytest.raises(ConnectionError):  # well before it has sent 1 GiB's worth
            for _ in range(2**30 // (parts * (64 + part_bytes))):
                client.sendall(part * parts)
    assert run.ground.send(NoOp()).accepted
    assert run.ground.expect(Event, lambda each: "was cut off" in each.text)
    run.bench.cycle(alert.dark_cycles[0])
    assert run.ground.expect(Housekeeping).malformed_messages == 1


def test_a_client_that_sends_much_in_whole_messages_is_left_alone(start, alert, alert_state):
    run = start(alert_state, max_restarts=0)
    run.ground.sync()
    with raw(run.flight.address.link) as client:
        client.send_multipart([b""] * 1000)
        # Closed any sooner, the socket may drop what it has not yet sent.
        assert run.ground.expect(Event, lambda x: x.text == "link: a message has several parts")
    for _ in range(LINK_BACKLOG_BYTES // 16 // 60_000):
        assert run.ground.send(StageParameters("#" * 60_000)).accepted
    # Memory now grows by more than the limit, for a reason of flight's own.
    pixels = np.zeros((8192, 4096), np.uint16)
    for cycle in alert.dark_cycles[:3]:
        run.bench.cycle(replace(cycle, frames=(Frame(0, cycle.bus.time_s, 0.5, pixels),) * 2))
    run.ground.sync()
    texts = [each.text for each in run.ground.receive() if isinstance(each, Event)]
    assert not [each for each in texts if "cut off" in each or "parts" in each]

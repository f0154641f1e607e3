"""Bad messages on both sockets of a flight process that has an alert standing."""

import itertools
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager

from flight.interface.dictionary.commands import NoOp, Outcome
from flight.interface.dictionary.system import Housekeeping
from flight.interface.inputs import Observation
from flight.shell import checkpoint
from flight.shell.link import bus, codec
from flight.shell.link.sockets import Socket, connect
from flight.shell.saved import load
from groundsim.endurance import messages
from groundsim.endurance.forked import ForkedFlight
from groundsim.endurance.trial import MAX_FAULTS, Advance, Alert, Trial
from groundsim.simulation.closed_loop.bench import CHECK_MS, Bench
from groundsim.station.ground import Ground
from groundsim.station.runner import FlightLostError

BATCH = 8  # on each socket; flight drops the replies to a client that is much further behind
_BARRIER = codec.encode_command(NoOp(), 0)  # always refused, so its answer shows the rest is read


def try_malformed(
    flight: ForkedFlight, alert: Alert, count: int, rng: random.Random, advance: Advance
) -> Trial:
    """Each must be refused and counted, and all together must change nothing."""
    make, faults, sent = messages.Malformed(alert.before[-1], rng), list[str](), 0
    with Bench(flight) as bench, Ground(flight.address.link) as ground:
        alert.restore(bench)
        first = _health(bench, ground, alert.after[0])
        before = _state(flight, ground)
        try:
            with _sockets(flight) as (link, sensors):
                while sent < count and len(faults) < MAX_FAULTS:
                    size = min(2 * BATCH, count - sent)
                    for _ in range(size - size // 2):
                        link.send_multipart(make.packet())
                    cycles = [make.cycle() for _ in range(size // 2)]
                    for parts in cycles:
                        sensors.send_multipart(parts)
                    for parts in cycles:
                        if not bus.unpack_reply(_answer(flight, sensors)).error:
                            faults.append(f"a cycle was taken: {parts[0].hex()}")
                    faults += [f"a packet was taken: {each}" for each in _outcomes(flight, link)]
                    sent += size
                    advance(size)
        except FlightLostError as error:
            flight.revive()
            return Trial("malformed messages", sent, "", [*faults, str(error)])
        if _state(flight, ground) != before:
            faults.append("flight's state has changed")
        last = _health(bench, ground, alert.after[1])
    if (counted := last.malformed_messages - first.malformed_messages) != sent:
        faults.append(f"flight counted {counted:,}")
    detail = f"counted: {counted:,}; memory grew by {last.memory_mb - first.memory_mb:.1f} MB"
    return Trial("malformed messages", sent, detail, faults)


def try_wild(
    flight: ForkedFlight, alert: Alert, count: int, rng: random.Random, advance: Advance
) -> Trial:
    """These may be taken or refused, but flight must answer each and live."""
    faults: list[str] = []
    sent, taken, tokens = 0, 0, itertools.count(1)
    camera = alert.scenario.parameters().cameras[0]
    while sent < count and len(faults) < MAX_FAULTS:
        with Bench(flight) as bench, Ground(flight.address.link) as ground:
            alert.restore(bench)
            counters = itertools.count(ground.sync().counter + 1)
        turns = [(seen, is_cycle) for seen in alert.after for is_cycle in (False, True)]
        with _sockets(flight) as (link, sensors):
            for seen, is_cycle in turns[: count - sent]:
                sent += 1
                advance(1)
                try:
                    if is_cycle:
                        parts = messages.wild_cycle(rng, next(tokens), seen, camera)
                        sensors.send_multipart(parts)
                        taken += not bus.unpack_reply(_answer(flight, sensors)).error
                    else:
                        parts = messages.wild_packet(rng, next(counters), seen.bus.time_s)
                        link.send_multipart(parts)
                        outcomes = _outcomes(flight, link)
                        taken += any(each.accepted for each in outcomes)
                        faults += [f"no reason: {each}" for each in outcomes if not each.reason]
                except FlightLostError as error:
                    faults.append(f"message {sent}: {error}")
                    flight.revive()
                    break
    return Trial("wild messages", sent, f"taken: {taken:,}", faults)


@contextmanager
def _sockets(flight: ForkedFlight) -> Iterator[tuple[Socket, Socket]]:
    limits = {"max_bytes": bus.MAX_BUFFER_BYTES, "queue_in": 1000, "queue_out": 1000}
    with (
        connect(flight.address.link, None, **limits) as link,
        connect(flight.address.bus, None, **limits) as sensors,
    ):
        yield link, sensors


def _answer(flight: ForkedFlight, socket: Socket) -> bytes:
    started_s = time.monotonic()
    while not socket.poll(CHECK_MS):
        flight.check(0, time.monotonic() - started_s)
    return socket.recv_multipart()[-1]


def _outcomes(flight: ForkedFlight, link: Socket) -> list[Outcome]:
    """Of all that has been sent since the last call."""
    link.send(_BARRIER)
    outcomes: list[Outcome] = []
    while True:
        if isinstance(packet := codec.decode(_answer(flight, link)).packet, Outcome):
            if not packet.counter:
                return outcomes
            outcomes.append(packet)


def _health(bench: Bench, ground: Ground, seen: Observation) -> Housekeeping:
    ground.sync()
    bench.cycle(seen)
    return ground.expect(Housekeeping, lambda each: each.time_s == seen.bus.time_s)


def _state(flight: ForkedFlight, ground: Ground) -> tuple[object, ...]:
    ground.send(NoOp())  # which saves it
    loaded = load(flight.state / "checkpoint")
    assert loaded and not loaded.damage
    saved = loaded.saved
    return checkpoint.pack(saved.core), saved.store.latest, saved.done, saved.time_s

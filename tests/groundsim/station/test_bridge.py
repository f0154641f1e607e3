"""The bridge between a real flight process and a client that has only sockets and the XTCE."""

import contextlib
import io
import json
import socket
import struct
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import space_packet_parser

import groundsim
from flight.common.errors import InputError
from flight.interface.dictionary.commands import ApproveBurn, DropTrack, NoOp, SetMode
from flight.interface.dictionary.navigation import Advisory, Level, Mode
from flight.interface.dictionary.system import Poll
from flight.shell.link import codec
from flight.shell.link.security import load_client_keys, make_keys, split_address
from groundsim.formats.dictionary.plain_packets import standing_plan
from groundsim.formats.dictionary.xtce import xtce
from groundsim.station import transports
from groundsim.station.bridge import Bridge
from groundsim.station.ground import Ground
from tests.flight.shell.conftest import alert, alert_state, start  # noqa: F401

# ruff: noqa: F811
DEFINITION = space_packet_parser.xtce.definitions.XtcePacketDefinition.from_xtce(
    io.BytesIO(xtce(bridge=True).encode())
)


def command_bytes(command, sequence, counter=0):
    """As Yamcs sends it: its own sequence count, and no CRC."""
    data = bytearray(codec.encode_command(command, counter))
    data[2:4], data[-2:] = (0xC000 | sequence).to_bytes(2), bytes(2)
    return bytes(data)


class Client:
    def __init__(self, address):
        self.socket = socket.create_connection(split_address(address), timeout=60)
        self.advisories, self._stream = [], self.socket.makefile("rb")

    def read(self):
        header = self._stream.read(6)
        packet = DEFINITION.parse_bytes(header + self._stream.read(int.from_bytes(header[4:]) + 1))
        if "Advisory_number" in packet:
            self.advisories.append(packet)
        return packet

    def until(self, name):
        while name not in (packet := self.read()):
            pass
        return packet

    def send(self, data):
        self.socket.sendall(data)
        sequence = int.from_bytes(data[2:4]) % 2**14
        while (outcome := self.until("Outcome_answers"))["Outcome_answers"] != sequence:
            pass
        return outcome

    def close(self):
        self._stream.close()
        self.socket.close()


@contextlib.contextmanager
def serving(bridge):
    thread = threading.Thread(target=bridge.serve)
    with bridge:
        thread.start()
        try:
            yield bridge
        finally:
            bridge.stop()
            thread.join()


def opened(run, tmp_path, listen="127.0.0.1:0", **options):
    link, place = run.flight.address.link, tmp_path / "place.json"
    options = {"on_warning": lambda _: None} | options
    return serving(groundsim.bridge(link, listen=listen, place=place, **options))


@pytest.mark.slow
def test_advisories_come_once_and_counters_rise_whichever_end_restarts(
    start, alert, alert_state, tmp_path
):
    run, heard, counters = start(alert_state), [], []
    cycles, modes = iter(alert.dark_cycles), iter([Mode.STANDBY, Mode.MONITOR] * 3)

    def raise_more():
        assert run.ground.send(SetMode(next(modes))).accepted
        run.bench.cycle(next(cycles))

    def visit(address):
        with contextlib.closing(Client(address)) as client:
            outcome = client.send(command_bytes(NoOp(), 1))
        assert outcome["Outcome_accepted"]
        heard.extend(each["Advisory_number"] for each in client.advisories)
        counters.append(outcome["Outcome_counter"])

    with opened(run, tmp_path) as bridge:
        visit(bridge.address)
        raise_more()  # with no client
        visit(bridge.address)
        run.flight.kill()
        run.bench.refresh()
        raise_more()
        visit(bridge.address)
        raise_more()  # heard by the bridge, which is stopped before anyone takes it

    program = Path(sys.executable).with_name("lookout")
    command = [program, "bridge", run.flight.address.link, "--listen", "127.0.0.1:0", "--json"]
    command += ["--place", tmp_path / "place.json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            visit(json.loads(process.stdout.readline())["listen"])
        finally:
            process.kill()
    assert run.ground.send(DropTrack(1)).accepted
    with opened(run, tmp_path) as bridge:
        visit(bridge.address)
    assert heard == list(range(1, run.ground.sync().latest + 1))
    assert counters == [1, 3, 5, 7, 9]


@pytest.mark.slow
def test_a_bridge_that_no_client_reached_still_owes_the_standing_alert(
    start, alert_state, tmp_path
):
    run = start(alert_state)
    run.ground.sync()
    run.ground.receive()
    run.ground.sync()  # another station has acknowledged it
    link, place = run.flight.address.link, tmp_path / "place.json"
    with groundsim.bridge(
        link, listen="127.0.0.1:0", place=place, on_message=(said := []).append
    ) as b:
        while not said:
            b.serve(0.1)
    with opened(run, tmp_path) as bridge, contextlib.closing(Client(bridge.address)) as client:
        client.send(command_bytes(NoOp(), 1))
        first = [(each["Advisory_number"], each["Advisory_level"]) for each in client.advisories]
        assert "avoid" in dict(first).values()
        client.socket.sendall(command_bytes(Poll(0, 0, 0), 2))
        client.send(command_bytes(NoOp(), 3))
        assert client.advisories[len(first) :] == client.advisories[: len(first)]


def test_the_standing_plan_outlasts_other_advisories_and_ends_with_its_own(
    start, alert, alert_state, tmp_path
):
    run = start(alert_state)
    for _ in range(2):  # the second bridge has no advisory left to deliver
        with opened(run, tmp_path) as bridge, contextlib.closing(Client(bridge.address)) as client:
            first = client.until("StandingPlan_plan")
            assert first["StandingPlan_plan"] == first["StandingPlan_track"] == 1
    with opened(run, tmp_path) as bridge, contextlib.closing(Client(bridge.address)) as client:
        client.until("StandingPlan_plan")
        assert run.ground.send(DropTrack(1)).accepted
        run.bench.cycle(alert.dark_cycles[0])
        assert client.until("StandingPlan_plan")["StandingPlan_plan"] == 0
    proposal = Advisory(0, 1, 1, Level.AVOID, "", plan=4)
    assert standing_plan([proposal, Advisory(0, 2, 2, Level.CLEAR, "")], 0).plan == 4


def test_no_plan_is_told_until_flight_has_said_all_that_stands(
    start, alert_state, tmp_path, monkeypatch
):
    """Flight's answer to a newcomer opens with a beacon, and a slow link brings that alone."""

    def listen_to_one(ground, timeout_s):
        if heard := ground._socket.poll(round(1000 * timeout_s)):
            ground._take(codec.decode(ground._socket.recv()))
        return bool(heard)

    run = start(alert_state)
    monkeypatch.setattr(Ground, "_listen", listen_to_one)
    link, place = run.flight.address.link, tmp_path / "place.json"
    bridge = groundsim.bridge(link, listen="127.0.0.1:0", place=place)
    with contextlib.closing(Client(bridge.address)) as client, serving(bridge):
        assert client.until("StandingPlan_plan")["StandingPlan_plan"] == 1


def test_bad_packets_are_answered_and_do_not_reach_flight(start, tmp_path):
    run = start(tmp_path / "state")
    with opened(run, tmp_path) as bridge, contextlib.closing(Client(bridge.address)) as client:
        damaged = codec.encode_command(NoOp(), 1)[:-1] + b"!"
        assert "CRC is wrong" in client.send(damaged)["Outcome_reason"]
        unknown = struct.pack(">HHH", 0x1FFE, 0xC002, 3) + bytes(4)
        assert "not in the dictionary" in client.send(unknown)["Outcome_reason"]
        assert run.ground.sync().counter == 0

        numbered = codec.encode_command(NoOp(), 40)
        client.socket.sendall(numbered[:9])
        with contextlib.closing(Client(bridge.address)) as second:
            assert second.socket.recv(1) == b""
        client.socket.sendall(numbered[9:])
        assert client.until("Outcome_accepted")["Outcome_accepted"]
        assert "a repeat" in client.send(numbered)["Outcome_reason"]
        run.ground.send(NoOp())
        assert client.until("Outcome_answers")["Outcome_answers"] == 0xFFFF

        client.socket.sendall(b"GET / HTTP/1.1\r\n\r\n" + command_bytes(NoOp(), 9))
        while client.socket.recv(2**16):
            pass
    assert run.ground.sync().counter == 41


def test_a_command_is_refused_not_queued_while_flight_is_away():
    with socket.socket() as nobody:
        nobody.bind(("127.0.0.1", 0))
        ground = Ground(f"127.0.0.1:{nobody.getsockname()[1]}", patience_s=0.1)
        bridge = Bridge(
            ground, transports.open_transport("127.0.0.1:0", None, (), print), print, print
        )
        with serving(bridge), contextlib.closing(Client(bridge.address)) as client:
            outcome = client.send(command_bytes(ApproveBurn(1), 1))
    assert not outcome["Outcome_accepted"] and "did not send it" in outcome["Outcome_reason"]


@pytest.mark.slow
def test_over_udp_with_a_watching_key_it_hears_the_alert_and_cannot_approve(
    start, alert_state, tmp_path
):
    (flight, secret), (ours, our_secret), (guest, guest_secret) = (
        make_keys(tmp_path / name) for name in ("flight", "ground", "guest")
    )
    arguments = ["--key", str(secret), "--allow", str(ours), "--watch", str(guest)]
    run = start(alert_state, arguments=arguments, keys=load_client_keys(our_secret, flight))
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        client.bind(("127.0.0.1", 0))
        client.connect(client.getsockname())  # so the port is ours, but refuses the bridge
        refused = threading.Event()
        options = {"key": guest_secret, "flight_key": flight}
        options["on_message"] = lambda text: "nothing is listening" in text and refused.set()
        send_to = f"127.0.0.1:{client.getsockname()[1]}"
        with opened(run, tmp_path, "udp://127.0.0.1:0", send_to=send_to, **options) as bridge:
            assert refused.wait(60)
            ours_at = client.getsockname()
            client.close()
            with socket.socket(type=socket.SOCK_DGRAM) as client:
                client.bind(ours_at)
                client.settimeout(60)
                packets = iter(lambda: DEFINITION.parse_bytes(client.recv(2**16)), None)
                numbers = []
                while not (packet := next(packets)).get("Advisory_plan"):
                    numbers += (
                        [packet["Advisory_number"]] if packet["PKT_APID"] == Advisory.APID else []
                    )
                assert numbers == list(range(1, packet["Advisory_number"]))
                transport = split_address(bridge.address.removeprefix("udp://"))
                client.sendto(command_bytes(ApproveBurn(packet["Advisory_plan"]), 1), transport)
                outcome = next(each for each in packets if "Outcome_reason" in each)
    assert (outcome["Outcome_answers"], outcome["Outcome_reason"]) == (1, "this key may only watch")
    assert run.ground.sync().counter == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "cannot be opened: Address already in use"),
        ({"listen": "5812"}, "`listen`: '5812' is not an address"),
        ({"listen": "udp://127.0.0.1:0"}, "`send_to`: UDP needs"),
        ({"send_to": "127.0.0.1:9"}, "`send_to`: is for UDP"),
        ({"place": Path(__file__) / "place.json"}, "cannot be written"),
        ({"listen": "192.0.2.1:5812"}, "192.0.2.1 is not loopback.*peer"),
        ({"listen": "udp://127.0.0.1:0", "send_to": "127.0.0.1:9", "peers": "::1"}, "not among"),
        ({"peers": ["control-room"]}, "'control-room' is not like"),
        ({"place": __file__}, "test_bridge.py"),
    ],
)
def test_bad_options_are_refused(options, cause, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match=cause):
        link = f"127.0.0.1:{taken.getsockname()[1]}"
        groundsim.bridge(link, **{"listen": link, "place": tmp_path / "place.json"} | options)


def test_only_a_listed_peer_is_admitted():
    said = []
    with contextlib.closing(
        transports.open_transport("127.0.0.1:0", None, ["127.0.0.2/31"], said.append)
    ) as transport:
        for host, clients in (("127.0.0.4", 0), ("127.0.0.3", 1)):
            with socket.create_connection(
                split_address(transport.address), source_address=(host, 0)
            ):
                transport.wait(60)
                assert transport.clients == clients
    assert "127.0.0.4 is turned away" in said[0]

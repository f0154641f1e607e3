"""The sensor interface as its page gives it, spoken with msgpack to a real flight process."""

import copy
import math
import random
import re
import sys

import msgpack
import pytest
import zmq

import groundsim
from flight.interface.inputs import Echo, RelayedBearing, Sighting, View
from flight.shell.link.measured import RANGES
from tests.conftest import ROOT
from tests.flight.shell.conftest import running
from tests.flight.shell.test_link import raw
from tests.test_docs import run

RADIUS_M, RATE_RADPS, START_S = 42_164_695.0, 7.2921159e-5, 1.8e9


def request(token, elapsed_s=0.0):
    x, y = (RADIUS_M * f(RATE_RADPS * elapsed_s) for f in (math.cos, math.sin))
    bus = {
        "time_s": START_S + elapsed_s,
        "position_eci_m": [x, y, 0],
        "velocity_eci_mps": [-RATE_RADPS * y, RATE_RADPS * x, 0],
        "body_to_eci_xyzw": [0, 0, 0, 1],
    }
    sighting = {"camera": 0, "direction_rtn": [0, -1, 0], "sigma_bearing_rad": 1e-3}
    sighting |= {"size_rad": 3e-3, "sigma_size_fraction": 0.05}
    views = [{"camera": 0, "exposure_s": 0.5, "condition": "sky"}]
    observation = {"bus": bus, "views": views, "sightings": [sighting]}
    return {"version": 1, "token": token, "observation": observation}


def changed(table, path, value):
    table = inner = copy.deepcopy(table)
    *way, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in way:
        inner = inner[key]
    inner[last] = value
    return table


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    def ask(table, *buffers):
        socket.send_multipart([msgpack.packb(table), *buffers])
        return msgpack.unpackb(socket.recv())

    state = tmp_path_factory.mktemp("state")
    with running(state, max_restarts=0) as process, raw(process.flight.address.bus) as socket:
        process.ask = ask
        yield process


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("version", 2, "of version 2; flight speaks 1"),
        ("cycel", {}, "unknown field `cycel`"),
        ("begin", {"time_s": 1, "parameters": b'{"cadence_s": 0}'}, r"table is wrong.*cadence_s"),
        ("observation.bus.position_eci_m", [1, 2], r"length 3.*bus\.position_eci_m"),
        ("observation.sightings.0.size", 0.1, r"sightings\[0\]: 'size' is not a field.*size_"),
        ("observation.sightings.0.direction_rtn", [0, -9, 0], "unit vector.* length is 9"),
        ("observation.sightings.0.sigma_bearing_rad", math.nan, "sigma_bearing_rad: must be"),
        ("observation.sightings.0.sigma_size_fraction", 0, "a size needs its sigma"),
        ("observation.views.0.checkup", {"lit_cells": [768]}, "lit_cells: must be.* 0 to 767"),
        ("observation.views.0.checkup", {"hot_pixels": [5]}, "hot_pixels: is flight's own"),
        ("observation.views", [], "no view is of camera 0"),
    ],
)
def test_a_bad_request_is_answered_with_its_cause_and_not_done(flight, path, value, cause):
    reply = flight.ask(changed(request(41), path, value))
    assert re.search(cause, reply["error"])
    assert (reply["token"], reply["version"]) == (41, 1)
    assert reply["done"] != 41


def test_even_a_request_that_cannot_be_read_is_answered(flight):
    assert flight.ask("hello")["token"] == 0
    assert "1 buffers came" in flight.ask(request(42), b"pixels")["error"]
    with zmq.Context.instance().socket(zmq.REQ) as socket:
        socket.rcvtimeo, socket.linger = 30_000, 0
        socket.connect(flight.flight.address.bus)
        socket.send(msgpack.packb(request(43)))
        assert "use a DEALER" in msgpack.unpackb(socket.recv())["error"]


def test_a_cycle_that_flight_passes_over_comes_back_with_the_reason(flight):
    in_km = changed(request(44), "observation.bus.position_eci_m", [RADIUS_M / 1e3, 0, 0])
    assert "radius 42.1647 km" in flight.ask(in_km)["warnings"][0]
    assert flight.ask(request(45))["warnings"] == []
    assert "out of order" in flight.ask(request(46))["warnings"][0]


@pytest.mark.slow
def test_no_observation_that_is_let_in_stops_flight(flight):
    def extreme(kind, table):
        for name in set(kind.__struct_fields__) & set(RANGES) - {"camera"}:
            if rng.random() < 0.3:
                table[name] = rng.choice(RANGES[name])
        return table

    rng, taken = random.Random(3), 0
    flight.ask({"version": 1, "token": 99, "begin": {"time_s": START_S, "parameters": b"{}"}})
    for token in range(100, 400):
        table = request(token, 900.0 * token)
        seen = table["observation"]
        aft, up = [0, -1, 0], rng.choice([[0, 0, 1], [0, -1, 0], [0, 1, 0]])
        echo = {"path_m": 1e4, "sigma_path_m": 50, "path_rate_mps": 0, "sigma_path_rate_mps": 0.1}
        echo |= {"snr_db": 15, "source_direction_rtn": up, "beam_direction_rtn": aft}
        relayed = {"observer_rtn_m": [0, rng.choice([1e-9, 9e6]), 0], "direction_rtn": up}
        relayed |= {"sigma_bearing_rad": 1e-3, "sigma_observer_m": 10}
        seen["views"] = [extreme(View, seen["views"][0])]
        if token % 50 > 15:  # between times, a track forms for them to reach
            odd = seen["sightings"][0] | {"direction_rtn": rng.choice([aft, aft, up])}
            seen["sightings"] = [extreme(Sighting, odd)]
            seen |= {"echoes": [extreme(Echo, echo)], "relayed": [extreme(RelayedBearing, relayed)]}
        taken += flight.ask(table)["done"] == token
    assert taken > 200


@pytest.mark.slow
def test_the_example_client_gets_an_alert_that_replays_and_reports(tmp_path):
    client = ROOT / "examples" / "bus_client.py"
    imported = set(re.findall(r"^(?:import|from) (\w+)", client.read_text(), re.MULTILINE))
    assert imported - sys.stdlib_module_names == {"msgpack", "zmq"}
    assert "track 1, avoid" in run([sys.executable, client], tmp_path)
    log = max((tmp_path / "flight-state" / "logs").glob("*.mcap"))
    assert groundsim.replay(log).identical
    groundsim.report(log, out=tmp_path / "report.html")
    assert "avoid" in (tmp_path / "report.html").read_text()

"""`clear` lapses on a real process and at its stations, when cycles stop or are stale."""

import contextlib
import time
from types import SimpleNamespace

import pytest

import groundsim
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Level, Status
from flight.interface.dictionary.reasons import Reason
from flight.interface.inputs import Silence
from groundsim.formats.dictionary import plain_packets
from groundsim.station import bridge
from groundsim.station.ground import Ground
from tests.flight.shell.spacecraft import HOUR_S, START_S, observation
from tests.groundsim.station.test_bridge import Client, serving

pytestmark = pytest.mark.slow

SEARCH_CYCLES = 40


@pytest.fixture(autouse=True)
def station_clock(monkeypatch):
    """A station judges a cycle's age by its own date, which is here the spacecraft's."""
    clock = SimpleNamespace(time=lambda: START_S, monotonic=time.monotonic, sleep=time.sleep)
    monkeypatch.setattr("groundsim.station.ground.time", clock)


def clear_sky(launch, ending_ago_s=0):
    craft = launch()
    craft.hit_s, craft.time_s = None, craft.time_s - ending_ago_s - SEARCH_CYCLES * HOUR_S
    for _ in range(SEARCH_CYCLES):
        craft.cycle()
    assert craft.contact().picture.beacon.level is Level.CLEAR
    return craft


def test_flight_notices_that_cycles_have_stopped_and_replay_agrees(launch):
    craft = clear_sky(launch)
    assert craft.contact().document()["level"] == "clear"
    with Ground(craft.link, patience_s=60) as ground:
        ground.sync()
        craft.contact(
            "stage-parameters toml='cadence_s=1'", "validate-parameters", "activate-parameters"
        )
        ground.expect(Event, lambda each: each.code is EventCode.CYCLES_STOPPED)
        status = ground.expect(Status)
        assert (status.level, status.code, status.holds_s) == (Level.UNKNOWN, Reason.SILENCE, 3)
    craft.cycle()
    craft.stop()
    assert max(x.silent_s for x in groundsim.read_log(craft.state / "logs").of(Silence)) >= 3
    assert groundsim.replay(craft.state / "logs").identical


def test_clear_ends_with_a_frozen_bus_and_with_no_frames(launch):
    craft = clear_sky(launch)
    craft.ask(observation=observation(craft.time_s, None))
    assert craft.contact().picture.beacon.level is Level.UNKNOWN
    craft.cycle()
    assert craft.contact().picture.beacon.level is Level.CLEAR
    asked = False
    while not asked:  # an empty sky need not be looked at in every cycle
        asked, craft.time_s = craft.ask()["requests"]["exposures"], craft.time_s + HOUR_S
        craft.ask(observation=observation(craft.time_s, None) | {"views": []})
    assert craft.contact().picture.beacon.level is Level.UNKNOWN
    assert {EventCode.INPUT_REJECTED, EventCode.CAMERA_LOST} <= set(craft.events())


def test_the_silence_is_counted_through_a_restart(launch):
    craft = clear_sky(launch)
    craft.restart_after(2 * HOUR_S)
    assert craft.contact().picture.beacon.level is Level.CLEAR
    craft.restart_after(2 * HOUR_S)
    assert craft.contact().picture.beacon.level is Level.UNKNOWN


def test_a_station_does_not_believe_clear_from_cycles_that_are_a_week_old(launch, lookout):
    craft = clear_sky(launch, ending_ago_s=7 * 24 * HOUR_S)
    seen = lookout("station", craft.link, "--json").json
    assert {seen["level"], *(each["level"] for each in seen["advisories"])} == {"unknown"}
    assert "old by this station's clock" in seen["lapse"]
    assert [row["level"] for row in craft.contact().rows()] == ["unknown"]


@pytest.mark.parametrize(("ago_s", "first"), [(0, "clear"), (4 * HOUR_S, "unknown")])
def test_the_bridge_says_unknown_for_a_flight_that_is_stale_or_unheard(
    launch, tmp_path, monkeypatch, ago_s, first
):
    monkeypatch.setattr(plain_packets, "STATUS_EVERY_S", 0.1)
    craft = clear_sky(launch, ago_s)
    opened = groundsim.bridge(craft.link, listen="127.0.0.1:0", place=tmp_path / "place.json")
    with serving(opened), contextlib.closing(Client(opened.address)) as client:
        client.until("Beacon_boots")
        assert client.until("Status_level")["Status_level"] == first
        craft.stop()
        monkeypatch.setattr(bridge, "SILENT_S", 0.5)
        end_s = time.monotonic() + 60
        while client.until("Status_level")["Status_level"] != "unknown":
            assert time.monotonic() < end_s

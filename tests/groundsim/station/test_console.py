"""The console, driven by its keys against a real run and a real flight process."""

import asyncio
import contextlib
import json
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from flight.interface.dictionary.commands import ApproveBurn, Outcome
from flight.interface.dictionary.navigation import Advisory, Level, TrackReport
from groundsim.review import words
from groundsim.review.log.reader import read_log
from groundsim.review.log.records import Note
from groundsim.review.report import write_report
from groundsim.station.console import picture
from groundsim.station.console import session as session_module
from groundsim.station.console.app import Console
from groundsim.station.console.session import Session
from groundsim.station.ground import LinkError
from groundsim.station.runner import LocalFlight
from tests.groundsim.review.logs import story

IMMINENT = Path(__file__).parents[2] / "end_to_end" / "imminent.toml"
PATIENCE_S = 120  # on a busy machine; no wait takes this long unless something is wrong


def free_address():
    """A loopback port that is free, as is the next one, which the bus takes."""
    while True:
        with socket.socket() as link, socket.socket() as bus:
            link.bind(("127.0.0.1", 0))
            port = link.getsockname()[1]
            with contextlib.suppress(OSError, OverflowError):
                bus.bind(("127.0.0.1", port + 1))
                return f"tcp://127.0.0.1:{port}"


def drive(session, script):
    async def run():
        async with Console(session).run_test(size=(150, 40), notifications=True) as pilot:
            await script(pilot)
        assert pilot.app.failure is None

    asyncio.run(run())


def screen(pilot):
    strips = pilot.app.screen._compositor.render_strips()
    return " ".join(" ".join(strip.text for strip in strips).split())


async def shows(pilot, words):
    end_s = time.monotonic() + PATIENCE_S
    while words not in screen(pilot):
        assert time.monotonic() < end_s, screen(pilot)
        await asyncio.sleep(0.1)


@pytest.fixture
def held_run(tmp_path):
    """`lookout run --console`, once it has proposed a burn and is holding the clock."""
    address, program = free_address(), Path(sys.executable).with_name("lookout")
    line = [program, "run", IMMINENT, "--console", "--link", address, "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, cwd=tmp_path, **pipes) as run:
        try:
            assert any("clock is held" in line for line in run.stderr)
            yield address, run
        finally:
            run.terminate()


@pytest.mark.slow
def test_approving_a_burn_changes_the_true_miss(held_run, tmp_path):
    address, run = held_run

    async def approve(pilot):
        await shows(pilot, "AVOID 1 alert to acknowledge")  # though it joined after the advisory
        await pilot.press("a")
        await shows(pilot, "Approve burn 1?")
        await pilot.press("n", "k")
        await shows(pilot, "are acknowledged")
        assert "to acknowledge" not in screen(pilot)
        assert run.poll() is None
        await pilot.press("a", "y")
        await shows(pilot, "burn flown")

    with Session(address, record_path=tmp_path / "seen.mcap") as session:
        drive(session, approve)
    truth = json.loads(run.communicate(timeout=PATIENCE_S)[0])["truth"]
    assert truth["miss_without_burn_m"] < 20 < 400 < truth["miss_m"]

    seen = read_log(tmp_path / "seen.mcap")
    assert (seen.of(ApproveBurn), seen.losses) == ([ApproveBurn(1)], [])
    assert Level.AVOID in {each.level for each in seen.of(Advisory)}
    assert seen.of(TrackReport)
    assert any("acknowledged" in note.text for note in seen.of(Note))
    assert "Evidence for advisory" in write_report(seen.path, tmp_path / "seen.html").read_text()


@pytest.mark.slow
def test_a_number_key_approves_that_row_of_the_options(held_run):
    address, run = held_run
    chosen = []

    async def choose(pilot):
        await shows(pilot, "key choice burn at miss Pc box way back decide by")
        await shows(pilot, "1 proposed")
        await pilot.press("2")
        chosen.append(pilot.app.picture.choices[1])
        await shows(pilot, f"Choose {chosen[0].choice} under plan 1?")
        await pilot.press("y")
        await shows(pilot, "burn flown")

    with Session(address) as session:
        drive(session, choose)
    [burn] = json.loads(run.communicate(timeout=PATIENCE_S)[0])["burns"]
    assert burn["time"] == words.moment(chosen[0].burn_time_s)


@pytest.mark.slow
def test_rejecting_every_burn_leaves_the_true_miss(held_run):
    address, run = held_run

    async def reject(pilot):
        await shows(pilot, "Burn proposed")
        done = 0
        while run.poll() is None:
            offer = pilot.app.picture.proposal
            if offer and offer.plan > done:
                done = offer.plan
                await pilot.press("r", "y")
                await shows(pilot, f"CancelBurn Accepted: burn {done} (")
            await asyncio.sleep(0.1)

    with Session(address) as session:
        drive(session, reject)
    answer = json.loads(run.communicate()[0])
    assert (answer["burns"], answer["truth"]["miss_m"] < 20) == ([], True)


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    with LocalFlight(tmp_path_factory.mktemp("flight")) as running:
        yield running


@pytest.mark.slow
def test_typed_commands_get_their_outcome_and_text_stays_text(flight):
    async def command(pilot):
        await shows(pilot, "Link up")
        await pilot.press("a")
        await shows(pilot, "No burn is proposed")
        for text, answer in (
            ("drop-track track=9", "Refused: there is no track 9"),
            ("stage-parameters toml='[red]=1+1[/x]\x1b[2J'", r"toml = [red]=1+1[/x]\x1b[2J"),
            ("[b]noop[/x]", "'[b]noop[/x]' is not a command"),
        ):
            await pilot.press("c")
            pilot.app.query_one("#command").value = text
            await pilot.press("enter")
            await shows(pilot, answer)
        await pilot.press("escape", "question_mark")
        await shows(pilot, "set-mode mode=standby|monitor|safe")

    with Session(flight.address.link) as session:
        drive(session, command)


@pytest.mark.slow
def test_commands_from_a_script_stop_at_a_refusal(flight, lookout, tmp_path):
    sends = [
        word for each in ("no-op", "approve-burn plan=4", "no-op") for word in ("--send", each)
    ]
    done = lookout("station", flight.address.link, *sends, "--record", "a.mcap", "--json", expect=1)
    assert [each["accepted"] for each in done.json["outcomes"]] == [True, False]
    assert len(read_log(tmp_path / "a.mcap").of(Outcome)) == 2
    assert "Link up" in lookout("station", flight.address.link, "--send", "no-op").stdout


def test_with_no_flight_nothing_is_sent_or_recorded(tmp_path, monkeypatch):
    async def try_to_send(pilot):
        await shows(pilot, "No answer yet")
        await pilot.press("c", *"no-op", "enter")
        await shows(pilot, "Not sent")

    monkeypatch.setattr(session_module, "PATIENCE_S", 0.1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with Session(
            f"tcp://127.0.0.1:{ours.getsockname()[1]}", None, tmp_path / "a.mcap"
        ) as session:
            drive(session, try_to_send)
            with pytest.raises(LinkError, match="no answer"):
                session.visit([])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("hours", "silent_level"), [(6, Level.AVOID), (12, Level.UNKNOWN)])
def test_silence_keeps_an_alert_up_and_never_reads_as_clear(hours, silent_level):
    known = picture.Picture("here", beacon=SimpleNamespace(silent_s=0, holds_s=1, simulated=True))
    for _, record in story(hours=hours):
        known.take(record)
    assert known.level is (Level.AVOID if hours == 6 else Level.CLEAR)
    known.silent_s = picture.SILENT_S + 1
    assert known.level is silent_level
    assert "SILENT" in known.link_line()

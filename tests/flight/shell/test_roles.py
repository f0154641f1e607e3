"""Keys that may only watch, against a real flight process."""

import contextlib
from types import SimpleNamespace

import pytest

from flight.common.errors import InputError
from flight.interface.dictionary.commands import ApproveBurn, NoOp, SetMode
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory, Mode, Status
from flight.interface.dictionary.system import Housekeeping
from flight.shell import checkpoint
from flight.shell.link import bus
from flight.shell.link.downlink import MAX_CLIENTS
from flight.shell.link.security import load_client_keys, load_server_keys, make_keys
from flight.shell.saved import load
from groundsim.station.ground import Ground
from tests.flight.shell.test_link import raw


@pytest.fixture
def run(start, alert_state, tmp_path):
    (flight, secret), (ours, our_secret), (guest, guest_secret) = (
        make_keys(tmp_path / name) for name in ("flight", "ground", "guest")
    )
    arguments = ["--key", str(secret), "--allow", str(ours), "--watch", str(guest)]
    run = start(alert_state, arguments=arguments, keys=load_client_keys(our_secret, flight))
    return SimpleNamespace(**vars(run), guest_keys=load_client_keys(guest_secret, flight))


@pytest.mark.slow
def test_a_watchers_command_is_refused_with_an_event_and_changes_nothing(run, alert):
    def saved():
        assert run.ground.send(NoOp()).accepted  # which writes the checkpoint
        state = load(run.state / "checkpoint").saved
        return checkpoint.pack(state.core), state.store

    before = saved()
    with Ground(run.flight.address.link, run.guest_keys) as guest:
        plan = guest.expect(Advisory, lambda each: each.plan).plan
        guest.receive()  # so that its next poll would acknowledge them all
        for command in (ApproveBurn(plan), SetMode(Mode.STANDBY)):
            outcome = guest.send(command)
            assert (outcome.accepted, outcome.reason) == (False, "this key may only watch")
        assert saved() == before
        assert run.ground.beacon.counter == 2  # the operator's own two
        event = run.ground.expect(Event, lambda each: each.code is EventCode.COMMAND_REFUSED)
        assert event.text.startswith("ApproveBurn came from the key")

        with raw(run.flight.address.bus, run.guest_keys) as sensors:
            begin = bus.Begin(1.8e9, b"{}")
            sensors.send_multipart(bus.pack_request(bus.BusRequest(1, 1, begin=begin)))
            assert not sensors.poll(500)
        assert run.ground.send(ApproveBurn(plan)).accepted
        assert run.bench.cycle(alert.dark_cycles[0]).burn.plan == plan
        assert guest.expect(Status).mode is Mode.MONITOR


def test_watchers_take_nothing_from_an_operator(run, alert):
    with contextlib.ExitStack() as stack:

        def watch():
            guest = stack.enter_context(Ground(run.flight.address.link, run.guest_keys))
            guest.sync()
            return guest

        assert watch().expect(Event).code is EventCode.WARM_START
        assert run.ground.expect(Event).code is EventCode.WARM_START
        run.ground.sync()
        for _ in range(MAX_CLIENTS):
            watch()
        run.bench.cycle(alert.dark_cycles[0])
        run.ground.sync()
        assert any(isinstance(each, Housekeeping) for each in run.ground.receive())


def test_a_key_cannot_have_both_roles(tmp_path):
    (_, secret), (guest, _) = make_keys(tmp_path / "flight"), make_keys(tmp_path / "guest")
    with pytest.raises(InputError, match=r"guest\.key: is given to --watch, but --allow"):
        load_server_keys(secret, [tmp_path], [guest])

from types import SimpleNamespace

import numpy as np
import pytest

from flight.interface.dictionary.commands import ListNeighbour, ReportBurn
from flight.interface.inputs import Burn
from groundsim.simulation.closed_loop.control import Control
from groundsim.simulation.closed_loop.uplink import Uplink
from groundsim.simulation.world import orbit
from groundsim.simulation.world.scenario import OperatorPolicy, load_scenario, to_scenario
from groundsim.simulation.world.world import World
from groundsim.station.ground import LinkError

DAY_S = 86400.0
FAR = {"position_rtn_m": [0, 20e3, 0], "velocity_rtn_mps": [0, 0, 0]}


def world_of(days, **table):
    return World(to_scenario({"duration_h": 24 * days, "cadence_s": 3600, **table}, "test"))


def electric(days):
    return world_of(days, own={"keeping": {"kind": "electric"}})


def as_planned(world):
    return [
        ReportBurn(burn.time_s, burn.commanded_rtn_mps, burn.duration_s)
        for burn in world.keeping_burns()
        if burn.purpose != "unloading"
    ]


@pytest.mark.parametrize("kind", ["chemical", "electric"])
def test_each_burn_is_announced_once_a_day_ahead_and_survives_an_avoidance_burn(kind):
    world = world_of(18, own={"keeping": {"kind": kind, "cycle_phase_days": 2}})
    uplink, sent = Uplink(world), []
    for cycle, time_s in enumerate(world.times_s):
        if cycle % 50 == 49:
            world.fly(Burn(cycle, time_s - 100, (0.0, 0.005, 0.0)))
        for report in uplink.due(time_s):
            ahead_h = (report.burn_time_s - report.duration_s / 2 - time_s) / 3600
            assert 23 < ahead_h <= 24 or not cycle
            sent.append(report)
    flown = as_planned(world)
    assert len(flown) >= 5 and sent[: len(flown)] == flown
    assert all(each.burn_time_s > world.times_s[-1] for each in sent[len(flown) :])


def test_burns_missed_in_an_outage_follow_it_unless_they_are_too_old():
    world = electric(6)
    uplink, start_s = Uplink(world), world.times_s[0]
    uplink.due(start_s)
    late = uplink.due(start_s + 4 * DAY_S)
    assert late == [b for b in as_planned(world) if 2 <= (b.burn_time_s - start_s) / DAY_S <= 5.04]


def test_what_flight_refuses_or_forgets_is_sent_again():
    world = world_of(
        2, own={"keeping": {"kind": "electric"}}, neighbours=[{"state": FAR, "listed": True}]
    )
    uplink, start_s = Uplink(world), world.times_s[0]
    *burns, listing = uplink.due(start_s)
    uplink.refused(burns[-1])
    uplink.refused(listing)
    assert uplink.due(start_s + 60) == []
    *again, relisting = uplink.due(start_s + 7200)
    assert burns[-1] in again and burns[0] not in again and relisting.number == 1
    uplink.start_again()
    *again, relisting = uplink.due(start_s + 7260)
    assert again.count(burns[-1]) == 1 and relisting.number == 1


def test_a_listing_is_as_rough_as_an_element_set_and_gives_the_nominal_size():
    neighbour = {"state": FAR, "listed": True, "number": 37775, "size_m": 30}
    errors_m = []
    for seed in range(12):
        world = world_of(12, seed=seed, neighbours=[neighbour, {"state": FAR}])
        uplink = Uplink(world)
        listings = [each for time_s in world.times_s for each in uplink.due(time_s)]
        assert [(type(each), each.number, each.size_m) for each in listings] == [
            (ListNeighbour, 37775, 30)
        ] * 13
        true = [world.orbits[0].state_eci(each.epoch_time_s) for each in listings]
        told = [np.array(each.position_eci_m + each.velocity_eci_mps) for each in listings]
        errors_m.append([orbit.relative_state(*both)[:3] for both in zip(true, told, strict=True)])
    errors_m = np.array(errors_m)
    assert np.sqrt(np.mean(errors_m**2, axis=(0, 1))) == pytest.approx([1e3, 3e3, 1e3], rel=0.3)
    assert np.corrcoef(errors_m[:, :-1, 1].ravel(), errors_m[:, 1:, 1].ravel())[0, 1] > 0.7


def test_a_listing_lags_the_neighbours_burn():
    burns = [{"time_h": 23.99, "dv_rtn_mps": [0, 0, 2]}]
    neighbour = {"state": FAR, "listed": True, "listed_sigma_m": 1, "burns": burns}
    world = world_of(3, neighbours=[neighbour])
    uplink, misses_mps = Uplink(world), []
    for time_s in world.times_s[::24]:
        (listing,) = uplink.due(time_s)
        misses_mps.append(world.orbits[0].state_eci(time_s)[5] - listing.velocity_eci_mps[2])
    assert misses_mps == pytest.approx([0, 2, 0, 0], abs=0.02)


def test_the_table_beside_an_ephemeris_is_announced_but_not_flown_again(outside_data):
    folder = outside_data / "kept" / "electric-separated"
    world = World(load_scenario(folder / "scenario.toml"))
    uplink = Uplink(world)
    sent = [each for time_s in world.times_s for each in uplink.due(time_s)]
    assert len(sent) == len((folder / "burns.csv").read_text().splitlines()) - 1
    assert (sent[0].dv_rtn_mps, sent[0].duration_s) == ((-0.07085, -0.00225, 0.07197), 7200)
    assert world.outcome(world.foreseen_s).miss_m == pytest.approx(8300, abs=50)  # its README


@pytest.mark.parametrize("lost", ["command", "outcome"])
def test_a_retry_on_a_bad_link_announces_each_burn_once(lost):
    taken, tries = [], []

    def send(command, _):
        tries.append(command)
        first = tries.count(command) == 1
        if not (first and lost == "command"):
            taken.append(command)
        if first:
            raise LinkError
        return SimpleNamespace(accepted=True)

    def sync(_):
        return SimpleNamespace(series=1, counter=len(taken))

    world = electric(2)
    ground = SimpleNamespace(is_cut=False, caught_up=True, sync=sync, send=send, receive=list)
    bench, log = SimpleNamespace(refresh=lambda: None), SimpleNamespace(time_s=world.times_s[0])
    Control(OperatorPolicy(), ground, bench, log, Uplink(world)).turn()
    assert taken and taken == Uplink(world).due(world.times_s[0])

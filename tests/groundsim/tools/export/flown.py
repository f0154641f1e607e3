"""A short log of the real core, on sightings with no pixels, beside the world that it flew in."""

from flight.core.step import FlightCore
from flight.interface.dictionary.commands import ApproveBurn, Outcome, ReportBurn
from flight.interface.dictionary.navigation import Advisory
from flight.shell.log.records import Snapshot
from groundsim.simulation.closed_loop.uplink import Uplink
from groundsim.simulation.fast.sensors import FastSensors
from groundsim.simulation.world.scenario import to_scenario

OWN = {"name": "Éclair <1>", "number": 41001}
TABLE = {
    "duration_h": 12,
    "cadence_s": 1800,
    "radio": {"enabled": False},
    "own": OWN,
    "neighbours": [
        {
            "name": "R&D [2]",
            "number": 52002,
            "listed": True,
            "listed_sigma_m": 500,
            "encounter": {"tca_h": 18, "miss_m": 10, "loop_km": 2},  # near enough to be sized
        },
        {
            "name": "stranger",
            "state": {"position_rtn_m": [0, -40e3, 9e3], "velocity_rtn_mps": [1.5, 0, 0]},
        },
    ],
}
SCENARIO = to_scenario(TABLE, "test")
KEEPING = ReportBurn(SCENARIO.start_s + 40 * 3600, (0.0, 0.0, 0.02), 600.0)


def approve(cycle):
    return [ApproveBurn(each.plan) for each in cycle if isinstance(each, Advisory) and each.plan]


def fly(scenario=SCENARIO, decide=approve):
    """The world, and (time, record) pairs as a run would log them, less its opening.

    `decide` gives the ground's commands in answer to a cycle's records.
    """
    craft, core = FastSensors(scenario), FlightCore(scenario.parameters())
    uplink, records = Uplink(craft.world), []
    for time_s in craft.times_s:
        observation = craft.observe(time_s, core.requests())
        cycle = [craft.truth(), observation, *core.step(observation)]
        commands = uplink.due(time_s) + [KEEPING] * (time_s == SCENARIO.start_s)
        commands += decide(cycle)
        for command in commands:
            accepted, reason, packets = core.command(command)
            outcome = Outcome(time_s, 0, type(command).__name__, accepted, reason)
            cycle += [command, *packets, outcome]
        if time_s == craft.times_s[12]:  # where a recorder might begin a new file
            cycle.append(Snapshot.of(core.state))
        records += [(time_s, record) for record in cycle]
    return craft.world, records

"""What is implausible in a scenario, though it can be flown."""

import math

from groundsim.formats import plausibility
from groundsim.simulation.world.scenario import Scenario


def scenario_warnings(scenario: Scenario) -> list[str]:
    """A warning for each value that looks like a mistake of units, under its key."""
    flight = scenario.flight
    warnings = [
        *plausibility.size_warnings("flight.filter.size_m", flight.filter.size_m),
        *plausibility.size_warnings("flight.risk.own_size_m", flight.risk.own_size_m),
        *plausibility.keep_out_warnings("flight.risk.keep_out_m", flight.risk.keep_out_m),
    ]
    for index, camera in enumerate(flight.cameras):
        warnings += plausibility.focal_warnings(f"flight.cameras[{index}].focal_px", camera)
    for index, each in enumerate(scenario.neighbours):
        if each.size_m:
            warnings += plausibility.size_warnings(f"neighbours[{index}].size_m", each.size_m)
        if each.state:
            range_m = math.hypot(*each.state.position_rtn_m)
            warnings += plausibility.range_warnings(
                f"neighbours[{index}].state.position_rtn_m", range_m
            )
    return warnings

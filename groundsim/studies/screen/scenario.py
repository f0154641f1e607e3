"""A scenario in which we are a real satellite, among its real neighbours."""

from collections.abc import Callable

import numpy as np

from flight.common.errors import InputError
from flight.common.quantities import HOUR_S, Array, vector
from flight.common.settings import parse_toml
from flight.navigation.dynamics.own_orbit import why_unusable
from groundsim.formats.elements import ElementSet
from groundsim.formats.time_systems import to_tai_s
from groundsim.formats.times import format_time
from groundsim.formats.writing import toml_string
from groundsim.simulation.world import orbit
from groundsim.simulation.world.ephemeris.frames import to_gcrf
from groundsim.simulation.world.neighbour import MAX_SEPARATION_M, MAX_SPEED_MPS
from groundsim.simulation.world.scenario import MAX_NEIGHBOURS, Own, to_scenario
from groundsim.studies.orbits import Orbits, length
from groundsim.studies.screen.approaches import Approach, Screening


def scenario_text(screening: Screening, warn: Callable[[str], None]) -> str:
    """TOML for `lookout run`, with the undocked objects that the screening found.

    The simulator's forces are not SGP4's, and the two part by kilometres in a week. So each
    neighbour is placed where SGP4 has it at its closest approach, and flown back to the start.
    """
    ours, span_s = screening.target, (screening.start_s, screening.end_s)
    if ours is None:
        raise InputError("a scenario needs `target`, to say which satellite is ours")
    own_eci = state_eci(ours, screening.start_s)
    if reason := why_unusable(vector(own_eci[:3]), vector(own_eci[3:])):
        raise InputError(f"no scenario can be made for {ours.label}: {reason}")
    closest: dict[int, Approach] = {}
    for approach in screening.approaches:
        if not approach.docked:
            closest.setdefault(approach.sets[1].id, approach)
    if not 1 <= len(closest) <= MAX_NEIGHBOURS:
        raise InputError(
            f"{len(closest)} undocked objects come that near {ours.label}, and a scenario takes "
            f"1 to {MAX_NEIGHBOURS}; change `within_km`"
        )

    own_path = orbit.Orbit(own_eci, screening.start_s, span_s, Own().area_to_mass_m2pkg)
    lines = [
        "# Written by `lookout screen`. Sizes and reflectances are defaults; nobody keeps station.",
        "version = 1",
        f"description = {toml_string(f'{ours.label} among its catalogued neighbours')}",
        f"start = {format_time(screening.start_s, 3)}",
        f"duration_h = {(screening.end_s - screening.start_s) / HOUR_S:.6g}",
        "",
        "[own]",
        f"position_eci_m = {_numbers(own_eci[:3], 3)}",
        f"velocity_eci_mps = {_numbers(own_eci[3:], 7)}",
    ]
    neighbours = []
    for approach in closest.values():
        start_rtn = _start_state_rtn(approach, own_path, span_s)
        if reason := _why_no_neighbour(start_rtn):
            warn(f"{approach.sets[1].label} is left out of the scenario: {reason}")
        else:
            neighbours += _neighbour_lines(approach, start_rtn)
    if not neighbours:
        raise InputError(f"every object near {ours.label} was left out; widen `within_km`")
    text = "\n".join(lines + neighbours) + "\n"
    source = f"the scenario for {ours.label}"
    to_scenario(parse_toml(text, source), source)
    return text


def _start_state_rtn(
    approach: Approach, own_path: orbit.Orbit, span_s: tuple[float, float]
) -> Array:
    tca_s, start_s = approach.tca_s, span_s[0]
    relative_rtn = orbit.relative_state(*(state_eci(each, tca_s) for each in approach.sets))
    at_tca_eci = orbit.absolute_state(own_path.state_eci(tca_s), relative_rtn)
    path = orbit.Orbit(at_tca_eci, tca_s, span_s, Own().area_to_mass_m2pkg)
    return orbit.relative_state(own_path.state_eci(start_s), path.state_eci(start_s))


def _why_no_neighbour(start_rtn: Array) -> str:
    """A transfer orbit, say, only flashes past; it must not cost the scenario the rest."""
    distance_m, speed_mps = length(start_rtn.reshape(2, 3))
    if distance_m <= MAX_SEPARATION_M and speed_mps <= MAX_SPEED_MPS:
        return ""
    return (
        f"it starts {distance_m / 1e3:.0f} km away at {speed_mps:.0f} m/s, and the simulator takes "
        f"{MAX_SEPARATION_M / 1e3:.0f} km and {MAX_SPEED_MPS:.0f} m/s"
    )


def _neighbour_lines(approach: Approach, start_rtn: Array) -> list[str]:
    return [
        "",
        f"# By SGP4, {approach.miss_m / 1e3:.2f} km from us at {format_time(approach.tca_s)}.",
        "[[neighbours]]",
        f"name = {toml_string(approach.sets[1].label)}",
        f"state.position_rtn_m = {_numbers(start_rtn[:3], 3)}",
        f"state.velocity_rtn_mps = {_numbers(start_rtn[3:], 7)}",
    ]


def state_eci(elements: ElementSet, time_s: float) -> Array:
    teme = np.concatenate(Orbits([elements]).at(np.array([time_s])), axis=None)
    if np.isnan(teme).any():
        raise InputError(f"SGP4 has no position for {elements.label} at {format_time(time_s)}")
    return to_gcrf("TEME", np.array([to_tai_s(time_s)]), teme[None]).ravel()


def _numbers(values: Array, decimals: int) -> str:
    return f"[{', '.join(f'{value:.{decimals}f}' for value in values)}]"

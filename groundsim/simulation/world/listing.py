"""What the ground knows of a neighbour's orbit: about as much as an element set tells."""

import math

from flight.common.quantities import DAY_S, HOUR_S, Array
from groundsim.simulation.world.keeping import elements
from groundsim.simulation.world.keeping.legs import Legs
from groundsim.simulation.world.keeping.life import KeptOrbit
from groundsim.simulation.world.world import Stream, World

OLDEST_S = DAY_S
PERSISTENCE_S = 4 * DAY_S  # successive sets are fitted to much the same tracking
ACROSS_TRACK_SHARE = 0.35  # of the along-track sigma, radially and north
HEIGHT_SHARE = 0.02  # 60 m of semi-major axis, or 0.6 km a day, with a sigma of 3 km


def listed_state_eci(world: World, index: int, time_s: float) -> Array:
    """A spoilt state of some hours ago, coasted to now. It knows of no burn since."""
    spec, path = world.scenario.neighbours[index], world.orbits[index]
    elapsed_s = time_s - world.scenario.start_s
    oldest_s = min(OLDEST_S, spec.listed_every_h * HOUR_S)
    age_s = oldest_s * world.random(Stream.LISTING, index, 1, round(elapsed_s)).random()
    known_from_s = path.life.epoch_s if isinstance(path, KeptOrbit) else world.scenario.start_s
    epoch_s = max(time_s - age_s, known_from_s)

    # One draw gives way to the next in such a way that the variance stays the same.
    knot, part = divmod(elapsed_s / PERSISTENCE_S, 1)
    was, then = (
        world.random(Stream.LISTING, index, 2, int(knot) + step).standard_normal(6)
        for step in (0, 1)
    )
    draws = math.cos(part * math.pi / 2) * was + math.sin(part * math.pi / 2) * then
    along_m, across_m = spec.listed_sigma_m, ACROSS_TRACK_SHARE * spec.listed_sigma_m
    errors = elements.element_errors(draws[:5], along_m, across_m, across_m)
    higher_m = HEIGHT_SHARE * along_m * float(draws[5])
    believed = Legs(elements.displaced(epoch_s, path.state_eci(epoch_s), errors, higher_m), epoch_s)
    believed.extend(time_s, ())  # SGP4 has no radiation pressure either
    return believed.end_state_eci

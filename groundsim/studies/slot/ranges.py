"""How far apart two satellites keep: by their element sets, and as a scenario flies them."""

import numpy as np
from msgspec import Struct

from flight.common.quantities import DAY_S
from groundsim.simulation.world.scenario import Scenario
from groundsim.simulation.world.world import World
from groundsim.studies.orbits import length
from groundsim.studies.slot.history import History

SAMPLES_A_DAY = 144  # at a few m/s, a pass at 10 km is then right to 1 %
TRUSTED_PERCENTILE = 10  # of each day's least range: the lowest days are mis-tagged sets


class Ranges(Struct, frozen=True):
    least_m: float
    median_m: float


def real_ranges(ours: History, theirs: History) -> Ranges:
    first_s = min(ours.times_s[0], theirs.times_s[0])
    # Only days with a set of each: one that is carried over a burn is far out.
    own_days, their_days = ((each.times_s - first_s) // DAY_S for each in (ours, theirs))
    days = np.intersect1d(own_days, their_days)
    days = days if len(days) > 1 else their_days
    times_s = first_s + DAY_S * (days[:, None] + np.arange(SAMPLES_A_DAY) / SAMPLES_A_DAY)
    offsets_m = theirs.positions_m(times_s.ravel()) - ours.positions_m(times_s.ravel())
    ranges_m = length(offsets_m).reshape(times_s.shape)
    least_m = np.nanpercentile(ranges_m.min(axis=1), TRUSTED_PERCENTILE)
    return Ranges(float(least_m), float(np.nanmedian(ranges_m)))


def flown_ranges(scenario: Scenario) -> list[Ranges]:
    """For each neighbour, with the scenario's seed and no avoidance burn."""
    world = World(scenario)
    times_s = world.times_s.tolist()
    own_m = np.array([world.unburnt.state_eci(time_s)[:3] for time_s in times_s])
    return [
        Ranges(
            world.unburnt.least_distance(path, times_s[0], times_s[-1])[0],
            float(np.median(length(np.array([path.state_eci(t)[:3] for t in times_s]) - own_m))),
        )
        for path in world.orbits
    ]

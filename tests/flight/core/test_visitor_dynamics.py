"""A client with dynamics of its own: two bodies, exact fixes, and a cycle every 30 minutes."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flight.core.parameters import Parameters
from flight.core.step import FlightCore
from flight.interface.dictionary.commands import ListNeighbour
from flight.interface.dictionary.navigation import Advisory, Approach, Level
from flight.interface.inputs import BusState, Observation, Sighting, View

MU, RADIUS_M, START_S, TCA_S = 3.986004418e14, 42_164_170.0, 1_804_000_123.0, 97_777.0


def kepler(state):
    def rate(_, x):
        return [*x[3:], *(-MU * x[:3] / np.linalg.norm(x[:3]) ** 3)]

    return solve_ivp(rate, (TCA_S, 0), state, "DOP853", dense_output=True, rtol=1e-12).sol


def fly(degrees, sees):
    """Until 10 h before the pass."""
    speed_mps, tilt_rad = (MU / RADIUS_M) ** 0.5, np.radians(degrees)
    ours = kepler([RADIUS_M, 0, 0, 0, speed_mps, 0])
    velocity_mps = 2.0, (speed_mps + 0.3) * np.cos(tilt_rad), speed_mps * np.sin(tilt_rad)
    its, core = (
        kepler([RADIUS_M, 0, 0, *velocity_mps]),
        FlightCore(Parameters(cadence_s=1800)),
    )
    packets = []
    for time_s in np.arange(0, TCA_S - 36_000, 1800).tolist():
        own, other = ours(time_s), its(time_s)
        axes = Rotation.from_euler("z", np.arctan2(own[1], own[0]))
        place_m = axes.inv().apply(other[:3] - own[:3])
        range_m, sight = np.linalg.norm(place_m), place_m / np.linalg.norm(place_m)
        seen = [Sighting(0, tuple(sight.tolist()), 5e-5, True)] * bool(sees and range_m < 600e3)
        state = map(tuple, own.reshape(2, 3).tolist())
        bus = BusState(START_S + time_s, *state, tuple(axes.as_quat().tolist()))
        views = tuple(View(x.camera, x.exposure_s, "sky", 30) for x in core.requests().exposures)
        packets += core.step(Observation(bus, views, tuple(seen)))
        if not time_s:
            listed = its(1.0 * sees)  # 3 km along its track
            state = map(tuple, listed.reshape(2, 3).tolist())
            packets += core.command(ListNeighbour(1, "", START_S, *state, 2000.0, 15.0))[2]
    return packets


@pytest.mark.parametrize(("degrees", "sees"), [(14, False), (1.4, True), (0.3, True)])
def test_a_hit_is_foreseen_in_a_world_with_no_sun_moon_or_bulge(degrees, sees):
    packets = fly(degrees, sees)
    passes = [
        x for x in packets if isinstance(x, Approach) and abs(x.tca_s - START_S - TCA_S) < 900
    ]
    # Unseen, it bears what is left of the prior on our own Cr A/m. The bulge would add 2 km.
    assert passes[-1].miss_m < (100 if sees else 400)
    levels = [each.level for each in packets if isinstance(each, Advisory) and each.track == 1]
    assert Level.AVOID in levels and Level.CLEAR not in levels

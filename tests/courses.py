"""Kawase's course, observed as the paper observes it."""

import numpy as np

from groundsim.simulation.world.neighbour import Encounter, Neighbour
from groundsim.simulation.world.scenario import Own, Scenario, to_scenario
from groundsim.simulation.world.world import World, truth_of
from groundsim.tools.track.filtering import Sighted

CHI2_95 = 7.815  # of three degrees of freedom


def sighted(time_s, position_rtn_m, rng=None, scale=1.0, sigma_deg=0.2, sigma_fraction=0.1):
    r, t, n = position_rtn_m
    range_m = np.linalg.norm(position_rtn_m)
    noise = rng.standard_normal(3) if rng else np.zeros(3)
    return Sighted(
        time_s,
        float(np.degrees(np.arctan2(r, -t)) + sigma_deg * noise[0]),
        float(np.degrees(np.arcsin(n / range_m)) + sigma_deg * noise[1]),
        float(range_m * scale * (1 + sigma_fraction * noise[2])),
    )


def true_position_m(world, time_s):
    return np.array(truth_of(world.scene(time_s)).neighbours[0].position_rtn_m)


def real_case(seed, **course):
    """Hourly rows up to 12 h before a pass, under real forces, at a random date and longitude."""
    rng = np.random.default_rng(seed)
    start = np.datetime64("2027-01-01T00:00") + np.timedelta64(int(rng.integers(365 * 24)), "h")
    longitude_deg = float(rng.uniform(-180, 180))
    base = to_scenario({"start": str(start)}, "test")
    world = World(
        Scenario(
            seed=seed,
            start=base.start,
            duration_h=78,
            cadence_s=3600,
            own=Own(longitude_deg),
            neighbours=(Neighbour(encounter=Encounter(**course)),),
        )
    )
    scale = 1 + 0.1 * rng.standard_normal()
    rows = [sighted(t, true_position_m(world, t), rng, scale) for t in world.times_s.tolist()]
    return world, longitude_deg, rows


def followed(reports, truths):
    """For each track, the names of all the neighbours that it was ever nearest to."""
    at, names = {truth.time_s: truth.neighbours for truth in truths}, {}
    for report in reports:
        ours = np.array(report.position_rtn_m)

        def apart(neighbour, ours=ours):
            theirs = np.array(neighbour.position_rtn_m)
            ratio = np.linalg.norm(ours) / np.linalg.norm(theirs)
            # A bearing is known some hundred times better than a range.
            return (
                np.linalg.norm(ours / ratio - theirs) / np.linalg.norm(theirs)
                + abs(np.log(ratio)) / 100
            )

        if report.last_seen_s == report.time_s:
            names.setdefault(report.track, set()).add(min(at[report.time_s], key=apart).name)
    return names

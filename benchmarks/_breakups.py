"""Synthetic breakups whose element sets are wrong in the ways that real ones are.

The true orbits are SGP4 arcs, restarted many times with another drag: the air's density wanders
for all, by more at greater heights, and each piece's area wanders too. A published set has noise in
every element, and a B* that is a noisy reading of the latest arc alone. Some sets are plain wrong.
"""

import math

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from flight.common.quantities import DAY_S, Array
from groundsim.formats.elements import ElementSet
from groundsim.studies.orbits import (
    EARTH_RADIUS_M,
    MU_M3_S2,
    Orbits,
    dot,
    length,
    semi_major_axis_m,
    sgp4_record,
    unit,
)

# Perigee and apogee heights in km, and inclination in degrees.
ORBITS = {
    "low": (480, 500, 51.6),
    "polar": (780, 800, 86.4),
    "sun-synchronous": (830, 860, 98.7),
    "high": (1400, 1500, 74.0),
    "elliptic": (400, 4000, 30.0),
    "transfer": (900, 35000, 20.0),
    "molniya": (1500, 38800, 63.4),
    "navigation": (19100, 19200, 64.8),
    "synchronous": (35770, 35800, 8.0),  # below 3 deg, SGP4 is no truth to test against
}
_ARCS = 8
_JANUARY_2024_S = 1704067200.0


class Recipe(Struct, frozen=True):
    orbit: str = "polar"
    fragments: int = 80
    age_days: float = 2.0
    kick_mps: float = 50.0  # median
    bstar: float = 2e-3  # median
    noise_m: float = 300.0
    wrong_share: float = 0.08
    remnant: bool = False  # the parent is known only from after the event


class Synthetic(Struct, frozen=True):
    time_s: float
    fragments: list[ElementSet]
    parent: list[ElementSet]


def random_recipe(seed: int) -> Recipe:
    """Anything from an easy event to a hopeless one."""
    rng = np.random.default_rng([seed, 7])
    return Recipe(
        orbit=str(rng.choice(list(ORBITS))),
        fragments=int(rng.choice([6, 10, 20, 40, 80, 150])),
        age_days=rng.choice([1.0, 3, 10, 30, 60, 120, 240]),
        kick_mps=rng.choice([3.0, 15, 50, 120]),
        bstar=rng.choice([3e-4, 2e-3, 6e-3]),
        noise_m=rng.choice([100.0, 300, 1000]),
        wrong_share=rng.choice([0, 0.08, 0.2]),
        remnant=rng.random() < 0.5,
    )


def make_breakup(recipe: Recipe, seed: int) -> Synthetic:
    rng = np.random.default_rng(seed)
    time_s = _JANUARY_2024_S + rng.uniform(0, 365) * DAY_S
    low_km, high_km, inclination_deg = ORBITS[recipe.orbit]
    axis_m = EARTH_RADIUS_M + 500.0 * (low_km + high_km)
    epoch_s = time_s - rng.uniform(0.1, 3) * DAY_S
    node_deg, perigee_deg, anomaly_deg = rng.uniform(0, 360, 3)
    parent = ElementSet(
        1, "PARENT", epoch_s, _rev_per_day(axis_m), 500.0 * (high_km - low_km) / axis_m,
        inclination_deg, node_deg, perigee_deg, anomaly_deg, bstar=1e-4,
    )  # fmt: skip
    position_m, velocity_mps = (each[0, 0] for each in Orbits([parent]).at(np.array([time_s])))
    count = 3 * recipe.fragments  # some will decay
    kicks_mps = unit(rng.normal(size=(count, 3))) * rng.lognormal(0, 0.7, (count, 1))
    kicks_mps = recipe.kick_mps * (kicks_mps + rng.normal(0, 0.3, 3))  # clouds are lopsided
    kicks_mps[0] *= 0.05  # the remnant
    born = fit_sets(time_s, np.tile(position_m, (count, 1)), velocity_mps + kicks_mps)
    density = np.exp(np.cumsum(rng.normal(0, 0.15, _ARCS)))
    published = []
    for elements in born:
        bstar = 1e-4 if elements.id == 1 else recipe.bstar * rng.lognormal(0, 1)
        height = (parent.mean_motion_rev_per_day / elements.mean_motion_rev_per_day - 1) / 0.05
        drags = bstar * density ** (1 + 0.3 * np.tanh(height)) * rng.lognormal(0, 0.1, _ARCS)
        if aged := _age(elements, recipe.age_days * rng.uniform(0.8, 1.2), drags):
            wrong = elements.id != 1 and rng.random() < recipe.wrong_share
            published.append(_publish(aged, recipe.noise_m * (100 if wrong else 1), rng))
        if len(published) > recipe.fragments:
            break
    remnant = [each for each in published if each.id == 1]
    before = [_publish(parent, recipe.noise_m, rng)]
    fragments = [each for each in published if each.id != 1]
    return Synthetic(time_s, fragments, remnant if recipe.remnant and remnant else before)


def _rev_per_day(axis_m: float) -> float:
    return math.sqrt(MU_M3_S2 / axis_m**3) * DAY_S / math.tau


def _equinoctial(positions_m: Array, velocities_mps: Array) -> Array:
    """Axis, eccentricity vector, node vector and mean longitude: smooth at zero e and i."""
    momentum = np.cross(positions_m, velocities_mps)
    pole = unit(momentum)
    p, q = pole[:, 0] / (1 + pole[:, 2]), -pole[:, 1] / (1 + pole[:, 2])
    f = unit(np.c_[1 - p**2 + q**2, 2 * p * q, -2 * p])
    g = np.cross(pole, f)
    e = np.cross(velocities_mps, momentum) / MU_M3_S2 - unit(positions_m)
    axis_m = 1 / (2 / length(positions_m) - dot(velocities_mps, velocities_mps) / MU_M3_S2)
    perigee, size = np.arctan2(dot(e, g), dot(e, f)), np.minimum(length(e), 0.99)
    true = np.arctan2(dot(positions_m, g), dot(positions_m, f)) - perigee
    eccentric = np.arctan2(np.sqrt(1 - size**2) * np.sin(true), size + np.cos(true))
    longitude = perigee + eccentric - size * np.sin(eccentric)
    return np.stack([axis_m, dot(e, f), dot(e, g), q, p, longitude], axis=1)


def _from_equinoctial(number: int, time_s: float, row: Array) -> ElementSet:
    axis_m, k, h, q, p, longitude = row.tolist()
    node, perigee = math.atan2(p, q), math.atan2(h, k)
    angles = (2 * math.atan(math.hypot(p, q)), node, perigee - node, longitude - perigee)
    i, node, perigee, anomaly = (math.degrees(angle) % 360 for angle in angles)
    shape = _rev_per_day(axis_m), math.hypot(h, k)
    return ElementSet(number, "DEB", time_s, *shape, i, node, perigee, anomaly)


def fit_sets(time_s: float, positions_m: Array, velocities_mps: Array) -> list[ElementSet]:
    """The mean elements at which SGP4 gives these states, for those that stay in orbit."""
    wanted = _equinoctial(positions_m, velocities_mps)
    perigees_m = wanted[:, 0] * (1 - np.hypot(wanted[:, 1], wanted[:, 2]))
    kept = np.flatnonzero((perigees_m > EARTH_RADIUS_M + 200e3) & (abs(wanted[:, 0]) < 8e7))
    wanted, mean = wanted[kept], wanted[kept].copy()
    for _ in range(8):
        sets = [_from_equinoctial(int(n) + 1, time_s, r) for n, r in zip(kept, mean, strict=True)]
        error = wanted - _equinoctial(*(e[:, 0] for e in Orbits(sets).at(np.array([time_s]))))
        error[:, 5] = (error[:, 5] + np.pi) % math.tau - np.pi
        mean += np.nan_to_num(error)
    return sets


def _age(elements: ElementSet, days: float, bstars: Array) -> ElementSet | None:
    """The true mean elements after so many days, or None if it has come down."""
    for bstar in bstars.tolist():
        elements = replace(elements, bstar=bstar)
        record = sgp4_record(elements)
        error, _, _ = record.sgp4_tsince(1440 * days / _ARCS)
        if error or record.am * (1 - record.em) < 1.03:
            return None
        record_at_epoch = sgp4_record(elements)
        record_at_epoch.sgp4_tsince(0.0)
        elements = replace(
            elements,
            epoch_s=elements.epoch_s + days / _ARCS * DAY_S,
            mean_motion_rev_per_day=elements.mean_motion_rev_per_day
            * record.nm
            / record_at_epoch.nm,
            eccentricity=record.em,
            inclination_deg=abs(math.degrees(record.im)),
            node_deg=math.degrees(record.Om + math.pi * (record.im < 0)) % 360,
            perigee_deg=math.degrees(record.om - math.pi * (record.im < 0)) % 360,
            mean_anomaly_deg=math.degrees(record.mm) % 360,
        )
    return elements


def _publish(elements: ElementSet, noise_m: float, rng: np.random.Generator) -> ElementSet:
    errors = rng.standard_t(4, 6) * noise_m / semi_major_axis_m(elements)
    return replace(
        elements,
        # An error of the size `noise_m` builds up along the track each day.
        mean_motion_rev_per_day=elements.mean_motion_rev_per_day + errors[0] / math.tau,
        eccentricity=abs(elements.eccentricity + errors[1]),
        inclination_deg=abs(elements.inclination_deg + math.degrees(errors[2])),
        node_deg=(elements.node_deg + math.degrees(errors[3])) % 360,
        mean_anomaly_deg=(elements.mean_anomaly_deg + math.degrees(3 * errors[4])) % 360,
        bstar=elements.bstar * rng.lognormal(0, 0.2) + 1e-4 * rng.standard_t(3),
    )

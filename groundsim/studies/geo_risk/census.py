"""How many objects of each of the model's populations a catalogue holds.

Element sets do not say who is alive, so the orbit decides. A working satellite that has let its
inclination grow crosses the ring as an abandoned one does, and counts as one.
"""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from groundsim.formats.elements import ElementSet
from groundsim.formats.elements.catalogue import nearest_sets
from groundsim.studies.geo_risk.model import Population
from groundsim.studies.orbits import (
    SYNCHRONOUS_RADIUS_M,
    semi_major_axis_m,
    sidereal_deg,
    wrap_deg,
)

_RING_M = 100e3  # the paper's abandoned satellites keep within this of the ring's height
_MAX_INCLINATION_DEG = 20.0  # left alone, a plane tilts to 15 deg and back
_MAX_ECCENTRICITY = 0.1  # leaves out transfer orbits, which the model does not describe
_KEPT_INCLINATION_DEG = 0.5  # about seven months without north-south keeping
_KEPT_HEIGHT_M = 8e3  # a drift of 0.1 deg a day


class Census(Struct, frozen=True):
    objects: int
    rule: str


def count_objects(
    catalogue: Sequence[ElementSet],
    population: Population,
    longitude_deg: float | None = None,
    box_deg: float = 0.1,
) -> Census:
    """Active satellites count only within our box: at `longitude_deg`, or the most crowded."""
    newest = nearest_sets(catalogue, max(each.epoch_s for each in catalogue))
    in_ring = [each for each in newest if _crosses_ring(each)]
    kept = [each for each in in_ring if _is_kept(each)]
    if population == "abandoned":
        rule = f"come within {_RING_M / 1e3:g} km of the ring's height and drift or are inclined"
        return Census(len(in_ring) - len(kept), rule)
    longitudes_deg = np.array([_mean_longitude_deg(each) for each in kept])
    if longitude_deg is None:
        centres_deg, which = wrap_deg(longitudes_deg + box_deg), ", the most crowded box"
    else:
        centres_deg, which = np.array([longitude_deg]), ""
    counts = [
        (int(np.sum(abs(wrap_deg(longitudes_deg - c)) <= box_deg + 1e-9)), c) for c in centres_deg
    ]
    count, centre_deg = max(counts, default=(0, 0.0))
    return Census(count, f"keep station within {box_deg:g} deg of {centre_deg:.2f} deg E{which}")


def _height_m(elements: ElementSet) -> float:
    return abs(semi_major_axis_m(elements) - SYNCHRONOUS_RADIUS_M)


def _crosses_ring(elements: ElementSet) -> bool:
    return (
        _height_m(elements) <= _RING_M + elements.eccentricity * semi_major_axis_m(elements)
        and elements.inclination_deg <= _MAX_INCLINATION_DEG
        and elements.eccentricity <= _MAX_ECCENTRICITY
    )


def _is_kept(elements: ElementSet) -> bool:
    return (
        elements.inclination_deg <= _KEPT_INCLINATION_DEG and _height_m(elements) <= _KEPT_HEIGHT_M
    )


def _mean_longitude_deg(elements: ElementSet) -> float:
    along_deg = elements.node_deg + elements.perigee_deg + elements.mean_anomaly_deg
    return math.remainder(along_deg - sidereal_deg(elements.epoch_s), 360)

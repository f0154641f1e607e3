"""A fitted slot's scenario, flown to check that it is as safe as the real slot."""

from collections.abc import Callable, Mapping

import numpy as np
from msgspec.structs import replace

from flight.common.errors import InputError
from flight.common.settings import parse_toml
from groundsim.simulation.world.scenario import to_scenario
from groundsim.studies.slot.fit import Occupant
from groundsim.studies.slot.occupants import Slot
from groundsim.studies.slot.ranges import Ranges, flown_ranges
from groundsim.studies.slot.text import scenario_text

CLOSE_M = 10_000.0  # a pass beyond this is never close
CLOSE_FRACTION = 0.7  # of the sets' least range, which is itself good to a few km
WIDENING, MAX_WIDENINGS = 1.25, 5


def safe_scenario(
    found: Slot, real: list[Ranges], spans_m: Mapping[int, float], warn: Callable[[str], None]
) -> tuple[str, list[Ranges]]:
    """Real operators coordinate and the simulated ones do not, so some need more room."""
    floors_m = CLOSE_FRACTION * np.minimum([each.least_m for each in real], CLOSE_M)
    factors = np.ones(len(real))
    for _ in range(MAX_WIDENINGS + 1):
        pairs = list(zip(found.neighbours, factors.tolist(), strict=True))
        widened = tuple(_widened(each, found.ours, factor) for each, factor in pairs)
        text = scenario_text(replace(found, neighbours=widened), real, spans_m)
        flown = flown_ranges(to_scenario(parse_toml(text, "the fit"), "the fit"))
        too_close = np.array([each.least_m for each in flown]) < floors_m
        if not too_close.any():
            for each, factor in pairs:
                if factor > 1:
                    warn(
                        f"{each.elements.label} is set {factor:.2g} times as far from us as "
                        "fitted, or it would pass closer than its element sets do"
                    )
            return text, flown
        factors[too_close] *= WIDENING
    index = int(too_close.argmax())
    raise InputError(
        f"no steady targets keep {found.neighbours[index].elements.label} the "
        f"{real[index].least_m / 1e3:.1f} km from us that its sets do; "
        "try another `start`, or fewer `days`"
    )


def _widened(theirs: Occupant, ours: Occupant, factor: float) -> Occupant:
    """Scale the separation in longitude, eccentricity and inclination, which keeps its shape."""

    def scaled(own: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
        x, y = (a + factor * (b - a) for a, b in zip(own, other, strict=True))
        return x, y

    own, other = ours.keeping, theirs.keeping
    circle = own.sun_eccentricity + factor * (other.sun_eccentricity - own.sun_eccentricity)
    keeping = replace(
        other,
        eccentricity=scaled(own.eccentricity, other.eccentricity),
        sun_eccentricity=max(circle, 0.0),
        inclination_deg=scaled(own.inclination_deg, other.inclination_deg),
    )
    east_deg = (theirs.longitude_deg - ours.longitude_deg + 180) % 360 - 180
    return replace(theirs, longitude_deg=ours.longitude_deg + factor * east_deg, keeping=keeping)

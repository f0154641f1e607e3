"""Whether our own orbit, as the bus reports it, shows a burn."""

import numpy as np

from flight.common.quantities import ZERO, Vector, vector
from flight.interface.inputs import Burn
from flight.navigation.dynamics import own_burns
from flight.navigation.tracking import own_filter
from flight.navigation.tracking.own_filter import OwnFilter

FITS, MISFITS = 11.3, 22.0  # chi-square of three degrees of freedom, at 1e-2 and 1e-4
DECISIVE = 13.8  # a difference of chi-square, for odds of 1,000 to 1


def shown_mps(orbit: OwnFilter, burn: Burn) -> Vector | None:
    """The burn's own delta-v, or zero, or what was flown instead; None until that can be told."""
    if burn not in orbit.burns or orbit.time_s < own_burns.end_s(burn) or orbit.jumped:
        return None
    found_mps, spread = own_filter.flown(orbit, burn)
    weights, asked_mps = np.linalg.inv(spread), np.array(burn.dv_rtn_mps)
    as_asked, as_none = (each @ weights @ each for each in (found_mps - asked_mps, found_mps))
    if as_asked > MISFITS or as_asked > as_none + DECISIVE:
        return ZERO if as_none < FITS else vector(found_mps)
    return burn.dv_rtn_mps if as_asked < FITS and as_none > as_asked + DECISIVE else None

"""States in an OEM's frames, turned into the GCRF."""

import erfa
import numpy as np
import satkit

from flight.common.quantities import DAY_S, Array
from groundsim.formats.time_systems import BEHIND_TAI_S, to_utc_s
from groundsim.simulation.world import orbit

_JD_1970 = 2440587.5


def to_gcrf(frame: str, times_tai_s: Array, states: Array) -> Array:
    """The frames of date are taken as inertial: they turn by 0.3 mm/s at the ring."""
    if frame == "GCRF":
        return states
    times_s = np.array([to_utc_s(time_s) for time_s in times_tai_s.tolist()])
    if frame == "ITRF":
        # The Earth's orientation is the simulated world's own, so that longitudes agree.
        convert = satkit.frametransform.itrf_to_gcrf_state
        return np.array(
            [
                np.concatenate(convert(state[:3].copy(), state[3:].copy(), orbit.instant(time_s)))
                for time_s, state in zip(times_s.tolist(), states, strict=True)
            ]
        )
    from_gcrf = _from_gcrf(frame, (times_tai_s - BEHIND_TAI_S["TT"]) / DAY_S, times_s / DAY_S)
    turned: Array = states.reshape(-1, 2, 3) @ from_gcrf
    return turned.reshape(-1, 6)


def _from_gcrf(frame: str, tt_days: Array, utc_days: Array) -> Array:
    matrices: Array
    if frame == "EME2000":
        matrices = erfa.bp06(erfa.DJ00, 0.0)[0]
    elif frame == "MOD":
        matrices = erfa.pmat06(_JD_1970, tt_days)
    elif frame == "TOD":
        matrices = erfa.pnm06a(_JD_1970, tt_days)
    else:
        # TEME is defined by the 1982 sidereal time (Vallado et al., AIAA 2006-6753). UT1 cancels.
        angle_rad = erfa.era00(_JD_1970, utc_days) - erfa.gmst82(_JD_1970, utc_days)
        matrices = erfa.rz(angle_rad, erfa.c2i06a(_JD_1970, tt_days))
    return matrices

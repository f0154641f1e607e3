"""Type names and value ranges used everywhere.

Times named `time_s` are UTC seconds since 1970, without leap seconds. ECI is the GCRF. RTN is our
own orbit's frame: R away from the Earth, N along the orbit normal, T = N x R. The body frame is
RTN when the attitude is perfect.
"""

from typing import Annotated

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector = tuple[float, float, float]
ZERO: Vector = (0.0, 0.0, 0.0)

Positive = Annotated[float, Meta(gt=0)]
NonNegative = Annotated[float, Meta(ge=0)]
Fraction = Annotated[float, Meta(ge=0, le=1)]

HOUR_S = 3600.0
DAY_S = 86400.0


def vector(values: Array) -> Vector:
    """Three plain floats, which messages can hold."""
    x, y, z = values.tolist()
    return x, y, z

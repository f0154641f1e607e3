"""What the lens makes of a point: a core and a skirt, wider and dimmer towards the corners."""

import numpy as np
from msgspec import Struct

from flight.common.quantities import Array
from groundsim.simulation.hardware.optics import Optics
from groundsim.simulation.sensors.lens import Lens

SKIRT_BLURS = 2.2  # the skirt's sigma, in the core's
COMA_BLURS = 0.6  # how far outward the skirt lies in a corner
BLOOM_PX = (1.5, 3.0)  # least and most sigma of the charge that spills from full pixels


class Layer(Struct, frozen=True):
    """One Gaussian of the spot, for each of some places in the frame."""

    share: Array
    blur_px: Array
    du_px: Array
    dv_px: Array


def layers(lens: Lens, optics: Optics, u: Array, v: Array) -> list[Layer]:
    """The core, and the skirt if there is one. Their shares add up to what vignetting leaves."""
    x, y = (u - lens.centre_px[0]) / lens.corner_px, (v - lens.centre_px[1]) / lens.corner_px
    radius2 = np.minimum(x * x + y * y, 1)
    passed = 1 - optics.vignetting_fraction * radius2
    blur_px = optics.blur_px * (1 + optics.corner_blur_fraction * radius2)
    core = Layer(passed * (1 - optics.skirt_fraction), blur_px, 0 * x, 0 * y)
    if not optics.skirt_fraction:
        return [core]
    coma_px = COMA_BLURS * optics.blur_px
    skirt = Layer(passed * optics.skirt_fraction, SKIRT_BLURS * blur_px, coma_px * x, coma_px * y)
    return [core, skirt]

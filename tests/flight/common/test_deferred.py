"""An import that is put off."""

import subprocess
import sys

PROGRAM = """
import sys
from flight.common.deferred import deferring
with deferring("filterpy.stats"):
    import filterpy
import flight.shell.server
print("scipy.stats" in sys.modules)
kalman = filterpy.kalman.ExtendedKalmanFilter(1, 1)
kalman.update(0.0, lambda x: kalman.F, lambda x: x)
print(round(kalman.log_likelihood, 4))
"""


def test_flight_loads_without_scipy_stats_and_filterpy_still_has_it_when_asked():
    printed = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, check=True)
    assert printed.stdout.split() == [b"False", b"-1.2655"]  # -ln(4 pi) / 2: the variance is 2

"""Astropy's `Time`, held to the installed tables of leap seconds and of the Earth's orientation.

Left alone, astropy judges those by today's date, and downloads others or refuses once they age.
"""

from astropy.time import Time as Time
from astropy.utils import iers

iers.conf.auto_download = False
iers.conf.auto_max_age = None

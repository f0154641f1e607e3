"""Run the flight filter on a table of bearings and ranges. Put your own in place of these."""

from datetime import UTC, datetime, timedelta

import numpy as np

import groundsim

# A neighbour 12 km astern, on a relative ellipse 4 km high, that drifts 2 km nearer each day.
hours = np.arange(48)
angles = 2 * np.pi * hours / 23.934
up_m = 2000 * np.sin(angles) - 212  # it drifts because it is lower than we are
astern_m = 12_000 - 2000 * hours / 24 - 4000 * np.cos(angles)

noise = np.random.default_rng(0).normal(size=(3, len(hours)))
observations = {
    "time": [datetime(2027, 3, 1, tzinfo=UTC) + timedelta(hours=int(hour)) for hour in hours],
    "azimuth_deg": np.degrees(np.arctan2(up_m, astern_m)) + 0.2 * noise[0],
    "elevation_deg": 0.2 * noise[1],
    "range_m": np.hypot(up_m, astern_m) * (1 + 0.1 * noise[2]),
}

result = groundsim.track(observations, longitude_deg=110)
print(result.headline())
for row in result.rows():
    print(f"{row['tca']}: {row['miss_m']:.0f} +- {row['sigma_miss_m']:.0f} m, Pc {row['pc']:.1e}")

"""Fly a short near miss, then read its log as records and as columns."""

import numpy as np

import groundsim

result = groundsim.run(
    "near-miss",
    changes={"duration_h": 24, "cadence_s": 3600, "neighbours.0.encounter.tca_h": 22},
)
print(result)

log = result.log  # groundsim.read_log(path) opens any other
for advisory in log.of(groundsim.Advisory):
    if advisory.plan:
        print(advisory.reason)

track = groundsim.table(log, "track_report")  # pandas.DataFrame takes this as it is
ranges_m = np.linalg.norm([track[f"position_rtn_m.{axis}"] for axis in range(3)], axis=0)
print(f"Flight put it nearest at {track['time'][ranges_m.argmin()]}: {ranges_m.min():.0f} m")
print(f"The report is {result.report}")

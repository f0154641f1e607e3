"""From measurements to tracks.

Sightings, echoes and our own orbit enter; tracks with their covariances leave. Read `tracker`, then
`association` and `track`, then the filter from the top: `bank`, `hypothesis`, `ekf`,
`measurements`, `dynamics`.
"""

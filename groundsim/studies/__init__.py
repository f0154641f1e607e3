"""Questions answered on the ground.

Element sets or a few design figures enter; a typed result and a plot leave. Read `orbits`, which
most share, then any of `geo_risk`, `handover`, `breakup`, `coverage`, `screen`, `slot` and `mount`.
In each, `command` has the public function and its result.
"""

"""Which neighbours there are, and which measurement is whose.

A cycle's measurements enter; tracks leave. Read `tracker`, then `association` and `track`.
`listed_neighbours` and `visitor` hold what the ground has listed, and `burn_reports` tells the
ground of a neighbour's thrust. `own_filter` follows our own orbit.
"""

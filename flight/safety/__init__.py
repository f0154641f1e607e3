"""From tracks to advisories and burns.

Tracks enter; advisories and proposed burns leave. Read `forecast` and `outlook`, then `risk` with
`probability`, then `advisor`. For burns, read `prospect`, `planner` with `box`, `choices`, then
`plans` and `way_back`. `separation` stands alone.
"""

"""From tracks to advisories and burns.

Tracks enter; advisories and proposed burns leave. Read `forecast` and `outlook`, then `risk` with
`probability`, then `advisor`, then `plans` and `planner`.
"""

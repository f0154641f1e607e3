"""A simulated run: the simulator, the flight process and an operator, joined.

A scenario enters; a folder with the log, the report and CDMs leaves. Read `command` and `run`, then
`loop`, then its two sides: `bench` for the bus, and `control` (with `operator` and `uplink`) for
the link.
"""

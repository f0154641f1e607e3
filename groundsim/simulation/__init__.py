"""The simulated spacecraft and its neighbours, in closed loop with flight.

A scenario enters; cycles for flight, and a log with the truth in it, leave. Read `world`, then
`sensors` (with `hardware`), then `simulator`, which joins them, then `closed_loop`. `scenarios`
lists, reads and copies scenarios for users.
"""

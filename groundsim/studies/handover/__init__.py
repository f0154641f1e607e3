"""Where quasi-zenith satellites hand over, and how near they then come.

An orbit's shape or a catalogue enters; handovers and their distances leave. Read `command` and
`geometry`, then `tolerances` and `fleet`.
"""

"""Where quasi-zenith satellites hand over, and how near they then come.

An orbit's shape or a catalogue enters; handovers and their distances leave. Read `geometry`, then
`tolerances` and `fleet`.
"""

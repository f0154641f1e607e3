"""Flight's filter, run on users' own observations of one neighbour.

A table or a TDM enters, and its close approaches leave. Read `command`, then `filtering` and `tdm`.
"""

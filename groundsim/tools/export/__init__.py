"""A log as CCSDS messages or as tables, for an operator's own tools.

A log enters; a folder of OEMs, OPMs, TDMs or CDMs leaves. Read `command` and `folder`, then
`messages`, then what those are made of: `states`, `arcs`, `burns` and `bearings`. `topics` writes
one topic as CSV or JSON Lines.
"""

"""A real slot, from its element sets, as a scenario.

A history of element sets enters, and a scenario file leaves. Read `scenario`, which calls
`occupants`, `fit` (with `history` and `rhythm`), `ranges` and `text`.
"""

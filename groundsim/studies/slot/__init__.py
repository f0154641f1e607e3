"""A real slot, from its element sets, as a scenario.

A history of element sets enters, and a scenario file leaves. Read `command`, which calls
`occupants`, `fit` (with `history` and `north_south`), and `scenario` (with `ranges` and `text`).
"""

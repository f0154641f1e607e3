"""The collision probability of a conjunction between any two Earth orbiters.

A CDM enters, and its probabilities leave. Read `command` and `assess`, then `bodies`, `plane`, and
`curved` with `elements`.
"""

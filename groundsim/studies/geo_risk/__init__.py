"""Takahashi's 1980 model of collisions in the geostationary ring.

Sizes, bounds and counts enter; a probability and the cost of remedies leave. Read `command` and
`model`, then `census` and `remedies`.
"""

"""What the simulated hardware is really like, as a scenario sets it. Flight is told none of it.

A scenario's tables enter; typed settings for `sensors` leave, and cycles spoilt by faults. Read
`optics`, `radio_setup` and `faults` in any order.
"""

"""Where to point a few cameras, for the neighbours of one scenario.

A scenario and a number of cameras enter; a design, its scenario and a page leave. Read `command`
and `design`, then `sky` (where each neighbour is), `sensor` (what a camera can see), `field` and
`search`.
"""

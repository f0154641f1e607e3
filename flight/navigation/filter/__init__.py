"""One neighbour's filter: the shape of its relative orbit, with the scale kept apart.

Read `state` for the coordinates, then `mixture`, which is the filter. It is built of `motion`,
`jumps` and `updates`, and `weighing` applies `priors` to turn what it holds into metres. `plain` is
Kawase's filter. `custom` takes a user's own.
"""

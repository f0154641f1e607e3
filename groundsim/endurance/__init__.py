"""Trials of what flight withstands: kills, bad messages and damaged files.

A seed enters; counts and faults leave. Read `run`, then `kills`, `floods` and `damage`, which are
the trials. `forked` makes a restart cheap, and `trial` has what they share.
"""

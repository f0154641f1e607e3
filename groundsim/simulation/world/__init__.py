"""The truth, which flight never sees.

A scenario and a seed enter; a `Scene` for each instant leaves. Read `scenario` and `neighbour`,
then `world`, then `courses`, which takes each path from `orbit`, `keeping` or `ephemeris`.
"""

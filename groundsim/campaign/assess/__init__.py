"""`lookout assess`: one slot's cases with no guard, under ground screening, and under Lookout.

`cases` makes a campaign of a scenario. `screening` models the ground, and `guards` scores all
three alike. `result` adds them up, `page` shows them, and `command` is the whole.
"""

"""Range by radio on the ground: from recordings, and from a link budget.

A SigMF recording or a design enters; echoes or a reach leave. Read `geometry`, then `recording`
with `picture`, then `reach`.
"""

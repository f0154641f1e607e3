"""Range by radio on the ground: from recordings, and from a link budget.

A SigMF recording or a design enters; echoes or a reach leave. Read `command`, `geometry` and
`recording`, then `link_budget` and `reach`.
"""

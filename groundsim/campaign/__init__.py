"""Monte Carlo campaigns.

A campaign's TOML enters; a folder of scored cases and a report leave. Read `spec`, then `command`
and `run`, then one case's way: `stratify`, `draw`, `flying`, `score`, `store`, `tally`, `page`.
`cluster` spreads the cases over workers.
"""

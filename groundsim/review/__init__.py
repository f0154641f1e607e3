"""Reading, reporting and replaying logs.

An MCAP log enters; typed records, tables, a verdict and a page leave. Read `log` (with `salvage`),
`history`, then `scoring` and `verdict`, then `report`. `replay` and `export` stand alone.
"""

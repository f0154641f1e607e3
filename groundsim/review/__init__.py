"""Reading, reporting and replaying logs.

An MCAP log enters; typed records, tables, a verdict and a page leave. Read `log`, then `scoring`,
then `summary` and `timeline`, then `report`. `replay` and `options` run flight's core on a log.
`command` has the other public functions.
"""

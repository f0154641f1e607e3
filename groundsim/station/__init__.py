"""The ground end of the link.

Telemetry enters; commands and a log leave. Read `ground`, the client, with `delivery`, then
`commands` and `console`. `bridge` serves another ground system through one of `transports`.
`runner` starts or names the flight process at the other end, and `logbook` records, with
`signals` held off. `contact`, `bridge`, `yamcs` and `dictionary` each have a public function.
"""

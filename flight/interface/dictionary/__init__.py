"""Every packet, command and event, each declared once.

Commands enter flight; telemetry and events leave it. Read `fields`, then `navigation`, `system`,
`commands` and `events`. `catalogue` lists them all for the codec and the exports.
"""

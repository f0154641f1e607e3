"""The live console.

Telemetry and keys enter; a screen and commands leave. Read `session`, which works the link,
`picture`, which is what it knows, and `app`, which draws that.
"""

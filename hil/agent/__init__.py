"""The harness's hands on a board.

These modules are sent down each connection and run from memory, so a blank board needs only Python
and never holds a stale copy. They use the standard library alone, and they load on Python 3.9, so
that the preflight can tell such a board to upgrade.

Requests enter over a `channel`, and replies leave the same way. Read `serve`, then `folder`,
`releases`, `supervisors` and `daemon`.
"""

MODULES = ("folder", "channel", "facts", "daemon", "supervisors", "releases", "serve")  # in order

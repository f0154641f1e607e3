"""All that touches the outside: sockets, files, cameras and the clock.

Cycles and commands enter; packets, checkpoints and logs leave. Read `server`, the one loop,
then `cycles` and `uplink`, which it serves, then `runtime`, which holds the core, `saved` and
`recovery`. `link`, `log` and `cameras` are its three edges.
"""

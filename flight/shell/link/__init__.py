"""Packets on the wire.

Typed messages enter and bytes leave, and the reverse. Read `codec` for the ground's link and `bus`
for the spacecraft's, then `downlink` and `store`, then `sockets` and `security`.
"""

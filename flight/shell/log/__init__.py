"""The log format, which the onboard recorder and the ground share.

Packets and records enter; MCAP leaves. Read `records`, then `writer`. `foxglove` has the pictures
and poses.
"""

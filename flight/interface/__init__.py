"""What flight is given and what it says: declarations, and no algorithm.

Read `inputs` for what enters from the spacecraft and what is asked of it, `camera` for a camera's
data sheet, then `dictionary` for the packets to and from the ground.
"""

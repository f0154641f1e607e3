"""Settings of the libraries that hold for a whole process."""

import ctypes
import os

_M_ARENA_MAX = -8  # mallopt(3)


def tune_process() -> None:
    """Call it before numpy or OpenCV is imported."""
    # Our arrays are small: more threads only fight each other, and the process beside us.
    for name in ("OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(name, "1")
    # glibc keeps up to twice the largest block that it has freed (mallopt(3)). Without this it
    # would return each cycle's frames to the kernel, and take them back page by page.
    bytes(20 << 20)


def use_one_heap() -> None:
    """Or ZeroMQ's thread gets its own, and no other work can reuse the room that frames leave."""
    ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)

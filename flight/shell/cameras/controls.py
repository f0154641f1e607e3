"""A V4L2 camera's controls. OpenCV cannot reach some of them, and tells nobody their ranges."""

import contextlib
import fcntl
import os
import struct
from pathlib import Path

# From linux/videodev2.h and linux/v4l2-controls.h.
_CONTROL = struct.Struct("Ii")  # id, value
_QUERY = struct.Struct("II32s4iI8x")  # id, type, name, least, most, step, default, flags
_USER, _CAMERA = 0x00980900, 0x009A0900
_GET, _SET, _DESCRIBE = 0xC008561B, 0xC008561C, 0xC0445624

EXPOSURE_MODE, EXPOSURE = _CAMERA + 1, _CAMERA + 2
MANUAL = 1
TICK_S = 1e-4  # the unit of EXPOSURE

# All else that would change a picture behind our back. None is the camera's own default.
_STEADY: dict[str, tuple[int, int | None]] = {
    "automatic gain": (_USER + 18, 0),
    "automatic white balance": (_USER + 12, 0),
    "automatic frame rate": (_CAMERA + 3, 0),
    "autofocus": (_CAMERA + 12, 0),  # it would change the focal length
    "backlight compensation": (_USER + 28, 0),
    "sharpness": (_USER + 27, 0),
    "gain": (_USER + 19, None),
    "gamma": (_USER + 16, 100),  # a USB camera counts in hundredths, so this asks for none
}


class Controls:
    """They belong to the device, so they can be set beside whoever is streaming from it."""

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK)

    def set(self, control: int, value: int | None) -> int | None:
        """Ask for the nearest value in range. Returns what it then reads; None if it is absent."""
        try:
            described = self._ask(_DESCRIBE, _QUERY.pack(control, 0, b"", 0, 0, 0, 0, 0))
            least, most, _, default = _QUERY.unpack(described)[3:7]
            wanted = default if value is None else min(max(value, least), most)
            with contextlib.suppress(OSError):  # reading it back will show
                self._ask(_SET, _CONTROL.pack(control, wanted))
            return int(_CONTROL.unpack(self._ask(_GET, _CONTROL.pack(control, 0)))[1])
        except OSError:
            return None

    def steady(self) -> str:
        """Turn off what is automatic, and say what each control that exists then reads."""
        read = {name: self.set(*wanted) for name, wanted in _STEADY.items()}
        return ", ".join(f"{name} {value}" for name, value in read.items() if value is not None)

    def close(self) -> None:
        os.close(self._descriptor)

    def _ask(self, request: int, argument: bytes) -> bytes:
        return fcntl.ioctl(self._descriptor, request, argument)

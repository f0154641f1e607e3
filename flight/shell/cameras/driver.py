"""What every source of frames offers."""

from typing import Protocol

from flight.interface.camera import Camera
from flight.shell.cameras.pictures import Picture


class Driver(Protocol):
    def expose(self, camera: Camera, exposure_s: float) -> tuple[Picture, float]:
        """The next picture and its real exposure. Raises `InputError` if there is none."""

    def close(self) -> None: ...

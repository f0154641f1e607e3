"""What a camera on the board shows to a test bench."""

from typing import Annotated

from flight.interface.dictionary.fields import Telemetry, note


class Preview(Telemetry, frozen=True):
    """A small picture of a frame whose exposure a test bench chose, sent after its cycle."""

    APID = 0x138
    camera: int
    exposure_s: Annotated[float, note("As the camera reports it")]
    median_fraction: Annotated[float, note("Of full scale")]
    peak_fraction: Annotated[float, note("Of full scale, without hot pixels")]
    blur_px: Annotated[float, note("Sigma across the strongest edge; 0 if there is none")]
    jpeg: Annotated[bytes, note("Stretched for the eye")]

"""What flight has learnt of its cameras, and what one shows to a test bench."""

from typing import Annotated

from flight.interface.dictionary.fields import Telemetry, note

Distortion = tuple[float, float, float, float, float]


class Preview(Telemetry, frozen=True):
    """A small picture of a frame whose exposure a test bench chose, sent after its cycle."""

    APID = 0x138
    camera: int
    exposure_s: Annotated[float, note("As the camera reports it")]
    median_fraction: Annotated[float, note("Of full scale")]
    peak_fraction: Annotated[float, note("Of full scale, without hot pixels")]
    blur_px: Annotated[float, note("Sigma across the strongest edge; 0 if there is none")]
    jpeg: Annotated[bytes, note("Stretched for the eye")]


class CameraReport(Telemetry, frozen=True):
    """One camera as the stars show it: at its first fit, then every few hours, and on a change."""

    APID = 0x130
    camera: Annotated[int, note("Its place in the parameter table, from 0")]
    lost: Annotated[bool, note("It cannot find its stars, and its sky is unknown")]
    fits: Annotated[int, note("Frames that gave one; with 0, the rest is the data sheet's")]
    focal_px: float
    sigma_focal_px: float
    centre_px: tuple[float, float]
    distortion: Annotated[Distortion, note("OpenCV's k1, k2, p1, p2, k3; a fisheye's k1 to k4")]
    azimuth_deg: Annotated[float, note("Of the lens's axis, against the bus's attitude")]
    elevation_deg: float
    roll_deg: float
    stars: Annotated[int, note("In the last frame")]
    rms_px: Annotated[float, note("Of the last fit")]
    hot_pixels: int
    obstructed_fraction: Annotated[float, note("Of the frame")]

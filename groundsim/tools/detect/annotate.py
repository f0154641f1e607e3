"""An image with its detections marked."""

from pathlib import Path

import cv2
import numpy as np

from flight.shell.cameras.pictures import Picture
from groundsim.formats.writing import unused_path, whole_file
from groundsim.tools.detect.images import Findings, Found

_FIRST, _SIZED, _POINT = (80, 255, 80), (0, 200, 255), (255, 170, 70)  # blue, green, red
_STRETCH = 100.0  # the faintest hundredth of the range takes about a sixth of the greys
_CLEAR_PX = 7  # between an object and its ring
_SUBPIXEL_BITS = 4


def annotated(picture: Picture, findings: Findings) -> np.typing.NDArray[np.uint8]:
    """Green for the first detection, amber for others with a size, blue for points."""
    sky = float(np.median(picture.pixels[::8, ::8]))
    light = (np.arange(2**16) - sky).clip(0) / max(int(picture.pixels.max()) - sky, 1)
    greys = 255 * np.arcsinh(_STRETCH * light.clip(0, 1)) / np.arcsinh(_STRETCH)
    image = np.dstack([greys.astype(np.uint8)[picture.pixels]] * 3)
    height, width = picture.pixels.shape
    scale = max(0.4, width / 2400)
    thickness = round(1.3 * scale + 0.2)

    def write(text: str, u: float, v: float, colour: tuple[int, int, int]) -> None:
        (across, up), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, scale, thickness)
        left, base = int(max(min(u, width - across - 4), 2)), int(min(max(v, up + 4), height - 6))
        cv2.rectangle(
            image, (left - 2, base - up - 2), (left + across + 2, base + 5), (0, 0, 0), -1
        )
        cv2.putText(
            image,
            text,
            (left, base),
            cv2.FONT_HERSHEY_SIMPLEX,
            scale,
            colour,
            thickness,
            cv2.LINE_AA,
        )

    for rank, found in reversed(list(enumerate(findings.detections, 1))):
        colour = _FIRST if rank == 1 else _SIZED if found.size_px else _POINT
        radius_px = found.size_px / 2 + _CLEAR_PX
        u, v, radius = (round(x * 2**_SUBPIXEL_BITS) for x in (found.u_px, found.v_px, radius_px))
        cv2.circle(image, (u, v), radius, colour, thickness, cv2.LINE_AA, _SUBPIXEL_BITS)
        if colour != _POINT:
            write(_label(rank, found), found.u_px - radius_px, found.v_px - radius_px - 10, colour)
    if at := findings.attitude:
        write(
            f"RA {at.ra_deg:.4f}  Dec {at.dec_deg:+.4f}  roll {at.roll_deg:.2f}", 8, height, _FIRST
        )
    return image


def write_annotated(folder: Path, source: Path, picture: Picture, findings: Findings) -> Path:
    """Write a PNG named after `source`, over nothing that is there."""
    path = unused_path(folder / f"{source.stem}.marked.png")
    with whole_file(path) as partial:
        partial.write_bytes(cv2.imencode(".png", annotated(picture, findings))[1].tobytes())
    return path


def _label(rank: int, found: Found) -> str:
    size = f"{found.size_px:.1f} px" if found.size_px else "point"
    return f"{rank}: {size}" + (f", {found.range_m:,.1f} m" if found.range_m else "")

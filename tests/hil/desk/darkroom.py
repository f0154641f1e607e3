"""A simulated screen and the camera that watches it. They share no model with the harness."""

import base64
import json
import threading
from urllib.request import ProxyHandler, build_opener

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

SCREEN_PX, CAMERA_PX = (1600, 900), (1600, 1000)


class Lens:
    """Upside down and askew, with barrel distortion, vignetting, blur, noise and its own gamma.

    The screen has a gamma of 2.4, a black that glows, and a room's light reflected in it.
    """

    def __init__(self, screen_px=SCREEN_PX, camera_px=CAMERA_PX, blur_px=0.7, fill=0.88, seed=0):
        self._blur_px, self._rng = blur_px, np.random.default_rng(seed)
        v, u = np.indices(camera_px[::-1], np.float32)
        x, y = ((a - (n - 1) / 2) / camera_px[0] for a, n in zip((u, v), camera_px, strict=True))
        r2 = x * x + y * y
        stretch = 1 + 0.2 * r2 + 0.1 * r2 * r2
        turn = Rotation.from_euler("xyz", [1, -0.7, 181.5], degrees=True).as_matrix()
        rays = np.dstack([x * stretch, y * stretch, np.ones_like(x)]) @ turn.T
        slant = Rotation.from_euler("y", 7, degrees=True).as_matrix()
        rays, eye = rays @ slant.T, slant @ [0, 0, -1]
        hits = eye[:2] - eye[2] * rays[..., :2] / rays[..., 2:]
        self.seen_px = (hits * screen_px[0] / fill + (np.array(screen_px) - 1) / 2).astype("f4")
        self._vignetting = 1 / (1 + r2) ** 2
        self._glow = (0.002 + 0.004 * u / camera_px[0]).astype("f4")

    def photograph(self, codes):
        """In 12 bits, at an exposure that suits the screen."""
        light = ((np.arange(256) / 255) ** 2.4).astype("f4")[codes]
        light = cv2.remap(light, self.seen_px, None, cv2.INTER_LINEAR)
        light = (
            0.7 * self._vignetting * (cv2.GaussianBlur(light, (0, 0), self._blur_px) + self._glow)
        )
        light += self._rng.standard_normal(light.shape, "f4") * np.sqrt(light / 8000 + 4e-4**2)
        return np.rint(4095 * (light + 0.02).clip(0, 1) ** 0.9).astype(np.uint16)


def watch(url, folder, lens):
    """Be the page, and leave the camera's picture of each thing shown in the folder."""

    def follow():
        state, get = {"number": -1}, build_opener(ProxyHandler({})).open
        size = "width={}&height={}".format(*SCREEN_PX)
        while not state.get("finished"):
            shown = state["number"]
            try:
                state = json.load(get(f"{url}state?have={shown}&{size}"))
            except OSError:
                return
            if "png" in state and state["number"] != shown:
                codes = cv2.imdecode(np.frombuffer(base64.b64decode(state["png"]), np.uint8), 0)
                pixels = lens.photograph(codes)
                for old in folder.iterdir():
                    old.unlink()
                head = "P5 {} {} 4095\n".format(*pixels.shape[::-1]).encode()
                (folder / f"{state['number']}.pgm").write_bytes(
                    head + pixels.astype(">u2").tobytes()
                )

    threading.Thread(target=follow, daemon=True).start()

"""An HQ camera in miniature, with those rules of picamera2 and libcamera that the driver must keep.

`$PICAMERA` is a JSON file that says how it behaves now, and beside which it notes each `configure`.
"""

import json
import os
import time
from pathlib import Path

import numpy as np

FILE = Path(os.environ["PICAMERA"])
LEAST_US, READOUT_S = 114, 0.3
FULL_SCALES_PER_S = np.array([[5.0, 10.0], [10.0, 15.0]])  # of each colour in the mosaic
print("a library's chatter")


def now(key, usual=None):
    return json.loads(FILE.read_text()).get(key, usual)


class Picamera2:
    sensor_format = "SRGGB12_CSI2P"

    @staticmethod
    def global_camera_info():
        return [] if now("unplugged") else [{"Model": "imx477"}]

    def __init__(self, number):
        self.controls, self.started = {}, False

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def create_still_configuration(self, main, raw):
        return {"main": main, "raw": raw}

    def configure(self, configuration):
        assert not self.started
        with FILE.with_suffix(".configured").open("a") as notes:
            notes.write("x")
        raw = configuration["raw"]
        modes = now("modes", [[96, 64], [192, 128]])
        size = tuple(min(modes, key=lambda mode: abs(mode[0] - raw["size"][0])))
        on_pi5 = "BGGR_PISP_COMP1" if "_" in raw["format"] else "SBGGR16"
        self.raw, self.controls = (
            {"size": size, "format": on_pi5 if now("pi5") else raw["format"]},
            {},
        )

    def camera_configuration(self):
        return {"raw": self.raw}

    def set_controls(self, controls):
        self.controls = {**self.controls, **controls}

    def start(self):
        self.started, self.applied, self.controls = True, self.controls, {}

    def stop(self):
        self.started = False

    def capture_arrays(self, names):
        assert self.started and names == ["raw"]
        while now("unplugged"):  # libcamera never completes the request
            time.sleep(0.1)
        longest_us = self.applied.get("FrameDurationLimits", (0, 33_333))[1]
        exposure_us = min(max(self.applied["ExposureTime"], LEAST_US), longest_us)
        width, height = self.raw["size"]
        shares = np.tile(FULL_SCALES_PER_S, (height // 2, width // 2 + 16)) * exposure_us / 1e6
        counts = np.rint(4095 * shares.clip(0, 1)).astype("<u2")
        counts[8, 8], counts[:, width:] = 4095, 1234  # a glint in one colour; the rows' padding
        metadata = {
            "ExposureTime": exposure_us,
            "AnalogueGain": self.applied["AnalogueGain"],
            "SensorTimestamp": time.monotonic_ns(),
        }
        FILE.with_suffix(".ended").write_text(str(metadata["SensorTimestamp"] / 1e9))
        time.sleep(READOUT_S * bool(now("slow")))
        return [(counts * np.uint16(16 if now("pi5") else 1)).view(np.uint8)], metadata

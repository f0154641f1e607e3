"""Small conjunction data messages, written from the standard's list of keys."""

import numpy as np

from groundsim.tools.pc.assess import assess
from tests.groundsim.formats.ccsds.one_cdm import read_cdm

MU = 3.986004418e14
AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
LOW_ORBIT_M = 7.0e6


def crossing(angle_deg, offset_m=(0, 0, 0), radius_m=LOW_ORBIT_M):
    """The states of two circular orbits that cross at this angle."""
    speed, angle = np.sqrt(MU / radius_m), np.radians(angle_deg)
    first = np.array([radius_m, 0, 0, 0, speed, 0])
    second = np.array([radius_m, 0, 0, 0, speed * np.cos(angle), speed * np.sin(angle)])
    second[:3] += offset_m
    return first, second


def round_covariance(sigma_m):
    return np.diag([sigma_m**2] * 3 + [1e-8] * 3)


def kvn(states, covariances, header="COMMENT HBR = 20 [m]", frame="EME2000"):
    lines = ["CCSDS_CDM_VERS = 1.0", "TCA = 2027-03-04T12:30:00.250", header]
    for number, (state, covariance) in enumerate(zip(states, covariances, strict=True), 1):
        lines += [f"OBJECT = OBJECT{number}", f"OBJECT_NAME = SAT {number}", f"REF_FRAME = {frame}"]
        for key, value in zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), state, strict=True):
            lines.append(f"{key} = {value / 1e3:.12f} [{'km/s' if 'DOT' in key else 'km'}]")
        for row, column in zip(*np.tril_indices(6), strict=True):
            lines.append(f"C{AXES[row]}_{AXES[column]} = {covariance[row, column]:.15e}")
    return "\n".join(lines) + "\n"


QUICK_PASS = kvn(crossing(60, (50, 0, 0)), [round_covariance(30), round_covariance(40)])


def assess_file(path, radius_m=None, half_window_s=None):
    return assess(read_cdm(path), radius_m, half_window_s)

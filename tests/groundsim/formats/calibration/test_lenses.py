"""Calibrations from Kalibr, ROS, COLMAP and Nerfstudio, and distortion under any key."""

import json

import pytest

from flight.common.errors import InputError
from groundsim.formats.calibration.reader import read_calibration

MATRIX = {"camera_matrix": [[500, 0, 320], [0, 510, 240], [0, 0, 1]]}
TERMS = [-0.2, 0.05, 0.001, -0.002]
KALIBR = f"""cam0:
  camera_model: pinhole
  distortion_coeffs: {TERMS}
  distortion_model: radtan
  intrinsics: [500, 510, 320, 240]
  resolution: [640, 480]
"""
OST = """# oST version 5.0 parameters
[image]
width
640
height
480
[narrow_stereo/left]
camera matrix
500 0 320
0 510 240
0 0 1
distortion
-0.2 0.05 0.001 -0.002 0
projection
400 0 320 0
0 410 240 0
0 0 1 0
"""
COLMAP = "# Number of cameras: 1\n1 OPENCV 640 480 500 510 320.5 240.5 -0.2 0.05 0.001 -0.002\n"
NERF = {"fl_x": 500, "fl_y": 510, "cx": 320.5, "cy": 240.5, "w": 640, "h": 480}
PINHOLE_TERMS = dict(zip(["k1", "k2", "p1", "p2"], TERMS, strict=True))
FISHEYE_TERMS = dict(zip(["k1", "k2", "k3", "k4"], TERMS, strict=True))
PINHOLES = {
    "kalibr": KALIBR,
    "ost": OST,
    "colmap": COLMAP,
    "colmap, one camera for each image": COLMAP + COLMAP.replace("\n1 ", "\n2 "),
    "nerfstudio": NERF | PINHOLE_TERMS | {"camera_model": "OPENCV", "k4": 0, "frames": [{"a": 1}]},
    "nerfstudio, by frame": PINHOLE_TERMS | {"frames": [NERF, NERF]},
    "dist_coefs": MATRIX | {"dist_coefs": [[*TERMS, 0]], "board": {"width": 9, "height": 6}},
    "DistortionParams": MATRIX | {"DistortionParams": [*TERMS, 0], "distortion_error": 0.3},
    "in two parts": MATRIX | {"RadialDistortion": TERMS[:2], "tangential_coeffs": TERMS[2:]},
    "in a table": MATRIX | {"distortion": {"radial": TERMS[:2], "tangential": TERMS[2:]}},
    "in tables": {"left": {"intrinsics": {"fx": 500, "fy": 510, "cx": 320, "cy": 240}}}
    | {"optics": PINHOLE_TERMS},
}
FISHEYES = {
    "kalibr": KALIBR.replace("radtan", "equidistant"),
    "colmap": COLMAP.replace("OPENCV", "OPENCV_FISHEYE"),
    "nerfstudio": NERF | FISHEYE_TERMS | {"camera_model": "OPENCV_FISHEYE"},
    "instant-ngp": NERF | FISHEYE_TERMS | {"is_fisheye": True},
    "opencv": MATRIX | {"fisheye_model": 1, "distortion_coefficients": TERMS},
    "model": MATRIX | {"model": "Kannala-Brandt", "D": TERMS},
    "in a table": MATRIX | {"distortion": {"type": "fisheye", "coefficients": TERMS}},
}


@pytest.fixture
def read(tmp_path):
    def read(content, camera=""):
        (tmp_path / "c").write_text(content if isinstance(content, str) else json.dumps(content))
        return read_calibration(tmp_path / f"c{camera}")

    return read


@pytest.mark.parametrize(
    ("lens", "form"), [*(("pinhole", f) for f in PINHOLES), *(("fisheye", f) for f in FISHEYES)]
)
def test_each_tools_file_gives_the_same_camera(read, lens, form):
    calibration = read((PINHOLES if lens == "pinhole" else FISHEYES)[form])
    camera = calibration.camera_for(640, 480, "image")
    assert (camera.focal_px, camera.focal_y_px, camera.centre_px) == (500, 510, (320, 240))
    assert (camera.lens, list(camera.distortion[:4])) == (lens, TERMS)
    assert not any(camera.distortion[4:]) and not calibration.warnings_for(640, 480)


def test_one_of_several_cameras_must_be_named(read):
    rig = KALIBR + KALIBR.replace("cam0", "cam1").replace("500", "600")
    assert read(rig, "#cam1").camera.focal_px == 600
    assert read(OST + OST.replace("left", "right").replace("500", "600"), "#right").size_px
    for camera in ("", "#cam7"):
        with pytest.raises(InputError, match="holds the cameras cam0, cam1; name one"):
            read(rig, camera)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MATRIX | {"barrel": 0.1}, "barrel: looks like distortion"),
        (MATRIX | {"inverse_distortion": TERMS}, "inverse_distortion: looks like"),
        (MATRIX | {"distortion": {"a": 0.1}}, "distortion.a: looks like"),
        (NERF | FISHEYE_TERMS, "k4: without k5 and k6"),
        (NERF | {"is_fisheye": True, "p1": 0.1}, "p1: looks like distortion"),
        (KALIBR.replace("pinhole", "omni"), "camera_model: the lens model omni"),
        (COLMAP.replace("OPENCV", "THIN_PRISM_FISHEYE"), "THIN_PRISM_FISHEYE is not supported"),
        (COLMAP.replace(" -0.002", ""), "takes 8 parameters"),
    ],
)
def test_what_is_not_understood_is_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("extra", "warning"),
    [
        ({"D": TERMS}, "if the lens is a fisheye"),
        ({"D": [*TERMS, 0], "thin_prism": [0.1]}, "thin_prism: looks like distortion"),
        ({"D": [*TERMS, 0], "model": "wide7"}, "model: wide7 is no lens model"),
    ],
)
def test_what_may_have_been_misread_is_said(read, extra, warning):
    assert warning in read(MATRIX | extra).warnings_for(640, 480)[0]

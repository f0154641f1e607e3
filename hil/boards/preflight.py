"""Whether a board can run flight, and what to do if it cannot."""

import time

from hil.boards.board import Board, Facts
from hil.boards.camera import CameraError, CameraTap, remedy_for
from hil.boards.spec import MACHINES, BoardSpec
from hil.common.checks import Check, failures
from hil.common.errors import BoardError
from hil.deploy.wheels import GLIBC, PYTHON

MEMORY_MB = 400  # a Zero 2 W reports 430 to 490, by how much its GPU is given
DISK_MB = 1200  # two sets of libraries, the upload of one, and the recorder's 256
CLOCK_S = 5.0

_NEW_OS = "install 64-bit Raspberry Pi OS, Bookworm or later"
_NO_CORRECTION = "add imx477.dpc_enable=0 to the line in /boot/firmware/cmdline.txt, and reboot"


def preflight(board: Board) -> list[Check]:
    """To try a camera it installs a release. It never changes which one runs, nor its state."""
    essentials = _essentials(board)
    return [*essentials, _clock(board), *_cameras(board, fit=not failures(essentials))]


def require_fit(board: Board) -> None:
    """Flight takes its time from each cycle and outlives a lost camera, so neither stops it."""
    if failed := failures(_essentials(board)):
        causes = (f"{each.name}: {each.found}; {each.remedy}" for each in failed)
        raise BoardError(f"{board.spec.name}: {'. '.join(causes)}")


def _essentials(board: Board) -> list[Check]:
    checks = judge_facts(board.spec, board.facts)
    if board.spec.systemd:
        trouble = board.agent.call("systemd_trouble")
        remedy = "run `sudo loginctl enable-linger $USER` there once, or set systemd = false"
        checks.append(_check("systemd", trouble or "lingers", "lingers", not trouble, remedy))
    return checks


def judge_facts(spec: BoardSpec, facts: Facts) -> list[Check]:
    machines = (spec.machine,) if spec.machine else MACHINES
    python = tuple(map(int, facts.python.split(".")))
    return [
        _check(
            "architecture",
            f"{facts.machine}, {facts.bits}-bit",
            f"{' or '.join(machines)}, 64-bit",
            facts.machine in machines and facts.bits == 64,
            f"{_NEW_OS}, or correct the machine key",
        ),
        _check("Python", facts.python, f">= {_dotted(PYTHON)}", python >= PYTHON, _NEW_OS),
        _check(
            "glibc",
            _dotted(facts.glibc) or "absent",
            f">= {_dotted(GLIBC)}" if spec.bundles_libraries else "any",
            facts.glibc >= GLIBC or not spec.bundles_libraries,
            _NEW_OS,
        ),
        _check(
            "memory",
            f"{facts.memory_mb:,.0f} MB",
            f">= {MEMORY_MB} MB",
            facts.memory_mb >= MEMORY_MB,
            "lower gpu_mem in /boot/firmware/config.txt, or use a board with 512 MB or more",
        ),
        _check(
            "disk",
            f"{facts.disk_mb:,.0f} MB free",
            f">= {DISK_MB:,} MB",
            facts.disk_mb >= DISK_MB,
            "free some space, or set the folder key to a larger disk",
        ),
        _check(
            "folder",
            facts.folder,
            "writable",
            facts.writable,
            "set the folder key to a place where this user may write",
        ),
        _check(
            "prlimit and taskset",
            f"no {' or '.join(facts.missing_tools)}" if facts.missing_tools else "present",
            "present",
            not facts.missing_tools,
            "run `sudo apt install util-linux` there",
        ),
    ]


def _clock(board: Board) -> Check:
    before_s = time.time()
    board_s = board.agent.call("clock")
    off_s = max(before_s - board_s, board_s - time.time(), 0.0)  # beyond the round trip's time
    remedy = "run `sudo timedatectl set-ntp true` there, or with no network `sudo date -s TIME`"
    return _check(
        "clock", f"{off_s:,.1f} s from ours", f"<= {CLOCK_S:g} s", off_s <= CLOCK_S, remedy
    )


def _cameras(board: Board, fit: bool) -> list[Check]:
    checks = []
    for camera in board.spec.cameras:
        name, source = f"camera {camera}", camera.partition("=")[2]
        if source == "link":
            checks.append(Check(name, "its frames come over the sensor interface"))
        elif fit:
            checks.extend(_try_camera(board, name, camera))
        elif trouble := board.agent.call("camera_trouble", python=board.python, source=source):
            checks.append(_check(name, trouble, "a frame", False, remedy_for(source)))
        else:
            checks.append(Check(name, "present; no frame is taken until the board is fit"))
    return checks or [Check("camera", "none listed; frames come over the sensor interface")]


def _try_camera(board: Board, name: str, assignment: str) -> list[Check]:
    """Take a frame with flight's own Python, libraries, limits, driver and parameters."""
    number, _, source = assignment.partition("=")
    cameras = board.spec.flight_parameters().cameras
    if int(number) >= len(cameras):
        found = f"the parameters have cameras 0 to {len(cameras) - 1}"
        return [_check(name, found, "a frame", False, "correct its number, or the parameters file")]
    camera = cameras[int(number)]
    wanted = f"{camera.width_px} x {camera.height_px}"
    try:
        with CameraTap(board, board.install(), source) as tap:
            taken, _ = tap.take(camera, camera.star_exposure_s)
    except CameraError as error:
        held = "run `lookout-hil stop`, since flight may be holding it; or "
        remedy = held * (board.status().state == "running") + remedy_for(source)
        return [_check(name, error.cause, wanted, False, remedy)]
    size = f"{taken.width_px} x {taken.height_px}"
    found = ", ".join(filter(None, (size, f"{taken.exposure_s:.3g} s", taken.settings)))
    remedy = f"give camera {number} that size, and its focal_px, in the parameters file"
    checks = [_check(name, found, wanted, size == wanted, remedy)]
    if (on := taken.defect_correction) is not None:
        found = "on, and it erases stars" if on else "off"
        checks.append(_check(f"{name}: defect correction", found, "off", not on, _NO_CORRECTION))
    return checks


def _check(name: str, found: str, wanted: str, passed: bool, remedy: str) -> Check:
    return Check(name, found, wanted, passed, remedy="" if passed else remedy)


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))

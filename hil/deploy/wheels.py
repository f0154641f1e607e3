"""Flight's locked libraries as wheels for a board, fetched by the user's own pip and cached."""

import hashlib
import platform
import re
import sys
from pathlib import Path

from msgspec import Struct
from packaging.requirements import Requirement

from flight.common.errors import InputError
from flight.common.files import read_text, shipped
from groundsim.cli.output import tell
from hil.common.host import cache_folder, made_once, run_tool

PYTHON = (3, 11)
GLIBC = (2, 36)  # Debian 12's, and so that of the oldest Raspberry Pi OS with Python 3.11
_FIRST_GLIBC_MINOR = 17  # manylinux2014


class Target(Struct, frozen=True):
    machine: str  # as `uname -m` says
    python: str  # major.minor

    def __str__(self) -> str:
        return f"Python {self.python} on {self.machine}"


def named_target(machine: str | None, python: str) -> Target:
    """For a board that cannot be asked. With no `machine`, it is like this one."""
    found = re.fullmatch(r"(3)\.([0-9]{1,2})(?:\.[0-9]+)?", python.strip())
    if not found or (int(found[1]), int(found[2])) < PYTHON:
        raise InputError(f"--python: {python!r} is not a version from 3.11 up, such as 3.13")
    return Target(machine or platform.machine(), f"{found[1]}.{found[2]}")


def wheels_for(target: Target) -> list[Path]:
    wanted = requirements_for(target)
    digest = hashlib.sha256(wanted.encode()).hexdigest()[:12]
    folder = cache_folder() / "wheels" / f"{target.machine}-{target.python}-{digest}"
    made_once(folder, lambda partial: _download(wanted, target, partial))
    return sorted(folder.glob("*.whl"))


def requirements_for(target: Target) -> str:
    """The lock's lines that apply to the board. pip would test their markers against the host."""
    board = {
        "implementation_name": "cpython",
        "platform_python_implementation": "CPython",
        "platform_machine": target.machine,
        "platform_system": "Linux",
        "python_full_version": f"{target.python}.0",
        "python_version": target.python,
        "sys_platform": "linux",
    }
    lines = []
    for line in read_text(shipped("flight-requirements.lock")).replace("\\\n", "").splitlines():
        pinned, flag, hashes = line.partition("--hash")
        wanted = Requirement(pinned.strip())
        if wanted.marker is None or wanted.marker.evaluate(board):
            lines.append(f"{wanted.name}{wanted.specifier} {flag}{hashes}\n")
    return "".join(lines)


def _download(wanted: str, target: Target, folder: Path) -> None:
    tell(f"Downloading flight's libraries for {target}; this is done once.")
    (folder / "requirements.txt").write_text(wanted)
    tags = [f"manylinux_2_{minor}" for minor in range(GLIBC[1], _FIRST_GLIBC_MINOR - 1, -1)]
    command = [
        *(sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--require-hashes"),
        *("--only-binary=:all:", "--implementation=cp", f"--python-version={target.python}"),
        *(f"--platform={tag}_{target.machine}" for tag in [*tags, "manylinux2014"]),
        *(f"--requirement={folder / 'requirements.txt'}", f"--dest={folder}"),
    ]
    run_tool(command, f"download wheels for {target} with pip")

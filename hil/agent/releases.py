"""Installing a release beside the running one, and changing over to it."""

from __future__ import annotations

import hashlib
import json
import os
import shlex
import shutil
import subprocess
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hil.agent.folder import Folder, NotUpError, RefusedError, Table, write_whole
from hil.agent.supervisors import supervisor

_LAUNCHER = """import os
import sys

sys.path[:0] = [os.path.dirname(__file__), *{libraries!a}]
from flight.process import main

if __name__ == "__main__":
    main()
"""
_TRIAL = "import sys; sys.path.insert(0, sys.argv[1]); import launch, flight.shell.server"


def lacking(folder: Folder, release: Table) -> list[str]:
    """The files still to be uploaded. What an interrupted upload completed is not sent again."""
    if (folder.releases / release["name"]).is_dir():
        return []
    has_libraries = (folder.libraries / release["libraries"]).is_dir()
    return [
        name
        for name, sha256 in release["files"].items()
        if not (has_libraries and name.endswith(".whl")) and not _holds(folder, sha256)
    ]


def _holds(folder: Folder, sha256: str) -> bool:
    path = folder.incoming / sha256
    return path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() == sha256


def store(folder: Folder, sha256: str, data: bytes) -> None:
    if hashlib.sha256(data).hexdigest() != sha256:
        raise RefusedError("an upload does not match its checksum")
    write_whole(folder.incoming / sha256, data)


def install(folder: Folder, release: Table) -> None:
    path, libraries = folder.releases / release["name"], folder.libraries / release["libraries"]
    uploads = {name: folder.incoming / sha256 for name, sha256 in release["files"].items()}
    if not libraries.is_dir():
        with _staged(libraries) as staging:
            for name, upload in uploads.items():
                if name.endswith(".whl"):
                    _unpack_wheel(upload, staging)
    if not path.is_dir():
        with _staged(path) as staging:
            with zipfile.ZipFile(uploads["flight.zip"]) as archive:
                archive.extractall(staging)
            shutil.copy(uploads["parameters.toml"], staging / "parameters.toml")
            (staging / "release.json").write_text(json.dumps(release, indent=2))
            (staging / "launch.py").write_text(_LAUNCHER.format(libraries=[str(libraries)]))
            (staging / "start").write_bytes(os.fsencode(_start_script(folder, path, release)))
            # This also compiles the bytecode, which the unit's read-only view could not keep.
            _try(release["python"], "-c", _TRIAL, str(staging))
    if not (folder.keys / "flight.key_secret").exists():
        (folder.keys / "flight.key").unlink(missing_ok=True)
        _try(release["python"], str(path / "launch.py"), "--make-keys", str(folder.keys / "flight"))
    for upload in folder.incoming.iterdir():
        upload.unlink()


def _unpack_wheel(wheel: Path, into: Path) -> None:
    """Raspberry Pi OS Lite has no pip, and a library's wheel needs only to be unzipped."""
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(into)
    for nested in (*into.glob("*.data/purelib"), *into.glob("*.data/platlib")):
        shutil.copytree(nested, into, dirs_exist_ok=True)
        shutil.rmtree(nested)


def _start_script(folder: Folder, path: Path, release: Table) -> str:
    """The limits are set from outside, because qemu ignores a guest's own."""
    command = ["prlimit", f"--data={release['memory_cap_bytes']}"]
    if release["one_core"]:
        command += ["taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))]
    command += [release["python"], str(path / "launch.py")]
    options = {
        "state": folder.state,
        "parameters": path / "parameters.toml",
        "key": folder.keys / "flight.key_secret",
        "allow": folder.allowed,
        "link": release["link"],
        "bus": release["bus"],
    }
    command += [f"--{key}={value}" for key, value in options.items()]
    command += [f"--camera={camera}" for camera in release["cameras"]]
    return f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n'


def _try(*command: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        said = done.stderr.strip().rpartition("\n")[2] or f"exit code {done.returncode}"
        raise NotUpError(f"the new flight does not load: {said}; nothing was changed")


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    """A folder gets its name only when it is whole and on the disk."""
    staging = path.with_name(".partial")
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir()
    try:
        yield staging
        subprocess.run(["sync", "--file-system", str(staging)], check=True)
        staging.rename(path)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def activate(folder: Folder, release: str, on_loan: bool) -> None:
    """Run this release. If it does not come up, put back the one before, as it was.

    One that runs `on_loan`, until an `Aside` is put back, leaves the previous release in its place.
    """
    old = folder.linked("current")
    if old == release:
        supervisor(folder).start()
        return
    aside = Aside(folder)
    folder.link("current", release)
    try:
        supervisor(folder).start()
    except (NotUpError, RefusedError) as error:
        folder.link("current", old)
        aside.put_back()  # the newcomer may have saved a checkpoint that the old cannot read
        _prune(folder)
        outcome = f"rolled back to {old}" if old else "nothing is deployed"
        raise NotUpError(f"{release} did not come up: {error}; {outcome}") from None
    if not on_loan:
        folder.link("previous", old)
        _prune(folder)


class Aside:
    """A flight that has been stopped so that another can run, and all that it takes to resume."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._release = folder, folder.linked("current")
        self._was_running = False
        if self._release:
            self._was_running = supervisor(folder).status()["state"] in ("starting", "running")
            supervisor(folder).stop()
        self._checkpoint = folder.state / "checkpoint"
        self._saved = self._checkpoint.read_bytes() if self._checkpoint.exists() else None

    def put_back(self) -> None:
        folder = self._folder
        if folder.linked("current"):
            supervisor(folder).stop()
        if self._saved:
            write_whole(self._checkpoint, self._saved)
        else:
            self._checkpoint.unlink(missing_ok=True)
        folder.link("current", self._release)
        if self._was_running:
            supervisor(folder).start()


def _prune(folder: Folder) -> None:
    """Keep the current and the previous release, and their libraries."""
    kept = {name for link in ("current", "previous") if (name := folder.linked(link))}
    used = {folder.settings(name)["libraries"] for name in kept}
    for parent, names in ((folder.releases, kept), (folder.libraries, used)):
        if not names:
            continue  # a first deployment has failed, and the next try can use what it sent
        shutil.rmtree(parent / ".partial", ignore_errors=True)
        for path in sorted(parent.iterdir()):
            if path.name not in names:  # renamed first, so that half of one never passes for whole
                shutil.rmtree(path.rename(parent / ".partial"))

"""The one folder that Lookout owns on a board."""

from __future__ import annotations

import fcntl
import json
import os
from pathlib import Path
from typing import Any

FORMAT = 1

Table = dict[str, Any]


class RefusedError(Exception):
    """The board cannot do what was asked."""


class NotUpError(Exception):
    """Flight did not come up."""


class Folder:
    def __init__(self, path: str) -> None:
        self.root = Path(path).expanduser().absolute()
        self.incoming = self.root / "incoming"  # uploads, each named by its checksum
        self.libraries = self.root / "libraries"
        self.releases = self.root / "releases"
        self.keys = self.root / "keys"
        self.allowed = self.keys / "allowed"
        self.state = self.root / "state"
        self.run = self.root / "run"  # the built-in supervisor's

    def claim(self, wait: bool) -> bool:
        """Become the only session that may change the board, until this process ends."""
        marker = self.root / "lookout-format"
        self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Old releases are deleted from it, so it must not be a folder of someone's own.
        if any(self.root.iterdir()) and not marker.exists():
            raise RefusedError(f"{self.root} holds other files; give Lookout a folder of its own")
        self._lock = marker.open("a+")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            return False
        if not (found := marker.read_text().strip()):
            marker.write_text(f"{FORMAT}\n")
        elif found != str(FORMAT):
            raise RefusedError(f"{self.root} is of format {found}, and this harness knows {FORMAT}")
        for part in (self.incoming, self.libraries, self.releases, self.allowed, self.state):
            part.mkdir(parents=True, exist_ok=True)
        return True

    def linked(self, link: str) -> str | None:
        """The release that "current" or "previous" names."""
        path = self.root / link
        return path.readlink().name if path.is_dir() else None

    def link(self, link: str, release: str | None) -> None:
        """A rename is atomic: even after a power cut, the link names one whole release."""
        if release is None:
            (self.root / link).unlink(missing_ok=True)
            return
        new = self.root / f"{link}.new"
        new.unlink(missing_ok=True)
        new.symlink_to(Path(self.releases.name, release))
        new.replace(self.root / link)

    def settings(self, release: str) -> Table:
        table: Table = json.loads((self.releases / release / "release.json").read_text())
        return table


def write_whole(path: Path, data: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)

"""The harness's own folders on the host, and the tools that it runs there."""

import fcntl
import os
import shutil
import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hil.common.errors import BoardError, last_lines


def cache_folder() -> Path:
    """For downloads and the boards that live on this machine. All of it can be made again."""
    return _xdg_folder("XDG_CACHE_HOME", ".cache")


def keys_folder() -> Path:
    return _xdg_folder("XDG_CONFIG_HOME", ".config") / "keys"


def _xdg_folder(variable: str, default: str) -> Path:
    return Path(os.environ.get(variable) or Path.home() / default).absolute() / "lookout"


def made_once(folder: Path, fill: Callable[[Path], object]) -> Path:
    """`folder`, which `fill` makes under another name, so that it is either whole or absent."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with folder.with_name(f".{folder.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.is_dir():
            with whole_folder(folder) as partial:
                fill(partial)
    return folder


@contextmanager
def whole_folder(folder: Path) -> Iterator[Path]:
    """Yield an empty folder, which becomes `folder` only if all goes well."""
    partial = folder.with_name(f".{folder.name}.partial")
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    try:
        yield partial
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def run_tool(command: Sequence[str | Path], purpose: str) -> str:
    """Its standard output. `purpose` completes "cannot ..." in the error."""
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    except FileNotFoundError:
        raise BoardError(f"cannot {purpose}: {command[0]} is not installed") from None
    if done.returncode:
        raise BoardError(f"cannot {purpose}: {last_lines(done.stderr or done.stdout)}")
    return done.stdout

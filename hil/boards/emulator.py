"""An aarch64 Python under qemu, unpacked from Debian's packages into the cache.

It needs no root, chroot or binfmt: apt works in a private folder, with the host's own sources.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from groundsim.cli.output import tell
from hil.common.host import cache_folder, made_once, run_tool

# The guest can run this script, though not its own sys.executable. The variables would describe
# the host's processor and libraries. A Cortex-A72 is the Raspberry Pi 4's core.
_WRAPPER = """#!/bin/sh
here=$(dirname "$0")
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE LD_LIBRARY_PATH LD_PRELOAD
exec "$here/qemu/usr/bin/qemu-aarch64-static" -cpu cortex-a72 -L "$here/root" \\
    "$here/root/usr/bin/python3" -E -s "$@"
"""


def emulated_python() -> Path:
    """A program that behaves as an aarch64 `python3`. The first call downloads it."""
    return made_once(cache_folder() / "emulator-1", _build) / "python"


def _build(folder: Path) -> None:
    tell("Setting up the emulated board from Debian's packages; this is done once.")
    native = run_tool(["dpkg", "--print-architecture"], "emulate a board off Debian").strip()
    _unpack(["qemu-user-static"], native, folder / "qemu")
    _unpack(["python3", "libstdc++6"], "arm64", folder / "root")
    if not (folder / "root/lib").exists():  # from Debian 13, no library's package has this link
        (folder / "root/lib").symlink_to("usr/lib")
    (folder / "python").write_text(_WRAPPER)
    (folder / "python").chmod(0o755)
    run_tool([folder / "python", "-c", "import zlib"], "run the emulated Python")


def _unpack(packages: Sequence[str], architecture: str, into: Path) -> None:
    """Unpack packages with all that they depend on, as if nothing were installed."""
    purpose = f"fetch {packages[0]} for {architecture} from this machine's apt sources"
    with tempfile.TemporaryDirectory(prefix="lookout-apt-") as scratch:
        state = Path(scratch)
        for part in ("lists", "archives"):
            (state / part / "partial").mkdir(parents=True)
        (state / "status").touch()
        # Read after the host's configuration, whose hooks would act on the host's own folders.
        (state / "apt.conf").write_text(
            "#clear APT::Update::Pre-Invoke;\n#clear APT::Update::Post-Invoke;\n"
            "#clear APT::Update::Post-Invoke-Success;\n#clear APT::Architectures;\n"
        )
        options = {
            "APT::Architecture": architecture,
            "APT::Architectures": architecture,
            "APT::Install-Recommends": "false",
            "Acquire::Languages": "none",
            "Acquire::Retries": 3,
            "Debug::NoLocking": "true",
            "Dir::Cache": state,
            "Dir::State": state,
            "Dir::State::Lists": state / "lists",
            "Dir::State::status": state / "status",
        }
        apt = ["apt-get", "--quiet", "--yes", f"--config-file={state / 'apt.conf'}"]
        apt += [f"--option={key}={value}" for key, value in options.items()]
        run_tool([*apt, "update"], purpose)
        run_tool([*apt, "install", "--download-only", *packages], purpose)
        for package in sorted((state / "archives").glob("*.deb")):
            run_tool(["dpkg-deb", "--extract", package, into], f"unpack {package.name}")

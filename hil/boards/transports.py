"""The three ways to a board's Python. Past this point, every kind of board is treated alike."""

import shlex
import sys
from urllib.parse import quote

from msgspec import Struct

from hil.boards.connection import SCRIPT, Connection
from hil.boards.emulator import emulated_python
from hil.boards.spec import BoardSpec
from hil.common.errors import BoardError
from hil.common.host import cache_folder, run_tool

# ssh keeps the first value that it is given, so neither a board file nor ~/.ssh/config can turn
# the host key check off, nor leave a prompt waiting where nobody sees it.
_SSH_OPTIONS = (
    "StrictHostKeyChecking=yes",
    "BatchMode=yes",
    "ConnectTimeout=10",
    "ServerAliveInterval=5",
    "ServerAliveCountMax=3",
    "RequestTTY=no",
    "RemoteCommand=none",
)
_REMEDIES = {
    "Host key verification failed": "run `ssh {host}` once, and check the fingerprint it shows",
    "Permission denied": "give it your key with `ssh-copy-id {host}`; no password is asked for",
}
_USUAL_REMEDY = "check that the board is on and that `ssh {host}` logs in, then try again"


class Transport(Struct, frozen=True):
    connection: Connection
    python: str  # as the board runs it
    hostname: str  # at which flight's link is found


def connect(spec: BoardSpec) -> Transport:
    if spec.kind == "ssh":
        return _over_ssh(spec)
    python = spec.python or (sys.executable if spec.kind == "local" else str(emulated_python()))
    folder = spec.folder or str(cache_folder() / "boards" / file_name(spec))
    return Transport(
        Connection(spec.name, ["sh", "-c", SCRIPT, python], folder), python, "127.0.0.1"
    )


def file_name(spec: BoardSpec) -> str:
    return quote(spec.name, safe="").replace(".", "%2E")


def _over_ssh(spec: BoardSpec) -> Transport:
    if not spec.host:
        raise BoardError(f"{spec.name}: host: say where the board is, as in --set host=pi@NAME")

    def explain(said: str) -> str:
        remedy = next((text for sign, text in _REMEDIES.items() if sign in said), _USUAL_REMEDY)
        return f"no connection to {spec.host}: {said.rstrip('.')}; {remedy.format(host=spec.host)}"

    ssh = ["ssh", *(f"-o{option}" for option in _SSH_OPTIONS), *spec.ssh_options]
    resolved = run_tool([*ssh, "-G", "--", spec.host], f"read ssh's settings for {spec.host}")
    hostname = dict(line.partition(" ")[::2] for line in resolved.splitlines())["hostname"]
    python = spec.python or "python3"
    command = [*ssh, "--", spec.host, shlex.join(["sh", "-c", SCRIPT, python])]
    connection = Connection(spec.name, command, spec.folder or "~/lookout", explain)
    return Transport(connection, python, f"[{hostname}]" if ":" in hostname else hostname)

import getpass
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

PROGRAM = Path(sys.executable).with_name("lookout-hil")
SSHD = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")


@pytest.fixture(autouse=True)
def own_keys(tmp_path, monkeypatch):
    """No test touches the user's keys or units. The cache of downloads is shared."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))


@pytest.fixture
def hil(tmp_path):
    """Run `lookout-hil` in a scratch folder; with --json, `.json` is its answer."""

    def run(*arguments, expect=0):
        words = [str(argument) for argument in arguments]
        done = subprocess.run([PROGRAM, *words], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == expect, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        if "--json" in words and done.stdout:
            done.json = json.loads(done.stdout, parse_constant=pytest.fail)
        return done

    return run


@pytest.fixture
def board_file(tmp_path):
    """Write a board whose folder has an awkward name. Whatever runs there is stopped at the end."""
    folder = tmp_path / 'it\'s a $(touch PWNED) `touch PWNED`; "board" 100%'

    def write(**keys):
        table = {"kind": "local", "folder": str(folder), "one_core": False, **keys}
        path = tmp_path / "bench pi; touch PWNED.toml"
        path.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items()))
        return path

    write.folder = folder
    yield write
    if (folder / "run" / "status.json").exists():
        from hil.boards.board import Board
        from hil.boards.spec import BoardSpec

        with Board(BoardSpec("local", folder=str(folder))) as board:
            board.stop()
    assert not [*tmp_path.rglob("PWNED"), *Path().glob("PWNED"), *Path.home().glob("PWNED")]


@pytest.fixture
def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def ssh_keys(tmp_path):
    """A client configuration of the test's own, with throwaway keys, for a loopback port."""
    if not shutil.which("ssh"):
        pytest.skip("needs the OpenSSH client")
    folder = tmp_path / "ssh"
    folder.mkdir()
    for name in ("host", "user", "stranger"):
        subprocess.run(["ssh-keygen", "-qt", "ed25519", "-N", "", "-f", folder / name], check=True)

    def configure(port, *, identity="user", known="host"):
        (folder / "known_hosts").write_text(
            f"[127.0.0.1]:{port} {(folder / f'{known}.pub').read_text()}" if known else ""
        )
        (folder / "config").write_text(
            f"Host test-board\nHostName 127.0.0.1\nPort {port}\nUser {getpass.getuser()}\n"
            f"IdentityFile {folder / identity}\nIdentitiesOnly yes\nIdentityAgent none\n"
            f"UserKnownHostsFile {folder / 'known_hosts'}\nGlobalKnownHostsFile none\n"
            "StrictHostKeyChecking no\n"  # which the harness must overrule
        )
        return {"kind": "ssh", "host": "test-board", "ssh_options": ["-F", str(folder / "config")]}

    configure.folder = folder
    return configure


@pytest.fixture
def sshd(ssh_keys, free_port):
    """The port of an OpenSSH server on loopback, which admits the throwaway key alone."""
    if not SSHD:
        pytest.skip("needs the OpenSSH server")
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)  # it will not start as root without
    folder = ssh_keys.folder
    (folder / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{free_port}\nHostKey {folder / 'host'}\nPidFile none\n"
        f"AuthorizedKeysFile {folder / 'user.pub'}\nAuthenticationMethods publickey\n"
        "StrictModes no\nDisableForwarding yes\n"
        f"UsePAM {'yes' if os.geteuid() == 0 else 'no'}\n"  # or a locked password bars root's key
    )
    log = folder / "sshd.log"
    log.touch()
    with subprocess.Popen([SSHD, "-D", "-f", folder / "sshd_config", "-E", log]) as server:
        try:
            while "listening" not in log.read_text():
                assert server.poll() is None, log.read_text()
                time.sleep(0.02)
            yield free_port
        finally:
            server.terminate()


@pytest.fixture
def ssh_board(board_file, ssh_keys, sshd):
    """As `board_file`, for a board behind that server."""

    def write(**keys):
        here = {"python": sys.executable, "libraries": "installed"}
        return board_file(**{**ssh_keys(sshd), **here, **keys})

    write.folder = board_file.folder
    return write

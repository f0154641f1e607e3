"""A board behind a real OpenSSH server, which each test starts on loopback."""

import hashlib
import json
import select
import socket
import subprocess
import threading
import zipfile
from pathlib import Path

import pytest

from flight.interface.dictionary.commands import NoOp
from groundsim.review.log.reader import read_log
from groundsim.station.ground import Ground, LinkError
from hil.boards import connection
from hil.boards.board import Board
from hil.boards.spec import load_board
from hil.common.errors import BoardError, ReleaseError
from hil.deploy.bundle import build_bundle, read_bundle

SHORT = Path(__file__).parents[1] / "short.toml"


def altered_bundle(folder, name, data):
    """This flight, with one file of its own added or replaced."""
    build_bundle(folder, None)
    with zipfile.ZipFile(folder / "flight.zip") as archive:
        sources = {each: archive.read(each) for each in archive.namelist()}
    with zipfile.ZipFile(folder / "flight.zip", "w") as archive:
        for each, source in {**sources, name: data}.items():
            archive.writestr(each, source)
    manifest = json.loads((folder / "manifest.json").read_text())
    sha256 = hashlib.sha256((folder / "flight.zip").read_bytes()).hexdigest()
    manifest["files"]["flight.zip"] = sha256
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return read_bundle(folder)


def answers(board):
    address = board.address()
    with Ground(address.link, address.keys, patience_s=60) as ground:
        return ground.send(NoOp()).accepted


@pytest.mark.slow
def test_deploy_upgrade_roll_back_run_and_pull_logs(hil, ssh_board, tmp_path):
    board = ("--board", ssh_board(), "--json")
    assert hil("check", *board).json["passed"]
    assert not ssh_board.folder.exists()

    first = hil("deploy", *board).json
    again = hil("deploy", *board)
    assert first["state"] == "running"
    assert again.json == first and "Installing" not in again.stderr

    (tmp_path / "new table.toml").write_text("risk.keep_out_m = 800\n")
    second = hil("deploy", *board, "--set", "parameters=new table.toml").json
    assert (second["state"], second["previous"]) == ("running", first["release"])
    assert "800" in (ssh_board.folder / "current" / "parameters.toml").read_text()

    back = hil("rollback", *board).json
    assert (back["release"], back["previous"]) == (first["release"], second["release"])

    verdict = hil("run", *board, "--scenario", SHORT, "--as-deployed").json
    assert verdict["passed"] and verdict["release"] == first["release"]
    assert hil("status", *board).json["state"] == "running"

    assert hil("stop", *board).json["state"] == "stopped"
    sums = hil("logs", *board, "--out", "my logs").json["sha256"]
    subprocess.run(["sha256sum", "--check", "SHA256SUMS"], cwd=tmp_path / "my logs", check=True)
    assert sorted(sums) == sorted(path.name for path in ssh_board.folder.glob("state/logs/*.mcap"))
    assert not read_log(tmp_path / "my logs" / max(sums)).losses
    assert "never overwritten" in hil("logs", *board, "--out", "my logs", expect=2).stderr


@pytest.mark.slow
def test_a_release_that_does_not_come_up_is_rolled_back(ssh_board, tmp_path):
    unloadable = altered_bundle(tmp_path / "a", "flight/core/step.py", "import no_such_library")
    dying = altered_bundle(tmp_path / "b", "flight/shell/server.py", "open_server = None")
    with Board(load_board(ssh_board())) as board:
        good = board.deploy()
        with pytest.raises(ReleaseError, match=r"no_such_library.*nothing was changed"):
            board.deploy(unloadable)
        assert board.status() == good

        with pytest.raises(ReleaseError, match=f"not callable; rolled back to {good.release}"):
            board.deploy(dying)
        now = board.status()
        assert (now.state, now.release, now.previous) == ("running", good.release, None)
        assert answers(board)
        assert [path.name for path in ssh_board.folder.glob("releases/*")] == [good.release]

        with Ground(board.address().link) as keyless, pytest.raises(LinkError):
            keyless.sync(1.0)


def relay(listener, port, limit_bytes):
    """Carry one connection to the server, and drop it after so many bytes from the client."""
    client, _ = listener.accept()
    with client, socket.create_connection(("127.0.0.1", port)) as server:
        while limit_bytes > 0:
            for end in select.select([client, server], [], [])[0]:
                if not (data := end.recv(2**14)):
                    return
                (server if end is client else client).sendall(data)
                limit_bytes -= len(data) * (end is client)


@pytest.mark.slow
def test_an_interrupted_upload_changes_nothing_and_can_be_repeated(
    ssh_board, ssh_keys, sshd, tmp_path
):
    large = altered_bundle(tmp_path / "large", "flight/ballast.bin", bytes(8_000_000))
    spec = load_board(ssh_board())
    with Board(spec) as board:
        before = board.deploy()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        ssh_keys(listener.getsockname()[1])
        threading.Thread(target=relay, args=(listener, sshd, 4_000_000), daemon=True).start()
        with Board(spec) as board:
            assert board.status() == before
            with pytest.raises(BoardError, match="no connection to test-board"):
                board.deploy(large)

    ssh_keys(sshd)
    with Board(spec) as board:
        assert board.status() == before and answers(board)
        assert [path.name for path in ssh_board.folder.glob("releases/*")] == [before.release]
        after = board.deploy(large)
        assert (after.state, after.previous) == ("running", before.release)
        assert (ssh_board.folder / "current/flight/ballast.bin").stat().st_size == 8_000_000


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ({"known": None}, "check the fingerprint"),
        ({"known": "stranger"}, "check the fingerprint"),
        ({"identity": "stranger"}, "ssh-copy-id test-board"),
    ],
)
def test_both_ends_must_be_known(board_file, ssh_keys, sshd, keys, remedy):
    with pytest.raises(BoardError, match=remedy):
        Board(load_board(board_file(**ssh_keys(sshd, **keys))))


def test_a_board_without_python_says_so(ssh_board):
    with pytest.raises(BoardError, match="install python3 there"):
        Board(load_board(ssh_board(python="/no such/python; touch PWNED")))


def test_a_closed_port_is_explained(hil, board_file, ssh_keys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        board = board_file(**ssh_keys(closed.getsockname()[1]))
        said = hil("status", "--board", board, expect=2).stderr
    assert "Connection refused" in said and "check that the board is on" in said


def test_a_silent_board_is_given_up_within_15_s(board_file, ssh_keys, monkeypatch):
    assert connection.REACH_S < 15
    monkeypatch.setattr(connection, "REACH_S", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        spec = load_board(board_file(**ssh_keys(silent.getsockname()[1])))
        with pytest.raises(BoardError, match=r"timed out after 0\.5 s.*check that the board is on"):
            Board(spec)

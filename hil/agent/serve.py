"""The board's end of the connection, which carries out the harness's requests."""

from __future__ import annotations

import contextlib
import hashlib
import os
import resource
import signal
import sys
import time

from hil.agent.channel import Channel, read_message, write_message
from hil.agent.daemon import STOP_S
from hil.agent.facts import camera_trouble, facts, systemd_trouble
from hil.agent.folder import Folder, NotUpError, RefusedError, Table, write_whole
from hil.agent.releases import Aside, activate, install, lacking, store
from hil.agent.supervisors import supervisor


class Agent:
    """Each public method is a request. `data` holds its bytes, and `answer` those of the reply."""

    def __init__(self, folder: str) -> None:
        self.folder = Folder(folder)
        self.data = self.answer = b""
        self.stop_on_leaving = self.limits_files = False
        self._tap: Channel | None = None
        self.asides: list[Aside] = []  # the innermost last

    def facts(self) -> Table:
        return facts(self.folder)

    def clock(self) -> float:
        return time.time()

    def systemd_trouble(self) -> str:
        return systemd_trouble()

    def camera_trouble(self, python: str, source: str) -> str:
        return camera_trouble(python, source)

    def open_tap(self, release: str, source: str) -> None:
        """A camera, through a release's own start script and drivers, which have the deadlines."""
        self.close_tap()
        script = self.folder.releases / release / "start"
        self._tap = Channel(["/bin/sh", str(script), f"--tap={source}"], STOP_S)

    def tap(self, wish: Table) -> Table:
        assert self._tap
        try:
            taken, self.answer = self._tap.ask(wish)
        except (EOFError, ValueError):  # it has ended, or printed something that is no message
            said = self._tap.close().strip().rpartition("\n")[2]
            said = said.removeprefix("lookout-flight: error: ")
            return {"error": said or f"flight ended with code {self._tap.process.returncode}"}
        return taken

    def close_tap(self) -> None:
        if self._tap:
            self._tap.close()
        self._tap = None

    def claim(self, wait: bool) -> bool:
        return self.folder.claim(wait)

    def lacking(self, release: Table) -> list[str]:
        return lacking(self.folder, release)

    def store(self, sha256: str) -> None:
        store(self.folder, sha256, self.data)

    def install(self, release: Table) -> None:
        install(self.folder, release)

    def admit(self) -> str:
        """Allow the public key in `data`, and return flight's own."""
        path = self.folder.allowed / f"{hashlib.sha256(self.data).hexdigest()[:12]}.key"
        if not path.exists():
            write_whole(path, self.data)
            if self.status()["state"] == "running":  # flight reads the list as it starts
                self.stop()
                self.start()
        return (self.folder.keys / "flight.key").read_text()

    def activate(self, release: str) -> None:
        activate(self.folder, release, on_loan=bool(self.asides))

    def start(self) -> None:
        supervisor(self.folder).start()

    def stop(self) -> None:
        if self.folder.linked("current"):
            supervisor(self.folder).stop()

    def borrow(self) -> None:
        """If flight is not running now, stop it when the connection ends, however that happens."""
        self.stop_on_leaving = self.status()["state"] not in ("starting", "running")

    def set_aside(self) -> None:
        """Stop flight until `put_back`, or until the connection ends, however that happens."""
        self.asides.append(Aside(self.folder))

    def put_back(self) -> None:
        self.stop_on_leaving = False
        self.asides.pop().put_back()

    def strike(self, hang: bool, cold: bool = False) -> None:
        supervisor(self.folder).strike(hang, cold)

    def limit_files(self, size_bytes: int | None) -> None:
        """Let flight write no file beyond this size, until told `None` or the connection ends."""
        if pid := self.status().get("pid"):
            _, hard = resource.prlimit(pid, resource.RLIMIT_FSIZE)
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (size_bytes or hard, hard))
        self.limits_files = size_bytes is not None

    def status(self) -> Table:
        if not (release := self.folder.linked("current")):
            return {"state": "absent"}
        settings = self.folder.settings(release)
        return {
            "release": release,
            "previous": self.folder.linked("previous"),
            "watchdog_s": settings["watchdog_s"],
            "cameras": settings["cameras"],
            **supervisor(self.folder).status(),
        }

    def parameters(self) -> str:
        return (supervisor(self.folder).path / "parameters.toml").read_text("utf-8")

    def read_checkpoint(self) -> None:
        path = self.folder.state / "checkpoint"
        self.answer = path.read_bytes() if path.exists() else b""

    def logs(self) -> list[str]:
        return sorted(path.name for path in (self.folder.state / "logs").glob("*.mcap"))

    def read_log(self, name: str) -> str:
        self.answer = (self.folder.state / "logs" / name).read_bytes()
        return hashlib.sha256(self.answer).hexdigest()

    def reply_to(self, request: Table, data: bytes) -> Table:
        self.data, self.answer = data, b""
        try:
            return {"result": getattr(self, request["action"])(**request["arguments"])}
        except NotUpError as error:
            return {"not_up": str(error)}
        except (RefusedError, OSError) as error:
            return {"refused": str(error)}


def serve(folder: str) -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # a changeover ends well even if the line drops
    # The connection is moved off the standard streams, so that no child can read or write it.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(sys.stderr.fileno(), 1)
    agent = Agent(folder)
    try:
        with contextlib.suppress(EOFError, BrokenPipeError):
            write_message(replies, {"result": None})
            while True:
                write_message(replies, agent.reply_to(*read_message(requests)), agent.answer)
    finally:
        agent.close_tap()
        if agent.limits_files:
            agent.limit_files(None)
        while agent.asides:
            agent.put_back()
        if agent.stop_on_leaving:
            agent.stop()

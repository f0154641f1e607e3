"""A camera on the board, reached through a release's own start script and drivers."""

from __future__ import annotations

import contextlib
import json
import subprocess
import tempfile
from pathlib import Path

from hil.agent.daemon import STOP_S
from hil.agent.folder import Table


class Tap:
    """Passes on the messages of `flight.shell.cameras.tap`, whose drivers have the deadlines."""

    def __init__(self, script: Path, source: str) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (it lives until `close`)
        self._process = subprocess.Popen(
            ["/bin/sh", str(script), f"--tap={source}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
        )

    def take(self, wish: Table) -> tuple[Table, bytes]:
        assert self._process.stdin and self._process.stdout
        with contextlib.suppress(BrokenPipeError, ValueError):
            self._process.stdin.write(json.dumps(wish).encode() + b"\n")
            self._process.stdin.flush()
            taken = json.loads(self._process.stdout.readline())
            if len(pixels := self._process.stdout.read(taken["bytes"])) == taken["bytes"]:
                return taken, pixels
        self._end()
        self._errors.seek(0)
        said = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        said = said.removeprefix("lookout-flight: error: ")
        return {"error": said or f"flight ended with code {self._process.returncode}"}, b""

    def close(self) -> None:
        self._end()
        self._errors.close()

    def _end(self) -> None:
        for pipe in (self._process.stdin, self._process.stdout):
            assert pipe
            with contextlib.suppress(BrokenPipeError):
                pipe.close()
        try:
            self._process.wait(STOP_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

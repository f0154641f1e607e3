"""One conversation with the agent on a board, through a child process's standard streams.

Users' paths and names travel as JSON, so no shell ever sees them.
"""

import contextlib
import json
import os
import select
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any, BinaryIO, cast

from hil import agent
from hil.agent.serve import read_message, write_message
from hil.common.errors import BoardError, ReleaseError, last_lines

REACH_S = 12.0
LEAVE_S = 30.0  # for the agent to stop a flight that was only borrowed
GREETING = "lookout-hil-is-here"

# Run as: sh -c SCRIPT PYTHON. The greeting marks the end of anything that a login prints.
SCRIPT = (
    f"echo {GREETING}; "
    'exec "$0" -I -c "import json, sys; exec(json.loads(sys.stdin.buffer.readline()))"'
)
_LOADER = """
import types
for name, source in {sources!a}:
    module = sys.modules[name] = types.ModuleType(name)
    exec(compile(source, name, "exec"), vars(module))
module.serve({folder!a})
"""


class Connection:
    """`explain` turns the transport's last words into a message with a remedy."""

    def __init__(
        self, name: str, command: Sequence[str], folder: str, explain: Callable[[str], str] = str
    ) -> None:
        self._name, self._explain = name, explain
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (it lives until `close`)
        # In a session of its own Ctrl-C does not reach it, so that we can leave in good order.
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
        )
        self._requests = cast(BinaryIO, self._process.stdin)
        self._replies = cast(BinaryIO, self._process.stdout)
        try:
            self._await_greeting()
            with contextlib.suppress(BrokenPipeError):  # the reply's absence will tell
                self._requests.write(json.dumps(_loader(folder)).encode() + b"\n")
                self._requests.flush()
            self._reply()
        except BaseException:
            self._process.kill()
            self.close()
            raise

    def call(self, action: str, data: bytes = b"", /, **arguments: object) -> Any:
        return self.fetch(action, data, **arguments)[0]

    def fetch(self, action: str, data: bytes = b"", /, **arguments: object) -> tuple[Any, bytes]:
        """The result of one of `Agent`'s methods, and the bytes that came with it."""
        with contextlib.suppress(BrokenPipeError):
            write_message(self._requests, {"action": action, "arguments": arguments}, data)
        return self._reply()

    def close(self) -> None:
        for stream in (self._requests, self._replies):
            with contextlib.suppress(BrokenPipeError):
                stream.close()
        self._reap()
        self._errors.close()

    def _reap(self) -> None:
        try:
            self._process.wait(LEAVE_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _await_greeting(self) -> None:
        end_s, heard = time.monotonic() + REACH_S, b""
        while f"{GREETING}\n".encode() not in heard:
            if not select.select([self._replies], [], [], max(end_s - time.monotonic(), 0))[0]:
                raise BoardError(f"{self._name}: {self._explain(f'timed out after {REACH_S:g} s')}")
            if not (more := os.read(self._replies.fileno(), 4096)):
                raise self._lost()
            heard = heard[-len(GREETING) :] + more

    def _reply(self) -> tuple[Any, bytes]:
        try:
            head, data = read_message(self._replies)
        except EOFError:
            raise self._lost() from None
        if "refused" in head:
            raise BoardError(f"{self._name}: {head['refused']}")
        if "not_up" in head:
            raise ReleaseError(f"{self._name}: {head['not_up']}")
        return head["result"], data

    def _lost(self) -> BoardError:
        self._reap()
        self._errors.seek(0)
        said = last_lines(self._errors.read().decode(errors="replace"), 2)
        if self._process.returncode in (126, 127):  # a shell's codes for what it cannot run
            return BoardError(f"{self._name}: {said}; install python3 there, or set the python key")
        return BoardError(f"{self._name}: {self._explain(said or 'the connection was lost')}")


def _loader(folder: str) -> str:
    sources = [
        (f"{agent.__name__}.{name}", (files(agent) / f"{name}.py").read_text("utf-8"))
        for name in agent.MODULES
    ]
    return _LOADER.format(sources=sources, folder=folder)

"""One conversation with the agent on a board, through a child process's standard streams.

Users' paths and names travel as JSON, so no shell ever sees them.
"""

import contextlib
import json
import os
import select
import time
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any

from hil import agent
from hil.agent.channel import Channel, read_message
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
        self._channel = channel = Channel(command, LEAVE_S)
        try:
            self._await_greeting()
            with contextlib.suppress(BrokenPipeError):  # the reply's absence will tell
                channel.requests.write(json.dumps(_loader(folder)).encode() + b"\n")
                channel.requests.flush()
            read_message(channel.replies)  # it has loaded
        except EOFError:
            raise self._lost() from None
        except BaseException:
            channel.process.kill()
            self.close()
            raise

    def call(self, action: str, data: bytes = b"", /, **arguments: object) -> Any:
        return self.fetch(action, data, **arguments)[0]

    def fetch(self, action: str, data: bytes = b"", /, **arguments: object) -> tuple[Any, bytes]:
        """The result of one of `Agent`'s methods, and the bytes that came with it."""
        try:
            head, data = self._channel.ask({"action": action, "arguments": arguments}, data)
        except EOFError:
            raise self._lost() from None
        if "refused" in head:
            raise BoardError(f"{self._name}: {head['refused']}")
        if "not_up" in head:
            raise ReleaseError(f"{self._name}: {head['not_up']}")
        return head["result"], data

    def close(self) -> None:
        self._channel.close()

    def _await_greeting(self) -> None:
        end_s, heard, replies = time.monotonic() + REACH_S, b"", self._channel.replies
        while f"{GREETING}\n".encode() not in heard:
            if not select.select([replies], [], [], max(end_s - time.monotonic(), 0))[0]:
                raise BoardError(f"{self._name}: {self._explain(f'timed out after {REACH_S:g} s')}")
            if not (more := os.read(replies.fileno(), 4096)):
                raise self._lost()
            heard = heard[-len(GREETING) :] + more

    def _lost(self) -> BoardError:
        said = last_lines(self._channel.close(), 2)
        if self._channel.process.returncode in (126, 127):  # a shell's, for what it cannot run
            return BoardError(f"{self._name}: {said}; install python3 there, or set the python key")
        return BoardError(f"{self._name}: {self._explain(said or 'the connection was lost')}")


def _loader(folder: str) -> str:
    sources = [
        (f"{agent.__name__}.{name}", (files(agent) / f"{name}.py").read_text("utf-8"))
        for name in agent.MODULES
    ]
    return _LOADER.format(sources=sources, folder=folder)

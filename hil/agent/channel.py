"""Messages over a child's standard streams: a line of JSON, and then any bytes.

The host talks to the agent in this way, and the agent to `flight.shell.cameras.tap`.
"""

from __future__ import annotations

import contextlib
import json
import subprocess
import tempfile
from collections.abc import Sequence
from typing import BinaryIO, cast

from hil.agent.folder import Table


def write_message(stream: BinaryIO, head: Table, data: bytes = b"") -> None:
    stream.write(json.dumps({**head, "bytes": len(data)}).encode() + b"\n")
    stream.write(data)
    stream.flush()


def read_message(stream: BinaryIO) -> tuple[Table, bytes]:
    """Raises `EOFError` if the other end has gone, even in mid-message."""
    line = stream.readline()
    if not line.endswith(b"\n"):
        raise EOFError
    head = json.loads(line)
    data = stream.read(head["bytes"])
    if len(data) < head["bytes"]:
        raise EOFError
    return head, data


class Channel:
    """A child that answers each message, and has `leave_s` to end once its input closes."""

    def __init__(self, command: Sequence[str], leave_s: float) -> None:
        self._leave_s, self._said = leave_s, ""
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (it lives until `close`)
        # In a session of its own Ctrl-C does not reach it, so that we can leave in good order.
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
        )
        self.requests = cast(BinaryIO, self.process.stdin)
        self.replies = cast(BinaryIO, self.process.stdout)

    def ask(self, head: Table, data: bytes = b"") -> tuple[Table, bytes]:
        """Raises `EOFError` if the child has gone."""
        if self.requests.closed:
            raise EOFError
        with contextlib.suppress(BrokenPipeError):  # the reply's absence will tell
            write_message(self.requests, head, data)
        return read_message(self.replies)

    def close(self) -> str:
        """End the child, if that is not yet done. Returns all that it wrote on standard error."""
        for stream in (self.requests, self.replies):
            with contextlib.suppress(BrokenPipeError):
                stream.close()
        try:
            self.process.wait(self._leave_s)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        if not self._errors.closed:
            with self._errors as errors:
                errors.seek(0)
                self._said = errors.read().decode(errors="replace")
        return self._said

"""Writing a log: MCAP, with JSON messages and their schemas."""

import contextlib
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
from mcap.writer import Writer
from msgspec import Struct

from flight.shell.log.foxglove import nanoseconds
from flight.shell.log.records import FLIGHT_TOPICS, FORMAT_VERSION, End, Entry, to_json

LIBRARY_PREFIX = "lookout-log/"  # in the MCAP header, before the format's version
CHANNEL_LIST = "lookout.channels"  # metadata that stands in for a damaged first chunk


class LogWriter:
    """Each `flush` ends a chunk, which has its own CRC and survives whatever happens later.

    Messages are numbered through the file, so that a reader can tell how many it has lost.
    """

    def __init__(self, path: Path, topics: Mapping[type, str] = FLIGHT_TOPICS) -> None:
        self._topics = topics
        self._file = path.open("xb")
        self._mcap = Writer(self._file)
        self._mcap.start(library=f"{LIBRARY_PREFIX}{FORMAT_VERSION}")
        self._channels = {topic: self._register(kind, topic) for kind, topic in topics.items()}
        self._count = 0
        self._time_s = 0.0
        self._listed = False

    def _register(self, kind: type, topic: str) -> int:
        name = getattr(kind, "SCHEMA", f"lookout.{kind.__name__}")
        schema = self._mcap.register_schema(name, "jsonschema", json_schema(kind))
        return self._mcap.register_channel(topic, "json", schema)

    def write(self, time_s: float, record: Struct) -> None:
        self.write_entry(time_s, Entry(self._topics[type(record)], to_json(record)))

    def write_entry(self, time_s: float, entry: Entry) -> None:
        self._count, self._time_s = self._count + 1, time_s
        time_ns, channel = nanoseconds(time_s), self._channels[entry.topic]
        self._mcap.add_message(channel, time_ns, entry.data, time_ns, self._count)

    def flush(self) -> None:
        self._mcap.flush()  # type: ignore[no-untyped-call]
        if self._count and not self._listed:
            self._listed = True
            listing = {topic: str(channel) for topic, channel in self._channels.items()}
            self._mcap.add_metadata(CHANNEL_LIST, {"format": str(FORMAT_VERSION), **listing})
            self.flush()

    @property
    def size_bytes(self) -> int:
        return self._file.tell()

    def close(self) -> None:
        with self._file:
            self.flush()
            self.write(self._time_s, End())
            self._mcap.finish()  # type: ignore[no-untyped-call]

    def abandon(self) -> None:
        """Let go of a file that takes no more. The reader does without the index."""
        with contextlib.suppress(OSError):
            self._file.close()


@functools.cache
def json_schema(kind: type) -> bytes:
    """A record's schema with no references and no tuples, for viewers that follow neither.

    JSON writes NaN as null, so a number may be null. Not in Foxglove's own schemas, which say
    otherwise and hold no measurement.
    """
    schema = msgspec.json.schema(kind)
    plain = _simplified(schema, schema["$defs"], may_be_nan=not hasattr(kind, "SCHEMA"))
    return msgspec.json.encode(plain)


def _simplified(
    node: dict[str, Any], definitions: Mapping[str, Any], may_be_nan: bool
) -> dict[str, Any]:
    def simplified(inner: dict[str, Any]) -> dict[str, Any]:
        return _simplified(inner, definitions, may_be_nan)

    node = {key: value for key, value in node.items() if key not in ("$defs", "default")}
    if "$ref" in node:
        return simplified(definitions[node.pop("$ref").split("/")[-1]] | node)
    if "anyOf" in node:
        choices = [simplified(each) for each in node.pop("anyOf")]
        present = [each for each in choices if each.get("type") != "null"]
        return _or_null(present[0] | node) if len(present) == 1 else node | {"anyOf": choices}
    if "enum" in node:
        node["type"] = "string" if isinstance(node["enum"][0], str) else "integer"
    if "prefixItems" in node:
        items = node.pop("prefixItems")
        node["items"] = items[0] if all(each == items[0] for each in items) else {"anyOf": items}
    for key in ("items", "additionalProperties"):
        if isinstance(node.get(key), dict):
            node[key] = simplified(node[key])
    if node.get("type") == "object":
        node["properties"] = {k: simplified(v) for k, v in node.get("properties", {}).items()}
    return _or_null(node) if may_be_nan and node.get("type") == "number" else node


def _or_null(node: dict[str, Any]) -> dict[str, Any]:
    if isinstance(node.get("type"), str):
        node["type"] = [node["type"], "null"]
    if "enum" in node:
        node["enum"] = [*node["enum"], None]
    return node

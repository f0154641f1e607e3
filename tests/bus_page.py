"""The sensor interface as a Markdown page, which is docs/sensor-interface.md."""

from collections.abc import Iterator
from inspect import cleandoc
from typing import Any

import msgspec
from msgspec import inspect

from flight.interface.dictionary.fields import unit_of
from flight.shell.link import bus, measured
from groundsim.formats.keys import field_notes

_OPENING = f"""\
# The sensor interface

A spacecraft or a simulator drives `lookout-flight` through this interface, named `bus` in flags.
This is version {bus.VERSION}. Within a version fields are only added, so ignore those of a reply that you do
not know. `make docs` prints this page from `flight/shell/link/bus.py` and `flight/interface/inputs.py`.

[bus_client.py](../examples/bus_client.py) is a whole client, on pyzmq and msgpack alone.
[The Basilisk example](integration.md#basilisk) joins another simulator.

## The exchange

Connect a ZeroMQ DEALER to the `bus` address that flight prints, by default tcp://127.0.0.1:5811.
Off loopback it needs [a key that may command](flight.md#keys). ZeroMQ does not try again
once a key has been refused, so open a new socket then.

1. Send a [BusRequest](#busrequest) as a MessagePack map. Any buffers follow as more parts of the
   same message. The first request may carry `begin`, which resets flight, unless it is
   [in service](flight.md#a-process-in-service).
2. Each `cadence_s`, send a `cycle` of pixels and samples. With no renderer, send an `observation`
   of bearings and sizes instead.
3. Read the [BusReply](#busreply). Take the exposures in its `requests` for the next cycle. If it
   holds a `burn`, fly that at its time, or not at all once `burn_until_s` has passed. Flight repeats
   the request until then, so fly each `plan` once. A burn that is no longer requested is not to be begun.

Give each request a new `token`. If no reply comes, send the same request again: work that bears the
token of the last done is skipped, even across a restart. Work is complete when `done` equals its
token. Wait for that, or flight does only the newest of the cycles that pile up. The date comes from the
cycles alone, but flight [notices by its own clock](flight.md#silence) when they stop.

Advisories and commands go over [the link](flight.md#the-link). A bench that gives `mirror` can read
the same packets in `entries`, as JSON under the [log's topics](log-format.md#topics).

## Frames and units

| what | convention |
|---|---|
| `time_s` | UTC seconds since 1970, without leap seconds. |
| ECI | GCRF, from the Earth's centre. J2000 is near enough. |
| RTN | Our own satellite's: R away from the Earth, N along the orbit normal, T = N x R. |
| Body | Its x, y and z lie along R, T and N when the pointing is perfect. Cameras are [mounted](configuration.md) in it. |
| `body_to_eci_xyzw` | A unit Hamilton quaternion, scalar last. It turns a vector's body components into its ECI components. |
| Pixels | OpenCV's: u right, v down, centres at whole numbers. |

## Sending bearings and sizes

Send a [View](#view) for each exposure that flight asked for, and a [Sighting](#sighting) for each
neighbour that it showed. A `sky` view is evidence: it says that a lit neighbour in that camera's field
would have been reported. With no such views flight still tracks, but never calls the sky `clear`.

`size_rad` is the angle across the neighbour's wings, which flight takes to run along N and so to be
foreshortened by the cosine of the elevation. Leave it out for a bearing alone. Flight believes the
sigmas that it is given.

## Bad requests

| what is wrong | the answer |
|---|---|
| The form: a type, a missing field, the version, a buffer's size. In an observation, also an unknown key or a value out of range. | `error` names the place and the cause. None of the request is done, and `malformed_message` is raised. |
| A `begin` or a simulated cycle, while flight is in service | `error` says what would be lost. None of the request is done, and `command_refused` is raised. |
| The time or the [orbit](envelope.md#orbits), a cycle out of order, a frame that cannot be used | The cycle is done without it. `warnings` says why, as an event does on the link. |
| A part of over {bus.MAX_BUFFER_BYTES >> 20} MiB, or [too much unread](flight.md#limits) | None: the sender is disconnected. |

A header holds at most {bus.MAX_HEADER_BYTES:,} bytes, and an observation {measured.MAX_RECORDS} records of each kind.
"""  # noqa: E501

_FRAMES = {"_eci": "ECI", "_rtn": "RTN"}
_SCALARS: dict[type, str] = {
    inspect.FloatType: "float",
    inspect.IntType: "integer",
    inspect.BoolType: "boolean",
    inspect.StrType: "string",
    inspect.BytesType: "binary",
}


def bus_page() -> str:
    lines, listed = [_OPENING], set()
    for title, root in (("Requests", bus.BusRequest), ("Replies", bus.BusReply)):
        lines += [f"## {title}", ""]
        for record in _records(inspect.type_info(root)):
            if record.cls not in listed:
                listed.add(record.cls)
                lines += _section(record, checked=root is bus.BusRequest)
    return "\n".join(lines)


def _records(kind: inspect.Type) -> Iterator[inspect.StructType]:
    inner: tuple[inspect.Type, ...] = ()
    match kind:
        case inspect.StructType():
            yield kind
            inner = tuple(field.type for field in kind.fields)
        case inspect.UnionType(types=inner) | inspect.TupleType(item_types=inner):
            pass
        case inspect.CollectionType():
            inner = (kind.item_type,)
    for each in inner:
        yield from _records(each)


def _section(record: inspect.StructType, checked: bool) -> list[str]:
    notes, about = field_notes(record.cls), cleandoc(record.cls.__doc__ or "")
    if record.array_like:
        about += " It is an array of these, in order."
    lines = [f"### {record.cls.__name__}", "", *([about, ""] if about else [])]
    lines += ["| field | type | unit, frame | default | note |", "|---|---|---|---|---|"]
    is_measured = checked and record.cls.__module__ != bus.__name__
    for field in record.fields:
        name, kind = field.name, _type(field.type)
        frame = next((frame for mark, frame in _FRAMES.items() if mark in name), "")
        if is_measured and name in measured.RANGES:
            kind += ", {:g} to {:g}".format(*measured.RANGES[name])
        if name.endswith("direction_rtn"):
            frame = f"unit vector, {frame}"
        unit = ", ".join(filter(None, (unit_of(name), frame)))
        default = "required" if field.required else _default(field.default)
        lines.append(f"| `{name}` | {kind} | {unit} | {default} | {notes.get(name, '')} |")
    return [*lines, ""]


def _default(value: object) -> str:
    return "nil" if value is None else msgspec.json.encode(value).decode()


def _type(kind: Any) -> str:
    match kind:
        case inspect.StructType(cls=record):
            return f"[{record.__name__}](#{record.__name__.lower()})"
        case inspect.UnionType(types=(present, inspect.NoneType())):
            return f"{_type(present)} or nil"
        case inspect.LiteralType(values=choices):
            return " or ".join(f"`{choice}`" for choice in choices)
        case inspect.EnumType(cls=members):
            return " or ".join(f"`{member.value}`" for member in members)
        case inspect.TupleType(item_types=items) if all(each == items[0] for each in items):
            return f"{len(items)} x {_type(items[0])}"
        case inspect.TupleType(item_types=items):
            return f"pairs ({', '.join(map(_type, items))})"
        case inspect.CollectionType(item_type=item, max_length=most):
            return f"array of {f'up to {most} ' if most else ''}{_type(item)}"
        case inspect.IntType(ge=int(least)) if least:
            return f"integer from {least}"
    return _SCALARS[type(kind)]

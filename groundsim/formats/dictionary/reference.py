"""The dictionary as a Markdown page, which is docs/packets.md."""

from flight.interface.dictionary.catalogue import PACKETS, Field, Packet, dictionary_hash, layout
from flight.interface.dictionary.fields import Command
from flight.shell.link.codec import MAX_PACKET_BYTES

_OPENING = f"""\
# Packets

`lookout dictionary` prints this page from `flight/interface/dictionary/`, and `--xtce` prints the same as
XTCE 1.2. [flight.md](flight.md#the-link) describes the exchange.

The dictionary's hash is `{dictionary_hash():08x}`. Flight sends it in every beacon, and a station
with another one stops with a message.

## Layout

Each ZeroMQ message is one CCSDS space packet of at most {MAX_PACKET_BYTES:,} bytes, big-endian.

| part | bytes | content |
|---|---|---|
| primary header | 6 | APID, and a sequence count for each APID. An advisory's count is its number, and a command's its counter, modulo 16,384. |
| time | 8 | UTC seconds since 1970 without leap seconds, as `f64`. In telemetry it is the field `time_s`. This secondary header is ancillary data; [the bridge](integration.md#packets) puts a CCSDS 301.0 time code before it. |
| counter | 4 | In commands only. |
| fields | | As listed below, with no padding. |
| CRC | 2 | CRC-16/CCITT-FALSE of all earlier bytes. |

`f64` is an IEEE 754 double and `u32` an unsigned integer. `bool` and `enum` take one byte, and
choices are numbered from 0. `text` (UTF-8) and `bytes` follow a two-byte length. A name ends in its
unit, and zero stands for "none".
"""  # noqa: E501


def reference_page() -> str:
    lines = [_OPENING]
    for title, wanted in (("Telemetry", False), ("Commands", True)):
        lines += [f"## {title}", ""]
        for kind in PACKETS:
            if issubclass(kind, Command) == wanted:
                lines += _section(kind)
    return "\n".join(lines)


def _section(kind: type[Packet]) -> list[str]:
    lines = [f"### {kind.__name__} (APID {kind.APID:#x})", "", kind.__doc__ or "", ""]
    if fields := layout(kind):
        lines += ["| field | type | note |", "|---|---|---|", *map(_row, fields), ""]
    return lines


def _row(field: Field) -> str:
    kind = f"{field.length} x {field.encoding}" if field.length else field.encoding
    choices = ", ".join(f"`{choice}`" for choice in field.choices)
    return f"| `{field.name}` | {kind} | {': '.join(filter(None, (field.note, choices)))} |"

"""The keys of a TOML file as a Markdown page, which is docs/configuration.md.

A key's note is the comment beside its field, so the page cannot drift from the code.
"""

import re
from inspect import cleandoc, getsource
from typing import Any

import msgspec
from msgspec import Struct, inspect

_OPENING = """\
# Configuration

`lookout scenarios --keys` prints this page from the code. It lists every key of a scenario. The
`flight` table and all under it are flight's parameter table, which `lookout-flight` reads as a file
of its own, without the prefix.

A key ends in its unit, and may be left out if it has a default. `--set` takes the dotted form, with
lists counted from 0: `--set neighbours.0.encounter.miss_m=300`. [simulation.md](simulation.md) is
the guide.
"""


class Key(Struct, frozen=True):
    name: str
    default: str
    allowed: str
    note: str


class KeyTable(Struct, frozen=True):
    heading: str
    note: str
    keys: list[Key]


def field_notes(kind: type) -> dict[str, str]:
    """The comment beside each field that has one."""
    return dict(re.findall(r"^    (\w+): .*?  # (.*)$", getsource(kind), re.MULTILINE))


def keys_of(kind: type[Struct], path: str = "", repeated: bool = False) -> list[KeyTable]:
    """This table's keys, then those of each table inside it."""
    described = inspect.type_info(kind)
    assert isinstance(described, inspect.StructType)
    notes = field_notes(kind)
    keys, inner = [], []
    for field in described.fields:
        given = _required(field.type)
        item = given.item_type if isinstance(given, inspect.VarTupleType) else given
        if isinstance(item, inspect.StructType):
            inner += keys_of(item.cls, f"{path}.{field.name}".lstrip("."), item is not given)
        else:
            keys.append(
                Key(field.name, _default(field), _allowed(given), notes.get(field.name, ""))
            )
    heading = f"[[{path}]]" if repeated else f"[{path}]" if path else "Top level"
    return [KeyTable(heading, cleandoc(kind.__doc__ or ""), keys), *inner]


def keys_page(kind: type[Struct]) -> str:
    lines = [_OPENING]
    for table in keys_of(kind):
        lines += [f"## {table.heading}", "", *([table.note, ""] if table.note else [])]
        lines += ["| key | default | allowed | note |", "|---|---|---|---|"]
        lines += [f"| `{k.name}` | {k.default} | {k.allowed} | {k.note} |" for k in table.keys]
        lines.append("")
    return "\n".join(lines)


def _required(kind: inspect.Type) -> inspect.Type:
    return kind.types[0] if isinstance(kind, inspect.UnionType) else kind


def _default(field: inspect.Field) -> str:
    if field.required or field.default is None:
        return "required" if field.required else ""
    if isinstance(field.default, float):
        return f"{field.default:.10g}"
    return msgspec.json.encode(field.default).decode()


def _allowed(kind: Any) -> str:
    match kind:
        case inspect.LiteralType(values=choices):
            return ", ".join(f"`{choice}`" for choice in choices)
        case inspect.TupleType(item_types=items):
            return f"{len(items)} numbers"
        case inspect.IntType() | inspect.FloatType():
            bounds = (("above", kind.gt), ("from", kind.ge), ("below", kind.lt), ("to", kind.le))
            return " ".join(f"{word} {bound:.10g}" for word, bound in bounds if bound is not None)
    return ""

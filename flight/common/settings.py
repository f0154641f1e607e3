"""TOML into typed structs, with errors that name the key and the nearest valid one."""

import copy
import functools
import math
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from flight.common.errors import InputError, suggest
from flight.common.files import read_text

MAX_TOML_BYTES = 2**20

T = TypeVar("T")
Table = dict[str, Any]

_type_info: Callable[[type], inspect.Type] = functools.cache(inspect.type_info)


def load(path: Path, kind: type[T], assignments: Iterable[str] = ()) -> T:
    """Read a TOML file as `kind`, after `KEY=VALUE` changes."""
    return convert(assign(read_toml(path), assignments), kind, str(path))


def read_toml(path: Path) -> Table:
    text = read_text(path, MAX_TOML_BYTES)
    if not text.strip():  # a failed save, far more often than a wish for every default
        raise InputError(f"{path}: is empty")
    return parse_toml(text, str(path))


def parse_toml(text: str, source: str) -> Table:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:  # or a number of thousands of digits
        raise InputError(f"{source}: is not valid TOML: {error}") from error


def to_table(settings: object) -> Table:
    """The plain table that `convert` turns back into these settings."""
    table: Table = msgspec.json.decode(msgspec.json.encode(settings))
    return table


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Table:
    """`base` with `changes` laid over it, table by table. A list is replaced whole."""
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merge(merged[key], value) if both_tables else value
    return merged


def assign(table: Table, assignments: Iterable[str]) -> Table:
    """A copy with each `dotted.key=value` applied. The value is TOML, or else plain text."""
    table = copy.deepcopy(table)
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{assignment!r}: a change is written KEY=VALUE")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            value = text.strip()
        set_key(table, key.strip(), value)
    return table


def set_key(table: Table, key: str, value: object) -> None:
    """Set a key such as `neighbours.0.size_m` in place. An index may be `[0]`, or `*` for all."""
    *parents, last = re.sub(r"\[(\d+|\*)\]", r".\1", key).split(".")
    nodes: list[Any] = [table]
    for part in parents:
        nodes = [
            node.setdefault(place, {}) if isinstance(node, dict) else node[place]
            for node in nodes
            for place in _places(node, part, key)
        ]
    for node in nodes:
        for place in _places(node, last, key):
            node[place] = copy.deepcopy(value)


def _places(node: object, part: str, key: str) -> Iterable[str | int]:
    if isinstance(node, dict):
        return [part if part in node else _folded(part)]
    if not isinstance(node, list):
        raise InputError(f"{key}: {part!r} is inside a value that is not a table")
    if part == "*" and node:
        return range(len(node))
    if not part.isdecimal() or int(part) >= len(node):
        raise InputError(f"{key}: {part!r} is not an index into a list of {len(node)}, from 0")
    return [int(part)]


def as_written(table: Iterable[str], key: str) -> str:
    """How a file spells a key, which may be in any letter case, with `-` for `_`."""
    return next((each for each in table if _folded(each) == key), key)


def _folded(key: str) -> str:
    return key.lower().replace("-", "_")


def convert(table: Table, kind: type[T], source: str) -> T:
    """Check a table against `kind` and build it. `source` opens any error message."""
    try:
        return msgspec.convert(_checked(table, _type_info(kind), ""), kind)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$.")
        where = f"{place.rstrip('`')}: " if place else ""
        raise InputError(f"{source}: {where}{cause[:1].lower()}{cause[1:]}") from None


def _checked(value: Any, kind: inspect.Type, place: str) -> Any:
    """Fold the letter case of keys, and catch what msgspec would pass or explain poorly."""
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{place}: must be a finite number, not {value}")
    match kind, value:
        case inspect.Metadata(type=inner), _:
            return _checked(value, inner, place)
        case inspect.UnionType(types=(inner, inspect.NoneType())), _:
            return None if value is None else _checked(value, inner, place)
        case inspect.StructType(fields=fields), dict():
            return _checked_fields(value, {f.encode_name: f.type for f in fields}, place)
        case inspect.CollectionType(item_type=item), list():
            return [_checked(each, item, f"{place}[{i}]") for i, each in enumerate(value)]
        case inspect.TupleType(item_types=items), list() if len(items) == len(value):
            return [_checked(each, items[i], f"{place}[{i}]") for i, each in enumerate(value)]
        case _, list():
            return [_checked(each, inspect.AnyType(), place) for each in value]
        case inspect.IntType() | inspect.FloatType() | inspect.BoolType(), str():
            wanted = "true or false" if isinstance(kind, inspect.BoolType) else "a number"
            raise InputError(
                f"{place}: {value[:40]!r} is text; write {wanted}, with no quotes and no unit"
            )
        case inspect.LiteralType(values=choices), _ if value not in choices:
            hint = suggest(str(value), map(str, choices))
            raise InputError(f"{place}: {value!r} is not allowed; {hint}")
    return value


def _checked_fields(table: Table, fields: Mapping[str, inspect.Type], place: str) -> Table:
    checked: Table = {}
    for written, value in table.items():
        key = written if written in fields else _folded(written)
        path = f"{place}.{written}" if place else written
        if key not in fields:
            raise InputError(f"{path}: unknown key; {suggest(key, fields)}")
        if key in checked:
            raise InputError(f"{path}: is given twice")
        checked[key] = _checked(value, fields[key], path)
    return checked

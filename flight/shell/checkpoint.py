"""The checkpoint's file: a version, a state, and any records added since, each with a checksum."""

import os
import struct
import zlib
from pathlib import Path
from typing import TypeVar

import msgspec
import numpy as np
from msgspec import Struct

from flight.common.arrays import from_numpy, to_numpy
from flight.shell import migration

VERSION = 2
MAX_BYTES = 2**26  # a bench's journal may take a quarter, and the records as much as the state
_MAGIC = b"LOOKOUT\n"
_HEAD = struct.Struct(">8sI")  # magic, version
_FRAME = struct.Struct(">III")  # a body's CRC-32, its length, and the length's own CRC-32

T = TypeVar("T")


class DamagedError(Exception):
    """Stored state that cannot be used. The message says why."""


def encode(value: object) -> bytes:
    """MessagePack. Arrays come back bit for bit."""
    return msgspec.msgpack.encode(value, enc_hook=from_numpy)


def frame(value: Struct) -> bytes:
    body = encode(value)
    return _FRAME.pack(zlib.crc32(body), len(body), zlib.crc32(len(body).to_bytes(4))) + body


def pack(state: Struct) -> bytes:
    return _HEAD.pack(_MAGIC, VERSION) + frame(state)


def split(data: bytes) -> tuple[list[bytes], bool]:
    """The bodies of the state and of the sound records after it, and whether damage ends them.

    A last record that stops short is no damage: its save was never finished.
    """
    if len(data) < _HEAD.size or not data.startswith(_MAGIC):
        raise DamagedError("it is not a checkpoint")
    _, version = _HEAD.unpack_from(data)
    if not 1 <= version <= VERSION:
        raise DamagedError(f"it is of format {version}, and this program reads up to {VERSION}")
    bodies, at, is_damaged = list[bytes](), _HEAD.size, False
    if version == 1:  # a checksum, and the state to the end
        crc, body = int.from_bytes(data[at : at + 4]), data[at + 4 :]
        bodies, at = [body] if body and zlib.crc32(body) == crc else [], len(data)
    while (start := at + _FRAME.size) <= len(data):
        crc, size, crc_of_size = _FRAME.unpack_from(data, at)
        body, at = data[start : start + size], start + size
        is_damaged = zlib.crc32(size.to_bytes(4)) != crc_of_size
        if is_damaged or at > len(data) or (is_damaged := zlib.crc32(body) != crc):
            break
        bodies.append(body)
    if not bodies:
        raise DamagedError("its checksum is wrong")
    return bodies, is_damaged


def unpack(data: bytes, kind: type[T]) -> T:
    """The state as it was written whole, without any records."""
    (body, *_), _ = split(data)
    _, version = _HEAD.unpack_from(data)
    try:
        if version == 1:
            stored = msgspec.msgpack.decode(body)
            migration.upgrade(stored, lambda array: to_numpy(np.ndarray, array))
            body = encode(stored)
        return msgspec.msgpack.decode(body, type=kind, dec_hook=to_numpy)
    except (msgspec.DecodeError, ValueError, TypeError, KeyError) as error:
        raise DamagedError(f"another version wrote it: {error}") from error


def save(path: Path, state: Struct) -> int:
    """Replace the file whole or not at all, even if the power fails. Returns its size."""
    partial = path.with_suffix(".partial")
    try:
        with partial.open("wb") as file:
            size = file.write(pack(state))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    # Until its folder is synced, a power cut can undo the rename, and with it advisories sent.
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
    return size


def append(path: Path, record: bytes) -> None:
    """Of what `frame` gives. After an `OSError`, add no more: part of it may be there."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND), "wb") as file:
        file.write(record)
        file.flush()
        os.fsync(file.fileno())


def read(path: Path) -> bytes | None:
    """None if there has never been one."""
    try:
        with path.open("rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > MAX_BYTES:
                raise DamagedError(f"it is larger than the limit of {MAX_BYTES >> 20} MiB")
            return file.read(size)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise DamagedError(f"it cannot be read: {error.strerror}") from error

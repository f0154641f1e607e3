"""Addresses and keys. Anything but loopback needs CURVE, and flight admits listed keys alone."""

import ipaddress
import os
import re
from collections.abc import Iterable
from pathlib import Path

import zmq
from msgspec import Struct
from zmq.utils import z85

from flight.common.errors import InputError
from flight.common.files import read_text

DEFAULT_LINK = "tcp://127.0.0.1:5810"

_ADDRESS = re.compile(r"(?:tcp://)?(\[[0-9a-fA-F:.]+\]|[\w.*-]+):([0-9]{1,5})")
_KEY_LINE = r"""^\s*{}-key\s*=\s*["']([0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{{}}@%$#]{{40}})["']\s*$"""
_MAX_KEY_FILE_BYTES = 2**16


class ServerKeys(Struct, frozen=True):
    """Flight's secret key and the public keys that it admits, in Z85."""

    secret: bytes
    allowed: frozenset[bytes]
    watching: frozenset[bytes] = frozenset()  # admitted to the link alone, and only to listen


class ClientKeys(Struct, frozen=True):
    """The ground's secret key and flight's public key, in Z85."""

    secret: bytes
    flight: bytes


def split_address(address: str) -> tuple[str, int]:
    found = _ADDRESS.fullmatch(address.strip())
    if not found or int(found[2]) >= 2**16:
        raise InputError(f"{address!r} is not an address like {DEFAULT_LINK}")
    return "127.0.0.1" if found[1].lower() == "localhost" else found[1], int(found[2])


def bus_beside(link: str) -> str:
    """The sensor interface's usual address: the next port, or a free one if the link's is."""
    host, port = split_address(link)
    return f"tcp://{host}:{port and port + 1}"


def checked_address(address: str, *, has_keys: bool) -> str:
    """The address as ZeroMQ wants it, once it is known to be safe to use."""
    host, port = split_address(address)
    if not has_keys and not is_loopback(host):
        raise InputError(
            f"{address}: an address that is not loopback needs CURVE keys; "
            "make them with lookout-flight --make-keys"
        )
    return f"tcp://{host}:{port}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False  # a name could resolve to anything


def make_keys(stem: Path) -> tuple[Path, Path]:
    """Write STEM.key and STEM.key_secret as ZeroMQ certificates, and return them in that order.

    pyzmq's own writer would overwrite a key, and leave the secret readable by all.
    """
    paths = Path(f"{stem}.key"), Path(f"{stem}.key_secret")
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: exists already, and a key is never overwritten")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    public_text = f'curve\n    public-key = "{public}"\n'
    texts = public_text, f'{public_text}    secret-key = "{secret}"\n'
    stem.parent.mkdir(parents=True, exist_ok=True)
    for path, text, mode in zip(paths, texts, (0o644, 0o600), strict=True):
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as file:
            file.write(text)
    return paths


def load_server_keys(
    secret: Path, allowed: Iterable[Path], watching: Iterable[Path] = ()
) -> ServerKeys:
    """Each list holds public key files, or folders of *.key files."""
    commanders, watchers = _public_keys(allowed), _public_keys(watching)
    if not commanders:
        raise InputError("the allow-list is empty: give --allow a ground station's public key")
    for key, path in watchers.items():
        if key in commanders:
            raise InputError(
                f"{path}: is given to --watch, but --allow lets it command, as {commanders[key]}"
            )
    return ServerKeys(_read_key(secret, "secret"), frozenset(commanders), frozenset(watchers))


def _public_keys(paths: Iterable[Path]) -> dict[bytes, Path]:
    files = [f for path in paths for f in (path.glob("*.key") if path.is_dir() else [path])]
    return {_read_key(file, "public"): file for file in files}


def load_client_keys(secret: Path | None, flight: Path | None) -> ClientKeys | None:
    """The keys for a client, or None if neither file is given."""
    if secret is None and flight is None:
        return None
    if secret is None or flight is None:
        raise InputError("CURVE needs both our secret key and flight's public key")
    return ClientKeys(_read_key(secret, "secret"), _read_key(flight, "public"))


def _read_key(path: Path, kind: str) -> bytes:
    found = re.search(_KEY_LINE.format(kind), read_text(path, _MAX_KEY_FILE_BYTES), re.MULTILINE)
    if not found:
        raise InputError(f"{path}: holds no {kind} key; lookout-flight --make-keys writes a pair")
    key = found[1].encode()
    try:
        z85.decode(key)
    except Exception as error:  # pyzmq lets struct.error and others through
        raise InputError(f"{path}: its {kind} key is damaged") from error
    return key

"""A bundle: flight alone, its parameters and its libraries, in a folder with their checksums."""

import hashlib
import shutil
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

import flight
from flight.common import settings
from flight.common.errors import InputError
from flight.common.files import read_text
from flight.core.parameters import Parameters
from hil.common.host import whole_folder
from hil.deploy.wheels import Target, wheels_for

FORMAT = 1
MANIFEST, CODE, PARAMETERS = "manifest.json", "flight.zip", "parameters.toml"
MAX_MANIFEST_BYTES = 2**20

_FileName = Annotated[str, Meta(pattern=r"^\w[\w.+-]*\Z")]


class Manifest(Struct, frozen=True):
    format: int
    version: _FileName
    target: Target | None  # None if it has no wheels, and so suits any board that has the libraries
    files: dict[_FileName, str]  # SHA-256


class _Header(Struct):
    format: int


class Bundle(Struct, frozen=True):
    folder: Path
    manifest: Manifest

    def parameters(self) -> Parameters:
        return settings.load(self.folder / PARAMETERS, Parameters)

    def size_mb(self, names: Iterable[str]) -> float:
        return sum((self.folder / name).stat().st_size for name in names) / 1e6


def build_bundle(folder: Path, target: Target | None, parameters: Path | None = None) -> Bundle:
    """The same inputs give the same bytes, so a board can tell that it has this one already."""
    if folder.exists():
        raise InputError(f"{folder}: exists already, and a bundle is never overwritten")
    table = read_text(parameters, settings.MAX_TOML_BYTES) if parameters else "version = 1\n"
    settings.convert(settings.parse_toml(table, str(parameters)), Parameters, str(parameters))
    with whole_folder(folder) as partial:
        _archive_flight(partial / CODE)
        (partial / PARAMETERS).write_text(table, encoding="utf-8")
        for wheel in wheels_for(target) if target else ():
            shutil.copy(wheel, partial)
        files = {path.name: _sha256(path) for path in sorted(partial.iterdir())}
        manifest = Manifest(FORMAT, flight.__version__, target, files)
        (partial / MANIFEST).write_bytes(msgspec.json.format(msgspec.json.encode(manifest)) + b"\n")
    return Bundle(folder, manifest)


def read_bundle(folder: Path) -> Bundle:
    """A bundle whose every file has been checked against the manifest."""
    path = folder / MANIFEST
    text = read_text(path, MAX_MANIFEST_BYTES)
    try:
        if (found := msgspec.json.decode(text, type=_Header).format) != FORMAT:
            raise InputError(f"{path}: is of format {found}, and this harness reads {FORMAT}")
        manifest = msgspec.json.decode(text, type=Manifest)
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: is not a bundle's manifest: {error}") from error
    for name in (CODE, PARAMETERS, *manifest.files):
        if not (folder / name).is_file() or _sha256(folder / name) != manifest.files.get(name):
            raise InputError(f"{folder / name}: is missing or changed; make the bundle again")
    return Bundle(folder, manifest)


def _archive_flight(path: Path) -> None:
    package = Path(flight.__file__).parent
    with zipfile.ZipFile(path, "w") as archive:
        for source in sorted(package.rglob("*.py")):
            undated = zipfile.ZipInfo(source.relative_to(package.parent).as_posix())
            archive.writestr(undated, source.read_bytes())


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

"""A scenario's file with other cameras, and all else as its author wrote it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomlkit

from flight.common.files import read_text
from flight.common.settings import as_written, to_table
from flight.interface.camera import Camera

_AIM = ("name", "azimuth_deg", "elevation_deg")
_PATHS = ("ephemeris", "planned_burns", "mesh", "file")


def with_cameras(source: Path, cameras: Sequence[Camera], folder: Path) -> str:
    """The text of a copy that is to lie in `folder`, from which its paths are taken."""
    document: Any = tomlkit.parse(read_text(source).rstrip("\n") + "\n")
    satellites = [_get(document, "own", {}), *_get(document, "neighbours", ())]
    meshes = [mesh for each in satellites if isinstance(mesh := _get(each, "mesh"), dict)]
    for satellite in (*satellites, *meshes):
        for key in (as_written(satellite, each) for each in _PATHS):
            if isinstance(satellite.get(key), str) and not Path(satellite[key]).is_absolute():
                found = (source.parent / str(satellite[key])).resolve()
                satellite[key] = os.path.relpath(found, folder.resolve())
    # Inline tables are valid however the author has spelt `flight`.
    rows, usual = tomlkit.array().multiline(True), to_table(Camera())
    for table in map(to_table, cameras):
        row = tomlkit.inline_table()
        row.update({key: v for key, v in table.items() if key in _AIM or v != usual[key]})
        rows.append(row)
    models, fitted = _get(_get(document, "optics", {}), "models", []), {c.model for c in cameras}
    for index in reversed(range(len(models))):
        if _get(models[index], "model") not in fitted:
            del models[index]
    flight = as_written(document, "flight")
    document.pop(as_written(document, "rig"), None)
    for key in ("cameras", "rig"):
        document.get(flight, {}).pop(as_written(document.get(flight, {}), key), None)
    if flight not in document:
        document[flight] = tomlkit.table()
    document[flight]["cameras"] = rows
    return tomlkit.dumps(document)


def _get(table: Any, key: str, default: object = None) -> Any:
    return table.get(as_written(table, key), default)

"""Images as the API takes them: files, folders and arrays."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flight.common.errors import InputError
from flight.shell.cameras.pictures import Picture, check_size, to_picture
from groundsim.formats.images import find_images, read_image
from groundsim.formats.images.raw import refuse_raw_bytes
from groundsim.public.arguments import File
from groundsim.public.calls import OnWarning

Image = File | np.ndarray[Any, Any]
Source = Path | np.ndarray[Any, Any]


def sources_of(images: Image | Sequence[Image], on_warning: OnWarning) -> list[Source]:
    """Each file and array as given, and each folder's images."""
    sources: list[Source] = []
    for each in [images] if isinstance(images, str | os.PathLike | np.ndarray) else images:
        sources += [each] if isinstance(each, np.ndarray) else find_images([Path(each)], on_warning)
    if not sources:
        raise InputError("images: there are none")
    return sources


def picture_of(source: Source, index: int, bits: int | None = None) -> tuple[Path, Picture]:
    """With its name, which for an array is such as image-0."""
    if isinstance(source, Path):
        return source, read_image(source, bits)
    name = f"image-{index}"
    if source.ndim < 2 or source.shape[2:] not in ((), (3,)) or source.dtype.kind not in "iuf":
        raise InputError(
            f"{name}: must be numbers shaped (height, width) or (height, width, 3), "
            f"not {source.dtype} shaped {source.shape}"
        )
    check_size(source.shape[1], source.shape[0], name)
    picture = to_picture(source, name, bits)
    refuse_raw_bytes(picture, name)
    return Path(name), picture

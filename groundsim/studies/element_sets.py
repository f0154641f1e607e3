"""Element sets from a file or from memory, for the studies."""

import os
from collections.abc import Sequence
from pathlib import Path

from flight.common.errors import InputError
from groundsim.formats.elements import ElementSet
from groundsim.formats.elements.catalogue import read_catalogue
from groundsim.public.arguments import File
from groundsim.public.calls import OnWarning, public, warn

ElementSets = File | Sequence[ElementSet]


@public
def read_element_sets(path: File, *, on_warning: OnWarning = warn) -> tuple[ElementSet, ...]:
    """Read TLE, 3LE or OMM, to choose among the sets before a study takes them.

    Angles are in degrees, in the TEME frame of the epoch. A record that cannot be used is skipped
    with a warning. Objects that share a number such as 99999 are each given their own.

    >>> sets = groundsim.read_element_sets("geo.tle")
    >>> [each.name for each in sets if each.inclination_deg < 1]
    ['OURS', 'THEIRS']
    """
    return _read(Path(path), on_warning)


def _read(path: Path, on_warning: OnWarning) -> tuple[ElementSet, ...]:
    catalogue = read_catalogue(path)
    for skipped in catalogue.skipped:
        on_warning(f"{path}: line {skipped.line}: skipped: {skipped.cause}")
    for warning in catalogue.warnings:
        on_warning(f"{path}: {warning}")
    return catalogue.sets


def element_sets(argument: str, given: ElementSets, on_warning: OnWarning) -> Sequence[ElementSet]:
    if isinstance(given, str | os.PathLike):
        return _read(Path(given), on_warning)
    if not given:
        raise InputError(f"{argument}: holds no element set")
    return given

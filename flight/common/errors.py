"""The one error that means "the input is wrong", and the wording that goes with it."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause; programs exit 2 on it."""


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the file or the line, unless it is empty, before any refusal that is raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if str(place) else str(error)) from None


def in_flags(text: str, flags: Mapping[str, str]) -> str:
    """A message names an argument in backquotes, and a command line shows its flag there."""
    return re.sub(r"`(\w+)`", lambda word: flags.get(word[1], word[0]), text)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Name the choice nearest to a mistaken word, then list them all."""
    valid = sorted(choices)
    nearest = difflib.get_close_matches(word, valid, n=1, cutoff=0.0)
    if not nearest:
        return "there is nothing to choose from"
    return f"did you mean {nearest[0]!r}? Valid: {', '.join(valid)}"

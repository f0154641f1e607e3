"""What every function of the API does about a call: check its types, and refuse in its terms.

The libraries below name a bad value by its flag, as `--hbr-m`. A Python caller reads `hbr_m`.
"""

import functools
import inspect
import re
import reprlib
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from flight.common.errors import InputError, suggest

P = ParamSpec("P")
R = TypeVar("R")

OnProgress = Callable[[int, int], None]  # how many are done, and of how many
OnWarning = Callable[[str], None]

_FLAG = re.compile(r"(?<![^\s(])--([a-z][a-z-]*)")
_RENAMED = {"from": "start", "to": "end", "set": "changes"}  # words that Python has taken
_KINDS = {
    float: "a number",
    int: "a whole number",
    bool: "True or False",
    str: "text",
    NoneType: "None",
}


class ArgumentError(InputError):
    """Names arguments, and keeps the same message with flags for the command line."""

    with_flags = ""


def quiet(*_: object) -> None:
    """The default of a callback that has nothing to do."""


def warn(message: str) -> None:
    """The default of `on_warning`: a `UserWarning` at the caller's own line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("groundsim."):
        level, frame = level + 1, frame.f_back
    warnings.warn(_FLAG.sub(lambda flag: _argument(flag[1]), message), stacklevel=level)


def public(**argument_of_flag: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Mark a function of the API. An argument is spelt like its flag unless given here."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)

        def argument(flag: re.Match[str]) -> str:
            name = argument_of_flag.get(flag[1]) or _argument(flag[1])
            return name if name in signature.parameters else flag[0]

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            bound = signature.bind(*args, **kwargs)
            for name, value in bound.arguments.items():
                bound.arguments[name] = _checked(name, value, signature.parameters[name].annotation)
            try:
                return function(*bound.args, **bound.kwargs)
            except InputError as error:
                if (text := _FLAG.sub(argument, str(error))) == str(error):
                    raise
                refusal = ArgumentError(text)
                refusal.with_flags = str(error)
                raise refusal from None

        return call

    return decorate


def _argument(flag: str) -> str:
    return _RENAMED.get(flag, flag.replace("-", "_"))


def _checked(name: str, value: object, hint: Any) -> object:
    try:
        return _conformed(value, hint)
    except TypeError:
        given = reprlib.repr(value)
        if get_origin(hint) is Literal:
            cause = f"{given} is not allowed; {suggest(str(value), get_args(hint))}"
        else:
            cause = f"must be {_described(hint)}, not {given}"
        raise InputError(f"{name}: {cause}") from None


def _conformed(value: Any, hint: Any) -> object:
    """The value in the hinted type, so that numpy's numbers and arrays serve. Else `TypeError`."""
    origin, inner = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        for each in inner:
            with suppress(TypeError):
                return _conformed(value, each)
    elif origin is Literal:
        if isinstance(value, str) and value in inner:
            return value
    elif origin is Sequence:
        if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
            return [_conformed(each, inner[0]) for each in value]
    elif hint in (float, int):
        if isinstance(value, Real if hint is float else Integral) and not isinstance(value, bool):
            with suppress(OverflowError):
                return hint(value)
    elif hint is Any or isinstance(value, origin or hint):
        return value
    raise TypeError


def _described(hint: Any) -> str:
    origin, inner = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return " or ".join(map(_described, inner))
    if origin is Literal:
        return " or ".join(map(repr, inner))
    if origin is Sequence:
        return f"a list (each {_described(inner[0])})"
    name = (origin or hint).__name__
    return _KINDS.get(hint) or f"{'an' if name[0] in 'AEIOU' else 'a'} {name}"

"""A public function is declared once, and serves both Python and the command line.

Its signature gives each argument's type and default. Its docstring gives the help, with `Args:`
and an `Example:` of the command. Refusals and warnings name an argument by its flag, as `--hbr-m`,
and `@public` spells that `hbr_m` for a Python caller.
"""

import functools
import inspect
import re
import reprlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from flight.common.errors import InputError as InputError
from flight.common.errors import suggest

P = ParamSpec("P")
T = TypeVar("T")

OnProgress = Callable[[int, int], None]  # how many are done, and of how many
OnWarning = Callable[[str], None]

_FLAG = re.compile(r"(?<![^\s(])--[a-z][a-z0-9-]*")


@dataclass(frozen=True)
class Flag:
    """Annotates an argument whose flag is not spelt like it, or whose value has a form."""

    name: str = ""
    metavar: str | None = None


@dataclass(frozen=True)
class Counting:
    """Annotates `on_progress`. The command shows a job of over so many: a few seconds of work."""

    what: str
    over: int = 0


def quiet(*_: object) -> None:
    """The default of a callback that has nothing to do."""


def warn(message: str) -> None:
    """The default of `on_warning`: a `UserWarning` at the caller's own line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("groundsim."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


def public(function: Callable[P, T]) -> Callable[P, T]:
    """Check a Python caller's types, and refuse and warn in that caller's terms."""
    signature = inspect.signature(function)
    names = {flag_of(each): each.name for each in signature.parameters.values()}
    in_python = functools.partial(_FLAG.sub, lambda flag: names.get(flag[0], flag[0]))

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        bound = signature.bind(*args, **kwargs)
        for name, value in bound.arguments.items():
            bound.arguments[name] = _checked(name, value, signature.parameters[name].annotation)
        if "on_warning" in signature.parameters:
            tell = bound.arguments.get("on_warning", warn)
            bound.arguments["on_warning"] = lambda text: tell(in_python(text))
        try:
            return function(*bound.args, **bound.kwargs)
        except InputError as error:
            error.args = (in_python(str(error)),)
            raise

    return call


def members(hint: Any) -> Iterator[Any]:
    """Each type of a union, and each of their annotations."""
    if get_origin(hint) in (Annotated, Union, UnionType):
        for each in get_args(hint):
            yield from members(each)
    else:
        yield hint


def annotation(parameter: inspect.Parameter, default: T) -> T:
    """The parameter's last annotation of the default's class."""
    notes = members(parameter.annotation)
    return [default, *(each for each in notes if isinstance(each, type(default)))][-1]


def flag_of(parameter: inspect.Parameter) -> str:
    return annotation(parameter, Flag()).name or f"--{parameter.name.replace('_', '-')}"


def _checked(name: str, value: Any, hint: Any) -> object:
    # msgspec.convert was tried: it takes no union that holds a class such as `PathLike`.
    from pydantic import TypeAdapter, ValidationError  # a command has no need of it

    listable = isinstance(value, Iterable) and not isinstance(value, Sequence | Mapping)
    if listable and getattr(value, "ndim", 1) == 1:  # a vector or a generator, but no image
        value = list(value)
    try:
        adapter: Any = TypeAdapter(hint, config={"arbitrary_types_allowed": True})
        return adapter.validate_python(value)
    except ValidationError:
        kinds = [x for x in members(hint) if not isinstance(x, Flag | Counting)]
    if get_origin(kinds[0]) is Literal:
        hint = suggest(str(value), get_args(kinds[0]))
        raise InputError(f"{name}: {reprlib.repr(value)} is not allowed; {hint}")
    wanted = re.sub(r"\w+\.\b|(?<=None)Type", "", " | ".join(map(inspect.formatannotation, kinds)))
    raise InputError(f"{name}: must be {wanted}, not {reprlib.repr(value)}")

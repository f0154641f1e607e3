"""A public function is declared once, and serves both Python and the command line.

Its signature gives each argument's type, default and limits. Its docstring gives the help, with
`Args:` and an `Example:` of the command. Help, refusals and warnings all name an argument in
backquotes, as `hbr_m`, and the command line shows its flag there.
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
from groundsim.public.limits import Suffix, Within

P = ParamSpec("P")
T = TypeVar("T")

OnProgress = Callable[[int, int], None]  # how many are done, and of how many
OnWarning = Callable[[str], None]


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
    """Check the types and the limits of what a caller gives."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        bound = signature.bind(*args, **kwargs)
        for name, value in bound.arguments.items():
            bound.arguments[name] = _checked(name, value, signature.parameters[name].annotation)
            check_limits(signature.parameters[name], bound.arguments[name])
        return function(*bound.args, **bound.kwargs)

    return call


def check_limits(parameter: inspect.Parameter, value: object) -> None:
    for limit in members(parameter.annotation):
        if isinstance(limit, Within | Suffix) and value is not None:
            limit.check(parameter.name, value)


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
        kinds = [x for x in members(hint) if not isinstance(x, Flag | Counting | Within | Suffix)]
    if get_origin(kinds[0]) is Literal:
        hint = suggest(str(value), get_args(kinds[0]))
        raise InputError(f"`{name}`: {reprlib.repr(value)} is not allowed; {hint}")
    wanted = re.sub(r"\w+\.\b|(?<=None)Type", "", " | ".join(map(inspect.formatannotation, kinds)))
    raise InputError(f"`{name}`: must be {wanted}, not {reprlib.repr(value)}")

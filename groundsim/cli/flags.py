"""A command's flags and help, from the signature and the docstring of its function."""

import functools
import inspect
import os
from collections.abc import Callable, Sequence
from inspect import Parameter
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from docstring_parser.google import parse
from typer.main import get_command

import groundsim
from flight.common.errors import InputError, in_flags
from groundsim.cli import extras
from groundsim.cli.calling import call, flags_of
from groundsim.cli.output import print_result
from groundsim.public.calls import Flag, annotation, members
from groundsim.public.results import Tabular

_FORMS = {"json": "Print one JSON document instead.", "csv": "Print the rows as CSV instead."}


def function_of(name: str) -> str:
    """The name in `groundsim` of the function that a command calls."""
    return extras.FUNCTIONS.get(name, name.replace("-", "_"))


def command(name: str) -> Any:
    function, extra = getattr(groundsim, function_of(name)), getattr(extras, name, None)
    parts = [function, extra] if extra else [function]
    docs = [parse(each.__doc__ or "") for each in parts]
    parameters = {each.name: each for part in parts for each in _flagged(part)}
    own = inspect.signature(extra).parameters if extra else {}
    tabular = issubclass(inspect.signature(function).return_annotation, Tabular)
    for form in ("json", "csv") if tabular else ("json",):
        parameters[form] = Parameter(form, Parameter.KEYWORD_ONLY, default=False, annotation=bool)
    flags = flags_of(parameters)
    described = (each for doc in docs for each in doc.params)
    helps = {each.arg_name: in_flags(each.description or "", flags) for each in described} | _FORMS

    def run(json: bool, csv: bool = False, **given: Any) -> None:
        if json and csv:
            raise InputError("--json and --csv exclude each other")
        given = {key: value for key, value in given.items() if value is not None}
        given |= {x: asked for x, asked in (("json", json), ("csv", csv)) if x in own}
        if result := (extra or functools.partial(call, function))(**given):
            print_result(result, json, csv)
            raise typer.Exit(0 if result.passed else 1)

    run.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [_for_typer(x, flags[key], helps[key]) for key, x in parameters.items()]
    )
    prose = [doc.description for doc in docs if doc.description]
    prose += [f"Example: {each.description}" for doc in docs for each in doc.examples]
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(name, help=in_flags("\n\n".join(each.strip() for each in prose), flags))(run)
    return get_command(app)


def _flagged(function: Callable[..., object]) -> list[Parameter]:
    every = inspect.signature(function).parameters.values()
    return [x for x in every if x.kind is not x.VAR_KEYWORD and not x.name.startswith("on_")]


def _for_typer(parameter: Parameter, flag: str, help: str) -> Parameter:
    default = ... if parameter.default is parameter.empty else parameter.default
    default = None if default == () else default
    shown: Any = {"help": " ".join(help.split()), "metavar": annotation(parameter, Flag()).metavar}
    info = (
        typer.Option(default, flag, case_sensitive=False, **shown)
        if flag.startswith("--")
        else typer.Argument(default, **shown)
    )
    kind = _typed(parameter.annotation)
    return parameter.replace(kind=parameter.KEYWORD_ONLY, default=info, annotation=kind)


def _typed(hint: Any) -> Any:
    """Of all that a Python caller may give, the widest that can be typed, or else None."""
    kinds = {get_origin(each) or each: each for each in members(hint)}
    if Sequence in kinds and (item := _typed(get_args(kinds[Sequence])[0])):
        return list[item]  # type: ignore[valid-type]
    if os.PathLike in kinds:
        return Path
    return next((kinds[x] for x in (Literal, tuple, bool, str, float, int) if x in kinds), None)

"""docs/python.md, printed from the signatures, docstrings and fields of the code."""

import ast
import inspect
import re
import subprocess
import sys
import textwrap
from pathlib import Path

from docstring_parser.google import parse
from msgspec import Struct

import groundsim
from flight.core.step import FlightCore
from flight.interface import inputs
from groundsim.cli.app import USES
from groundsim.cli.flags import function_of
from groundsim.public.calls import flag_of
from groundsim.public.results import Tabular
from groundsim.simulation.simulator import Simulator

ROOT = Path(__file__).parent.parent

COMMANDS = {function_of(name): name for names in USES.values() for name in names}
GROUPS = {use: [*map(function_of, names)] for use, names in USES.items()}
GROUPS["Functions with no command of their own"] = [
    name for name in groundsim.__all__ if name.islower() and name not in COMMANDS
]
FUNCTIONS = [name for names in GROUPS.values() for name in names]

OPENING = """\
# Python

`import groundsim` offers a function for each `lookout` command, and the commands call them. Each
loads its libraries when it is first used. This page is printed from the code; what it does not list
is internal. A test runs every example, in a folder that holds files of the names used.

- **Arguments** are the flags in [commands.md](commands.md), which explains each, as does
  `help(groundsim.track)`. Those that are spelt otherwise are named below.
- **Names** end in their unit. `time_s` is UTC seconds since 1970. Frames are as in
  [architecture.md](architecture.md#conventions).
- **Bad input** raises `groundsim.InputError`, a `ValueError` that names the argument or the file.
- **Nothing is printed.** `on_progress(done, total)` follows a long job. `on_warning(text)` takes the
  warnings, which are otherwise Python's `UserWarning`. `on_start(name, folder)` is called as a
  simulation begins.
- **A result** prints as one line, its `headline()`, and shows in a notebook as a table of its `rows()`.
  `pandas.DataFrame(result.rows())` takes those; Lookout itself needs no pandas. `document()` is
  what `--json` prints. Where there is a `figure()`, it gives the plotly figure that `plot` writes.

| type | takes |
|---|---|
| `File`, `Plot` | A `str` or a `Path`. |
| `Address` | Text such as `"tcp://127.0.0.1:5810"`. |
| `Time`, `From`, `To` | Text such as `"2027-03-04 12:30"`, a `datetime`, or seconds since 1970. UTC unless it has a zone. |
| `TableLike` | A file, a list of dicts, a dict of columns or a DataFrame, with the headings and units of [inputs.md](inputs.md). Its times are text or `datetime`. |
| `ElementSets` | A TLE, 3LE or OMM file, or a list of sets from `read_element_sets`. |
| `Plugin` | A filter's class or a detector's function, or its name as `"FILE.py:NAME"` or `"MODULE:NAME"`. |
| `Changes` | `{"operator.delay_h": 4}` or `["operator.delay_h=4"]`, with the keys of [configuration.md](configuration.md). |
"""  # noqa: E501

CORE = """\
## The flight core

`FlightCore` is the deterministic step that flies. Each cycle, `sense` reduces a `Cycle` to an
`Observation`, `step` answers that with the packets of [packets.md](packets.md), and `requests` says
what the next cycle should hold. `Parameters` is the `flight` table of
[configuration.md](configuration.md). It is imported from `flight`, as are `Camera` and every input,
command and packet. From `groundsim`, `Simulator` stands in for a spacecraft, `LocalFlight` runs the
flight program, and `Ground` is [the other end of its link](flight.md#the-link).

```pycon
>>> from flight import FlightCore
>>> from groundsim import Simulator
>>> scenario = groundsim.load_scenario("near-miss", {"duration_h": 1})
>>> craft, core = Simulator(scenario), FlightCore(scenario.parameters())
>>> packets = []
>>> for time_s in craft.times_s:
...     cycle = craft.cycle(time_s, core.requests())
...     packets += core.step(core.sense(cycle))
>>> any(isinstance(each, groundsim.Advisory) for each in packets)
True
```
"""


def python_page():
    parts = [OPENING]
    for title, names in GROUPS.items():
        parts += [f"## {title}\n", *map(_function, names)]
    core = [_outline(FlightCore), _outline(Simulator)]
    structs = [
        kind for kind in vars(inputs).values() if getattr(kind, "__module__", "") == inputs.__name__
    ]
    parts += [CORE, _block(*core), "### Inputs and requests\n"]
    parts += ["These are imported from `flight`.\n", _block(*map(_outline, structs))]
    # `make lint` holds the code on a page to the same style as the source.
    ruff = [sys.executable, "-m", "ruff", "format", "--stdin-filename", "docs/python.md"]
    return subprocess.check_output(ruff, input="\n".join(parts), encoding="utf-8", cwd=ROOT)


def _function(name):
    function, about = getattr(groundsim, name), []
    prose, prompt, example = inspect.getdoc(function).partition(">>> ")
    signature = inspect.signature(function)
    if command := COMMANDS.get(name):
        about.append(f"This is [`lookout {command}`](commands.md#lookout-{command}).")
        for each in signature.parameters.values():
            if (flag := flag_of(each))[2:].replace("-", "_") != each.name:
                about.append(f"`{each.name}` is `{flag}`.")
        if returns := parse(prose).returns:
            about.append(f"It returns {returns.description[0].lower()}{returns.description[1:]}")
        prose = textwrap.fill(" ".join(about), 100, break_on_hyphens=False)
    parts = [f"### {name}\n", f"{prose.strip()}\n", f"```text\n{_call(function)}\n```\n"]
    parts.append(f"```pycon\n{prompt}{example}\n```\n")
    result = signature.return_annotation
    if inspect.isclass(result) and issubclass(result, Tabular):
        parts.append(_block(_outline(result)))
    return "\n".join(parts)


def _call(function):
    """Its signature, with the types as they are written, less what is for the command line."""
    node = _parsed(function)[1]
    for each in node.args.args + node.args.kwonlyargs:
        if ast.unparse(each.annotation).startswith("Annotated["):
            each.annotation = each.annotation.slice.elts[0]
    text = f"{node.name}({ast.unparse(node.args)}) -> {ast.unparse(node.returns)}"
    unbroken = re.sub(r"(?<!,) ", "\xa0", text)
    return textwrap.fill(unbroken, 100, subsequent_indent="    ", break_on_hyphens=False).replace(
        "\xa0", " "
    )


def _block(*pieces):
    # Not `python`, the mark of a block that is run.
    return "```py\n" + "\n\n".join(pieces) + "\n```\n"


def _parsed(thing):
    source = textwrap.dedent(inspect.getsource(thing))
    return source.splitlines(), ast.parse(source).body[0]


def _signature(function):
    lines, node = _parsed(function)
    return "\n".join(lines[node.lineno - 1 : node.body[0].lineno - 1])


def _docstring(thing):
    lines, node = _parsed(thing)
    return lines[node.body[0].lineno - 1 : node.body[0].end_lineno] * bool(ast.get_docstring(node))


def _stub(function):
    docstring = _docstring(function)
    return "\n".join([_signature(function), *docstring]) + " ..." * (not docstring)


def _outline(kind):
    """A class as its fields, with their comments, and its public methods."""
    lines = [f"class {kind.__name__}:", *_docstring(kind)]
    bases = reversed(kind.__mro__) if issubclass(kind, Struct) else [kind]
    ours = [each for each in bases if re.match("flight|ground", each.__module__)]
    for base in ours:
        source, node = _parsed(base)
        for field in (each for each in node.body if isinstance(each, ast.AnnAssign)):
            if "ClassVar" not in ast.unparse(field.annotation):
                lines += source[field.lineno - 1 : field.end_lineno]
    for base in ours:
        for name, member in vars(base).items():
            method = member.fget if isinstance(member, property) else member
            offered = name == "__init__" or not (name[0] == "_" or name in vars(Tabular))
            if offered and inspect.isfunction(method):
                stub = "@property\n" * (method is not member) + _stub(method)
                lines.append(textwrap.indent(stub, "    "))
    return "\n".join(lines)

"""docs/python.md, printed from the signatures, docstrings and fields of the code."""

import ast
import inspect
import re
import subprocess
import sys
import textwrap
from pathlib import Path

from msgspec import Struct

import groundsim
from flight.core.step import FlightCore
from flight.interface import inputs
from groundsim.public.results import Tabular
from groundsim.simulation.simulator import Simulator

ROOT = Path(__file__).parent.parent

GROUPS = {
    "Flying": "run scenarios load_scenario init run_campaign run_case assess "
    "contact dictionary endure",
    "Other ground systems": "bridge yamcs",
    "Logs": "read_log table summarise_log export report options replay",
    "Your own data": "track detect calibrate radio link_budget stereo pc",
    "Studies": "screen slot mount breakup geo_risk handover coverage read_element_sets",
}
FUNCTIONS = [name for names in GROUPS.values() for name in names.split()]

OPENING = """\
# Python

`import groundsim` offers a function for each `lookout` command, and the commands call them. Each
loads its libraries when it is first used. This page is printed from the code; what it does not list
is internal. A test runs every example, in a folder that holds files of the names used.

- **Arguments** are spelt like the flags in [commands.md](commands.md), which explains each. `--from`,
  `--to` and `--set` are `start`, `end` and `changes`.
- **Names** end in their unit. `time_s` is UTC seconds since 1970. Frames are as in
  [architecture.md](architecture.md#conventions).
- **Bad input** raises `groundsim.InputError`, a `ValueError` that names the argument or the file.
- **Nothing is printed.** `on_progress(done, total)` follows a long job. `on_warning(text)` takes the
  warnings, which are otherwise Python's `UserWarning`.
- **A result** prints as one line, its `headline()`, and shows in a notebook as a table of its `rows()`.
  `pandas.DataFrame(result.rows())` takes those; Lookout itself needs no pandas. Where there is a
  `figure()`, it gives the plotly figure that `plot` writes.

| type | takes |
|---|---|
| `File` | A `str` or a `Path`. |
| `Time` | Text such as `"2027-03-04 12:30"`, a `datetime`, or seconds since 1970. UTC unless it has a zone. |
| `Table` | A file, a list of dicts, a dict of columns or a DataFrame, with the headings and units of [inputs.md](inputs.md). Its times are text or `datetime`. |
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
    parts = [OPENING, _index()]
    for title, names in GROUPS.items():
        parts += [f"## {title}\n", *map(_function, names.split())]
    core = [_outline(FlightCore), _outline(Simulator)]
    structs = [
        kind for kind in vars(inputs).values() if getattr(kind, "__module__", "") == inputs.__name__
    ]
    parts += [CORE, _block(*core), "### Inputs and requests\n"]
    parts += ["These are imported from `flight`.\n", _block(*map(_outline, structs))]
    # `make lint` holds the code on a page to the same style as the source.
    ruff = [sys.executable, "-m", "ruff", "format", "--stdin-filename", "docs/python.md"]
    return subprocess.check_output(ruff, input="\n".join(parts), encoding="utf-8", cwd=ROOT)


def _index():
    rows = [
        f"| [`{name}`](#{name}) | {inspect.getdoc(getattr(groundsim, name)).splitlines()[0]} |"
        for name in FUNCTIONS
    ]
    return "\n".join(["| function | does |", "|---|---|", *rows, ""])


def _function(name):
    function = getattr(groundsim, name)
    prose, prompt, example = inspect.getdoc(function).partition(">>> ")
    parts = [f"### {name}\n", _block(f"{_signature(function)} ..."), f"{prose.strip()}\n"]
    parts.append(f"```pycon\n{prompt}{example}\n```\n")
    result = inspect.signature(function).return_annotation
    if inspect.isclass(result) and issubclass(result, Tabular):
        parts.append(_block(_outline(result)))
    return "\n".join(parts)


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
            lines += source[field.lineno - 1 : field.end_lineno]
    for base in ours:
        for name, member in vars(base).items():
            method = member.fget if isinstance(member, property) else member
            offered = name == "__init__" or not (name[0] == "_" or name in vars(Tabular))
            if offered and inspect.isfunction(method):
                stub = "@property\n" * (method is not member) + _stub(method)
                lines.append(textwrap.indent(stub, "    "))
    return "\n".join(lines)

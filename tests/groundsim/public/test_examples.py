"""Every example runs, and every result that it makes shows itself briefly."""

import csv
import doctest
import inspect
import io
import json
from contextlib import ExitStack
from enum import Enum
from xml.etree import ElementTree

import pytest

import groundsim
from groundsim.cli.output import print_result
from groundsim.public.results import Tabular
from groundsim.station.runner import LocalFlight
from tests.python_page import CORE, FUNCTIONS

pytestmark = pytest.mark.usefixtures("among_samples")


def passes(text, **names):
    example = doctest.DocTestParser().get_doctest(text, {"groundsim": groundsim} | names, "", "", 0)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    return tried and not failed


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_functions_example(name, tmp_path, monkeypatch, capsys):
    function, results, names = getattr(groundsim, name), [], {}

    def kept(*args, **kwargs):
        results.append(function(*args, **kwargs))
        return results[-1]

    monkeypatch.setitem(vars(groundsim), name, kept)
    with ExitStack() as running:
        if name in ("contact", "bridge"):
            names["address"] = running.enter_context(LocalFlight(tmp_path / "state")).address.link
        assert passes(inspect.getdoc(function), **names)
    assert results
    for result in (each for each in results if isinstance(each, Tabular)):
        assert len(repr(result)) < 350 and "\n" not in repr(result)
        assert ElementTree.fromstring(result._repr_html_()).find("p").text == result.headline()
        cells = [cell for row in result.rows() for cell in row.values()]
        assert cells or name == "contact"
        if result.ROW_KEYS and not (name == "handover" and result.fleet is None):
            assert result.table().headings == list(result.ROW_KEYS)
        assert all(isinstance(cell, str | int | float | None) for cell in cells)
        assert not any(isinstance(cell, Enum) for cell in cells)
        for form in ({}, {"json": True}, {"csv": True}):
            if name == "read_log" and "json" in form:  # no command prints a whole log
                continue
            capsys.readouterr()
            print_result(result, **form)
            printed = capsys.readouterr().out
            if "csv" in form:
                assert len(list(csv.DictReader(io.StringIO(printed)))) == len(result.rows())
            else:
                assert json.loads(printed) if form else printed.strip()
        if hasattr(result, "figure"):
            assert result.figure().data


def test_the_flight_cores_example():
    assert passes(CORE.replace("```", ""))

"""One judged line, and the forms in which a list of them is shown."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from msgspec import Struct

from groundsim.formats.writing import printable, whole_file

HEADINGS = ("check", "found", "wanted", "result")


class Check(Struct, frozen=True):
    name: str
    found: str
    wanted: str = ""
    passed: bool | None = None  # None where there was nothing to measure, or no limit to keep
    value: float | None = None
    limit: float | None = None
    unit: str = ""
    remedy: str = ""

    @property
    def row(self) -> tuple[str, str, str, str]:
        result = {True: "pass", False: "FAIL", None: "not judged"}[self.passed]
        return self.name, self.found, self.wanted, result


def at_most(name: str, value: float, limit: float | None, unit: str = "") -> Check:
    """A value that is not a number fails."""
    wanted = "" if limit is None else f"<= {_amount(limit, unit)}"
    passed = None if limit is None else bool(value <= limit)
    return Check(name, _amount(value, unit), wanted, passed, float(value), limit, unit)


def _amount(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}".strip() if value >= 100 else f"{value:.3g} {unit}".strip()


def failures(checks: Sequence[Check]) -> list[Check]:
    return [check for check in checks if check.passed is False]


def write_junit(path: Path, suite: str, checks: Sequence[Check], facts: dict[str, str]) -> None:
    """A test case for each check. One that was not judged is skipped, never passed."""
    counts = {
        "tests": str(len(checks)),
        "failures": str(len(failures(checks))),
        "errors": "0",
        "skipped": str(sum(check.passed is None for check in checks)),
    }
    root = ElementTree.Element("testsuites")
    cases = _child(root, "testsuite", name=suite, **counts)
    properties = _child(cases, "properties")
    for name, value in facts.items():
        _child(properties, "property", name=name, value=value)
    for check in checks:
        case = _child(cases, "testcase", classname=suite, name=check.name)
        if check.passed is None:
            _child(case, "skipped", message=check.found)
        elif not check.passed:
            _child(case, "failure", message=f"found {check.found}; wanted {check.wanted}")
        _child(case, "system-out").text = printable(check.found)
    ElementTree.indent(root)
    with whole_file(path) as partial:
        ElementTree.ElementTree(root).write(partial, encoding="utf-8", xml_declaration=True)


def _child(parent: ElementTree.Element, tag: str, **attributes: str) -> ElementTree.Element:
    """XML has no way to hold a control character, so each is spelt out."""
    return ElementTree.SubElement(parent, tag, {k: printable(v) for k, v in attributes.items()})

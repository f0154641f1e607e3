"""The docs and the examples do what they say.

A page's `sh` and `python` blocks are run in order in an empty folder, each Python block in a
process of its own. `console` blocks are not run.
"""

import os
import pkgutil
import re
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest

from groundsim.simulation.world.scenario import Scenario
from tests.pages import DOCS, PRINTED

ROOT = DOCS.parent
PAGES = {str(p.relative_to(ROOT)): p for p in [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]}
EXAMPLES = sorted(each.name for each in (ROOT / "examples").glob("*.py"))
FOLDERS = "flight|groundsim|hil|tests|benchmarks|config|docs|examples"


def script(page):
    """Blocks with `>>>` are left to doctest."""
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return "".join(
        text if language == "sh" else f"python - <<'END_OF_PYTHON'\n{text}END_OF_PYTHON\n"
        for language, text in blocks
        if not text.startswith(">>>")
    )


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    return done.stdout


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if script(page)])
def test_the_documented_commands_run(name, tmp_path):
    printed = run(["bash", "-euxo", "pipefail", "-c", script(PAGES[name])], tmp_path)
    if name == "docs/tutorial.md":  # its choice of cameras rests on these
        assert re.search(r"```text\n(.*?)```", PAGES[name].read_text(), re.DOTALL)[1] in printed
        for flown in printed.split("Report: ")[1:]:
            assert re.search(r"clear +sky", flown)
            assert re.search(r"Lost and clear +0 cycles", flown)
    if name == "docs/diagnose.md":  # it tells the story of these events, in this order
        told = re.findall(r"^\d\d-\d\d \S+ +(\w+)", PAGES[name].read_text(), re.MULTILINE)
        listed = iter(re.findall(r"^\S+Z +(\w+)", printed, re.MULTILINE))
        assert told and all(event in listed for event in told), printed
        assert "Identical" in printed


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_and_the_tutorial_lists_it(name, tmp_path):
    assert run([sys.executable, ROOT / "examples" / name], tmp_path)
    assert f"(../examples/{name})" in PAGES["docs/tutorial.md"].read_text()


@pytest.mark.parametrize("name", PRINTED)
def test_a_printed_page_is_current(name):
    assert (DOCS / name).read_text() == PRINTED[name](), "run: make docs"


@pytest.mark.parametrize("name", PAGES)
def test_every_link_leads_somewhere(name):
    page = PAGES[name]
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@pytest.mark.parametrize("name", PAGES)
def test_every_path_and_module_that_is_named_exists(name):
    text = PAGES[name].read_text()
    for path in re.findall(rf"[` ]((?:{FOLDERS})/[\w/.-]*\w)", text):
        assert (ROOT / path).exists(), path
    # Dotted names under `flight` may be keys of a scenario too.
    for dotted in re.findall(r"`((?:flight|groundsim|hil)(?:\.\w+)+)[`(]", text):
        if not is_key(dotted):
            pkgutil.resolve_name(dotted)


def is_key(dotted):
    try:
        attrgetter(dotted)(Scenario())
    except AttributeError:
        return False
    return True


def test_the_readme_leads_to_every_page():
    readme = PAGES["README.md"].read_text()
    assert [name for name in PAGES if f"({name}" not in readme] == ["README.md"]

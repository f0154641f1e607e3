"""Real aarch64 binaries. The first run downloads the emulator and the wheels into the cache."""

import pytest

from hil.boards.emulator import emulated_python
from hil.deploy.bundle import read_bundle

pytestmark = pytest.mark.emulated


def test_the_emulated_board_passes_and_says_what_it_is(hil, board_file):
    folder = f"folder={board_file.folder}"
    verdict = hil("run", "--board", "emulated", "--set", folder, "--json").json
    assert (verdict["passed"], verdict["machine"]) == (True, "aarch64")
    assert "not a Raspberry Pi" in verdict["caveat"]
    checks = {each["name"]: each for each in verdict["checks"]}
    assert checks["architecture"]["passed"] and checks["advisories, against the host"]["passed"]


def test_a_bundle_goes_over_ssh_only_to_the_python_that_it_is_for(hil, ssh_board, tmp_path):
    board = (
        "--board",
        ssh_board(python=str(emulated_python()), libraries="bundled", memory_cap_mb=2048),
    )
    own = hil("bundle", *board, "--out", "own", "--json").json["manifest"]["target"]["python"]
    other = "3.13" if own == "3.11" else "3.11"
    hil("bundle", "--board", "pi5", "--python", other, "--out", "other")
    tag = f"cp{other.replace('.', '')}"
    wheels = read_bundle(tmp_path / "other").manifest.files
    assert any(name.startswith("numpy") and tag in name and "aarch64" in name for name in wheels)

    assert f"is for Python {other}" in hil("deploy", *board, "--bundle", "other", expect=2).stderr
    assert hil("deploy", *board, "--bundle", "own", "--json").json["state"] == "running"

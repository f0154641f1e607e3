import shutil

import pytest

import groundsim
from benchmarks._breakups import Recipe, make_breakup
from benchmarks._signals import recording
from tests.groundsim.studies.sets import geo, write_tle
from tests.groundsim.studies.slot.test_slot import ours, theirs
from tests.groundsim.tools.pc.messages import QUICK_PASS, crossing, kvn, round_covariance
from tests.groundsim.tools.radio.test_recording import save

CAMPAIGN = """
scenario = "near-miss"
cases = 2
set = { duration_h = 2, cadence_s = 3600, radio.enabled = false }
groups = [{ name = "all" }]
"""


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    """The files that the examples name."""
    folder = tmp_path_factory.mktemp("samples")
    flown = groundsim.run(changes={"duration_h": 1}, out=tmp_path_factory.mktemp("run"))
    shutil.copy(flown.log.path, folder / "run.mcap")
    write_tle(folder / "geo.tle", [geo(100, 30, "OURS"), geo(200, 30.02, "THEIRS", node_deg=120)])
    write_tle(folder / "history.tle", ours() + theirs())
    event = make_breakup(Recipe(fragments=30), seed=0)
    write_tle(folder / "fragments.tle", event.fragments)
    write_tle(folder / "parent.tle", event.parent)
    (folder / "conjunction.cdm").write_text(QUICK_PASS)
    states = crossing(8, (50, 0, 0), 42_164e3)
    (folder / "crossing.kvn").write_text(kvn(states, [round_covariance(900)] * 2))
    (folder / "campaign.toml").write_text(CAMPAIGN)
    meta = save(folder, recording(0, [(66.7, 80, 30)], count=2**17))  # 10 km of extra path
    for part in (meta, meta.with_suffix(".sigmf-data")):
        part.rename(part.with_stem("capture"))
    return folder


@pytest.fixture
def among_samples(samples, tmp_path, monkeypatch):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

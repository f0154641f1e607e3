"""Campaigns on real dask processes, over loopback."""

import csv
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from flight.common.errors import InputError
from groundsim.campaign.cluster import fly_index
from groundsim.campaign.run import run_campaign, run_case
from groundsim.campaign.spec import load_campaign
from groundsim.campaign.store import Store, stored_campaign

pytestmark = pytest.mark.slow

BIN = Path(sys.executable).parent
SMALL = """
description = "<script>alert(1)</script>"
cases = 16
set = { duration_h = 24, cadence_s = 3600, neighbours.0.encounter.tca_h = 22 }
disperse.own.longitude_deg = { uniform = [0, 180] }
disperse.neighbours.0.encounter.miss_m = { choice = [5, 3000] }
"""


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.toml").write_text(SMALL)
    return tmp_path / "small.toml"


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """The results with no dask at all."""
    path = tmp_path_factory.mktemp("plain") / "small.toml"
    path.write_text(SMALL)
    campaign = load_campaign(path)
    return [fly_index(campaign, index) for index in range(campaign.cases)]


@pytest.fixture
def spawn(tmp_path):
    started = []

    def start(program, *words):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(psutil.Popen([BIN / program, *words], cwd=tmp_path, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            process.terminate()
        process.communicate()


def results(folder):
    with Store(folder, stored_campaign(folder)) as store:
        return list(store)


def wait_for(path, lines):
    deadline = time.monotonic() + 180
    while not path.exists() or path.read_text().count("\n") < lines:
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_an_interrupted_campaign_resumes_on_other_workers(small, expected, spawn, lookout):
    folder = small.parent / "out"
    running = spawn("lookout", "campaign", small, "--workers", "1", "--out", folder)
    wait_for(folder / "results.jsonl", 2)
    family = [running, *running.children(recursive=True)]
    listening = {c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"}
    assert listening == {"127.0.0.1"}
    running.send_signal(signal.SIGINT)
    said = running.communicate()[1]
    assert running.returncode == 130 and "resume with" in said and "Traceback" not in said
    assert not psutil.wait_procs(family, timeout=20)[1]
    assert 2 <= len(results(folder)) < 16

    with (folder / "results.jsonl").open("a") as file:
        file.write('{"case": 15, "gro')  # as a power cut leaves it
    counts = lookout("campaign", folder, "--workers", 2, "--json").json
    assert results(folder) == expected
    assert (
        counts["collision_cases"] == sum(each.runs[0].kind == "collision" for each in expected) > 0
    )


def test_a_separate_cluster_gives_the_same_though_a_worker_is_killed(small, expected, spawn):
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    spawn("dask", "scheduler", *loopback, "--port", "0", "--scheduler-file", "cluster.json")
    wait_for(small.parent / "cluster.json", 2)
    joining = ("--scheduler-file", "cluster.json", "--no-nanny", "--nthreads", "1")
    victim, _ = (spawn("dask", "worker", *loopback, *joining) for _ in range(2))
    next(line for line in victim.stderr if "Registered to" in line)
    address = json.loads((small.parent / "cluster.json").read_text())["address"]
    running = spawn("lookout", "campaign", small, "--scheduler", address, "--out", "out")
    wait_for(small.parent / "out" / "results.jsonl", 2)
    victim.kill()
    assert running.wait() == 0, running.stderr.read()
    assert results(small.parent / "out") == expected


def test_a_case_reruns_alone_into_a_log_that_replays(small, lookout):
    alone = lookout("campaign", small, "--case", 3, "--json").json
    assert alone["score"]["miss_m"] == fly_index(load_campaign(small), 3).runs[0].miss_m
    assert lookout("replay", alone["log"], "--json").json["identical"]


def test_a_cases_report_names_its_design(small, tmp_path):
    small.write_text(f"{SMALL}sweep.operator.delay_h = [1, 7]")
    page = run_case(load_campaign(small), 0, 1, tmp_path / "out").report.read_text()
    assert "<span>operator.delay_h=7</span>" in page.replace("\xa0", " ")


def test_a_crashed_case_is_recorded_and_counted_and_text_stays_text(small, tmp_path):
    small.write_text(
        f"{SMALL}groups = [{{ name = '=1+1' }}, {{ name = 'never', require = 'collision', "
        "disperse.neighbours = { choice = [[]] } }]"
    )
    campaign = load_campaign(small, cases=2)
    with Store(tmp_path / "out", campaign) as store:
        for index in range(2):
            store.add(fly_index(campaign, index))
    done = run_campaign(campaign, tmp_path / "out")
    first, second = csv.DictReader((done.folder / "cases.csv").read_text().splitlines())
    assert done.document()["crashed"] == 1 and "no usable case" in second["crash"]
    assert first["group"] == "'=1+1" and "<script>alert" not in done.report.read_text()
    with pytest.raises(InputError, match="differs in seed"):
        run_campaign(load_campaign(small, cases=2, seed=5), tmp_path / "out")


def test_a_misspelt_key_is_refused_before_any_case_runs(small, lookout):
    small.write_text(SMALL.replace("longitude_deg", "longtude_deg"))
    assert "did you mean 'longitude_deg'" in lookout("campaign", small, expect=2).stderr
    assert list(small.parent.iterdir()) == [small]

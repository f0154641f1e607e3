"""Exports, read back by a strict parser and held against the simulator's truth."""

import ccsds_ndm
import erfa
import numpy as np
import pytest
import xmlschema
from msgspec.structs import replace

import groundsim
from flight.common.settings import to_table
from flight.interface.dictionary.commands import (
    ApproveBurn,
    CancelBurn,
    JudgeBurn,
    ListNeighbour,
    Outcome,
    ReportBurn,
)
from flight.interface.dictionary.decisions import Choice, Option
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import Advisory, BurnReport, Level, TrackReport
from flight.interface.inputs import Observation
from flight.shell.log.records import Snapshot, entry
from groundsim.formats.ccsds.ndm import Party
from groundsim.formats.ccsds.orbit_messages import State
from groundsim.formats.ccsds.tdm import parse_tdm
from groundsim.formats.ephemerides.reader import read_ephemeris
from groundsim.formats.time_systems import to_utc_s
from groundsim.formats.times import parse_time
from groundsim.formats.triangles import symmetric
from groundsim.review.log.reader import Log, Record
from groundsim.review.scoring.names import Names
from groundsim.simulation.closed_loop.advisory_cdm import MessageWriter
from groundsim.simulation.world.orbit import on_station, relative_state
from groundsim.tools.export import states
from groundsim.tools.export.burns import manoeuvre, read_burns
from tests.conftest import ROOT
from tests.groundsim.review.logs import write
from tests.groundsim.tools.export.flown import KEEPING, SCENARIO, fly

KINDS = ("oem", "opm", "tdm", "cdm")
STORED = [ROOT / f"tests/end_to_end/stored/0.1.0/{name}.mcap" for name in ("run", "recorder")]


def exported(log, kind, folder, **options):
    files = groundsim.export(log, format=kind, out=folder, on_warning=print, **options).files
    return {each.name.split(".")[0]: each for each in files}


def named(files, ending):
    (path,) = (path for stem, path in files.items() if stem.endswith(ending))
    return path


def ephemeris(path):
    """The states at the log's cycles."""
    return {
        time_s: state
        for segment in read_ephemeris(path, pytest.fail)
        for time_s, state in zip(map(to_utc_s, segment.times_tai_s), segment.states, strict=True)
        if (time_s - SCENARIO.start_s) % SCENARIO.cadence_s == 0
    }


def covariances(path):
    blocks = path.read_text().split("COV_REF_FRAME")[1:]
    return [1e6 * symmetric([float(x) for x in each.split()[2:23]]) for each in blocks]


def test_xml_is_valid_against_the_ccsds_schemas(flown, tmp_path, outside_data):
    schema = xmlschema.XMLSchema(outside_data / "ccsds/xsd/ndmxml-1.0-master.xsd", allow="local")
    for log in (flown.run, *STORED):
        for kind in KINDS:
            for path in exported(log, kind, tmp_path).values():
                assert [error.reason for error in schema.iter_errors(path)] == [], path
                assert not schema.is_valid(path.read_text().replace("ORIGINATOR", "AUTHOR"))


@pytest.mark.parametrize("kind", KINDS)
def test_a_strict_parser_reads_the_kvn_of_any_log(kind, flown, tmp_path):
    for log in (flown.onboard, *STORED):
        for path in exported(log, kind, tmp_path, kvn=True).values():
            assert max(map(len, path.read_text("ascii").splitlines())) <= 254
            assert type(ccsds_ndm.from_file(str(path))).__name__.lower() == kind


def test_an_oem_holds_the_truth_within_its_covariance(flown, tmp_path):
    files = exported(flown.run, "oem", tmp_path, kvn=True)
    ours = ephemeris(files["own"])
    for index, name in enumerate(("r-d-2", "stranger")):
        path, chi2 = named(files, name), []
        for (time_s, state), covariance in zip(
            ephemeris(path).items(), covariances(path), strict=True
        ):
            true = flown.world.orbits[index].state_eci(time_s) - flown.world.own.state_eci(time_s)
            error = np.linalg.solve(np.linalg.cholesky(covariance), state - ours[time_s] - true)
            chi2.append(error @ error)
        assert len(chi2) > 8 and np.median(chi2) < 12.6  # 95 % of six degrees of freedom


def test_a_far_tracks_velocity_is_the_rate_of_its_position():
    """Flight's is curvilinear. At 500 km, taking it as straight would err by 4 cm/s."""
    radius_m, own = 42164.695e3, on_station(1.8e9, 20)
    start, rates = np.array([2e3, 500e3, -40e3]), np.array([3.0, -1.0, 2.0])

    def position_m(time_s):
        height_m, along_m, north_m = start + rates * time_s
        direction = erfa.s2c(along_m / radius_m, north_m / radius_m)
        return (radius_m + height_m) * direction - [radius_m, 0, 0]

    rest = (1, 0, 1, 0, 0, 1), 35, 0.1, 0, 0
    report = TrackReport(1.8e9, 1, Level.CLEAR, tuple(position_m(0)), tuple(rates), *rest)
    found = relative_state(own, states.track_state(report, State(1.8e9, own)).state_eci)
    assert found[:3] == pytest.approx(position_m(0), abs=1e-3)
    assert found[3:] == pytest.approx((position_m(1) - position_m(-1)) / 2, abs=1e-4)


def test_a_covariance_is_turned_as_an_error_of_the_state_would_be():
    own, error = State(1.8e9, on_station(1.8e9, 20)), np.array([30, -80, 10, 0.002, 0.004, -0.003])

    def state(offset):
        position, velocity = (np.array([[2e3, 9e3, -4e3], [0.3, -0.1, 0.2]]) + offset).tolist()
        triangle = tuple(np.outer(error, error)[np.tril_indices(6)])
        rest = triangle[:6], 35, 0.1, 0, 0, 0, triangle
        return states.track_state(
            TrackReport(1.8e9, 1, Level.CLEAR, position, velocity, *rest), own
        )

    moved = state(error.reshape(2, 3)).state_eci - state(0).state_eci
    assert state(0).covariance_eci == pytest.approx(np.outer(moved, moved), rel=0.01)


def test_an_old_log_says_that_its_velocitys_covariance_is_a_guess(tmp_path):
    with pytest.warns(UserWarning, match="only the position's covariance"):
        path = groundsim.export(STORED[0], "oem", tmp_path, kvn=True).files[1]
    assert "uncorrelated guess" in path.read_text()
    last = groundsim.read_log(STORED[0]).of(TrackReport)[-1]
    sizes = np.linalg.eigvalsh(symmetric(last.covariance_rtn_m2))
    assert np.linalg.eigvalsh(covariances(path)[-1][:3, :3]) == pytest.approx(sizes)


def test_an_oem_is_cut_at_a_gap_and_leaves_out_a_refused_cycle(flown, tmp_path):
    def hour(time_s):
        return (time_s - SCENARIO.start_s) / 3600

    records = [each for each in flown.records if not 4 < hour(each[0]) < 8]
    time_s, sound = next(each for each in records if isinstance(each[1], Observation))
    records.append((time_s, Observation(replace(sound.bus, time_s=time_s + 5 * 3600))))
    files = exported(write(tmp_path / "a.mcap", records), "oem", tmp_path)
    spans = [
        [hour(to_utc_s(t)) for t in s.useable_tai_s]
        for s in read_ephemeris(files["own"], pytest.fail)
    ]
    edges = [hour for span in spans for hour in span]
    assert [hour for hour in edges if edges.count(hour) == 1] == [0, 4, 8, 12]  # the rest are burns


def test_an_opm_has_the_plan_and_the_announced_keeping(flown, tmp_path):
    files = exported(flown.onboard, "opm", tmp_path)
    (burn,) = flown.world.burns
    data = ccsds_ndm.from_file(str(files[f"plan-{burn.plan}-flown"])).segment.data
    plan, keeping = data.maneuver_parameters
    assert parse_time(plan.man_epoch_ignition) == burn.time_s
    dv_kmps = [plan.man_dv_1, plan.man_dv_2, plan.man_dv_3]
    assert 1e3 * np.array(dv_kmps) == pytest.approx(burn.commanded_rtn_mps, abs=1e-8)
    assert parse_time(keeping.man_epoch_ignition) == KEEPING.burn_time_s - 300
    assert (keeping.man_duration, keeping.man_dv_3) == (600, 2e-5)
    true_m = flown.world.own.state_eci(parse_time(data.state_vector.epoch))[0]
    assert 1e3 * data.state_vector.x == pytest.approx(true_m, abs=150)
    assert len(ccsds_ndm.from_file(str(files["own"])).segment.data.maneuver_parameters) == 1


def own_arc(hours, ahead_h):
    """A `decide` for `fly`: so long after the start, it approves an arc of the ground's own."""
    time_s = SCENARIO.start_s + hours * 3600
    arc = JudgeBurn(time_s + ahead_h * 3600, (0.0, 0.02, 0.0), 1200.0)
    return arc, lambda cycle: [arc, ApproveBurn(1, Choice.OWN)] * (cycle[0].time_s == time_s)


def manoeuvres(path):
    given = ccsds_ndm.from_file(str(path)).segment.data.maneuver_parameters
    return [(parse_time(x.man_epoch_ignition), x.man_duration, x.man_dv_2) for x in given]


def heard(records):
    """What a console records of another station's commands: only their telemetry."""
    return [each for each in records if isinstance(each[1], Telemetry)]


@pytest.mark.parametrize(("ahead_h", "fate"), [(2, "flown"), (8, "approved")])
def test_another_choice_than_the_proposal_is_still_one_plan(flown, tmp_path, ahead_h, fate):
    proposed_s = next(t for t, each in flown.records if isinstance(each, Advisory) and each.plan)
    arc, decide = own_arc((proposed_s - SCENARIO.start_s) / 3600, ahead_h)
    _, records = fly(decide=decide)
    for name, kept in (("whole", records), ("heard", heard(records))):
        files = exported(write(tmp_path / f"{name}.mcap", kept), "opm", tmp_path / name)
        assert [stem for stem in files if stem.startswith("plan-1")] == [f"plan-1-{fate}"]
        expected = arc.burn_time_s - 600, 1200, pytest.approx(2e-5)
        assert manoeuvres(files[f"plan-1-{fate}"])[0] == expected
        assert (expected in manoeuvres(files["own"])) == (fate == "approved")


@pytest.fixture(scope="module")
def unthreatened():
    """An arc of the ground's own in an empty sky, approved and still to come."""
    arc, decide = own_arc(1, 8)
    return arc, fly(replace(SCENARIO, duration_h=6, neighbours=()), decide)[1]


def test_a_burn_that_answers_no_threat_is_approved_and_avoids_nobody(unthreatened, tmp_path):
    arc, records = unthreatened
    files = exported(write(tmp_path / "a.mcap", records), "opm", tmp_path)
    assert (arc.burn_time_s - 600, 1200, pytest.approx(2e-5)) in manoeuvres(files["own"])
    assert "avoid" not in files["plan-1-approved"].read_text()


def test_a_plan_made_where_the_log_lacks_our_orbit_is_left_out(unthreatened, flown, tmp_path):
    asked = next(x for _, x in unthreatened[1] if isinstance(x, Advisory) and x.plan)
    asked = replace(asked, plan=9, time_s=flown.records[-1][0] + 1800)
    log, said = write(tmp_path / "a.mcap", [*heard(flown.records), (asked.time_s, asked)]), []
    files = groundsim.export(log, format="opm", out=tmp_path, on_warning=said.append).files
    assert [each.name for each in files if "plan" in each.name] == ["plan-1-flown.opm.xml"]
    assert any("plan 9 is left out" in each for each in said)


def burns_of(*values):
    return read_burns(Log(ROOT, 1, [Record(0, "", each) for each in values], []))


@pytest.mark.parametrize(
    ("then", "fates"),
    [
        ([CancelBurn(1), Outcome(1, 0, "CancelBurn", False, "")], ["proposed"]),
        ([Outcome(1, 0, "ApproveBurn", True, "")], ["approved"]),
        ([Outcome(1, 0, "CancelBurn", True, "")], ["cancelled"]),
        ([Event(1, EventCode.PLAN_EXPIRED, "")], ["expired"]),
        ([BurnReport(9, 1, 9, (0, 1, 0)), Advisory(9, 2, 1, Level.AVOID, "")], ["flown"]),
        (
            [BurnReport(9, 1, 9, (0, 1, 0)), CancelBurn(2), Outcome(9, 0, "CancelBurn", True, "")],
            ["flown"],
        ),
        ([Advisory(1, 2, 2, Level.CLEAR, "")], ["proposed"]),
        ([Advisory(1, 2, 1, Level.CLEAR, "")], ["withdrawn"]),
        ([Advisory(1, 2, 1, Level.AVOID, "", plan=2)], ["withdrawn", "proposed"]),
    ],
)
def test_a_plans_fate(then, fates):
    found = burns_of(Advisory(0, 1, 1, Level.AVOID, "", plan=1, burn_time_s=9), *then)
    assert [each.fate for each in found.plans] == fates


@pytest.mark.parametrize(("choice", "times_s"), [(None, (6400, 7200)), (Choice.OWN, (8200, 3600))])
def test_an_arc_is_ignited_before_its_middle_and_is_the_option_approved(choice, times_s):
    approval = [ApproveBurn(1, choice), Outcome(0, 0, "ApproveBurn", True, "")] if choice else []
    (plan,) = burns_of(
        Advisory(0, 1, 1, Level.AVOID, "", plan=1, burn_time_s=1e4, burn_dv_rtn_mps=(0, 1, 0)),
        Option(0, 1, Choice.PROPOSED, 1, 1e4, (0, 1, 0), 7200),
        Option(0, 1, Choice.OWN, 1, 1e4, (0, 2, 0), 3600, what_if=1),
        *approval,
    ).plans
    found = manoeuvre(plan.burn, "")
    assert (found.ignition_s, found.duration_s) == times_s


def test_an_arc_that_has_begun_counts_for_what_is_left():
    burns = burns_of(ReportBurn(100, (0, 0, 4), 80), Outcome(0, 0, "ReportBurn", True, ""))
    (rest,) = burns.keeping(120)
    assert (rest.ignition_s, rest.duration_s, rest.dv_rtn_mps) == (120, 20, (0, 0, 1))


def test_a_tdm_points_at_its_own_neighbour(flown, tmp_path):
    files = exported(flown.run, "tdm", tmp_path)
    for index, name in enumerate(("r-d-2", "stranger")):
        pointings = parse_tdm(named(files, name).read_text()).pointings
        assert len(pointings) > 8
        for each in pointings:
            time_s = to_utc_s(each.time_tai_s)
            true = flown.world.orbits[index].state_eci(time_s) - flown.world.own.state_eci(time_s)
            seen = erfa.s2c(*np.radians([each.ascension_deg, each.declination_deg]))
            assert np.degrees(erfa.sepp(seen, true[:3])) < 0.1
            assert each.range_m in (None, pytest.approx(np.linalg.norm(true[:3]), rel=0.4))


def test_track_finds_the_approach_again_in_an_exported_tdm(flown, tmp_path, lookout):
    unburnt = [each for each in flown.records if each[0] < flown.world.burns[0].time_s]
    log = write(tmp_path / "a.mcap", unburnt)
    files = lookout("export", log, "--format", "TDM", "--out", "out", "--json").json["files"]
    (path,) = (tmp_path / each for each in files if "r-d-2" in each)
    found = groundsim.track(path, longitude_deg=110, bearing_sigma_deg=0.02)
    assert found.assessment.worst.tca_s == pytest.approx(SCENARIO.start_s + 18 * 3600, abs=1200)
    assert found.assessment.worst.miss_m < 300 and not found.rejected


def parties(path):
    segments = ccsds_ndm.from_file(str(path)).body.segments
    return [(each.metadata.object_designator, each.metadata.object_name) for each in segments]


def test_a_cdm_names_both_satellites_and_its_method(flown, tmp_path):
    path = next(p for s, p in exported(flown.run, "cdm", tmp_path).items() if "avoid" in s)
    assert parties(path) == [("41001", "Éclair <1>"), ("52002", "R&D (2)")]
    text = path.read_text("utf-8")
    assert "<COLLISION_PROBABILITY_METHOD>LOOKOUT-3D" in text and "<cdm xmlns:xsi=" in text
    kvn = exported(flown.run, "cdm", tmp_path, kvn=True)[path.name.split(".")[0]]
    assert parties(kvn)[0] == ("41001", "Eclair <1>")

    writer = MessageWriter(SCENARIO, tmp_path / "run")
    writer.take(
        groundsim.read_log(flown.run).records[1].value, [entry(r) for _, r in flown.records]
    )
    assert min((tmp_path / "run").iterdir()).read_text("utf-8") == text


def test_onboard_the_uplink_names_a_track_and_a_flag_names_us(flown, tmp_path):
    files = exported(flown.onboard, "oem", tmp_path, own_name="OURS", own_number=7)
    assert "<OBJECT_ID>52002<" in named(files, "r-d-2").read_text()
    assert "<OBJECT_NAME>OURS<" in (text := files["own"].read_text()) and "<OBJECT_ID>7<" in text
    assert len(files) == 3 and not any("stranger" in each for each in files)


def test_several_logs_are_one_history_and_a_later_one_keeps_the_names(flown, tmp_path):
    cut = next(i for i, (_, each) in enumerate(flown.records) if isinstance(each, Snapshot))
    first = write(tmp_path / "b.mcap", flown.records[:cut])
    second = write(tmp_path / "a.mcap", flown.records[cut:])
    whole = exported(flown.onboard, "oem", tmp_path / "whole")
    joined = exported([second, first], "oem", tmp_path / "joined")
    assert {k: v.read_text() for k, v in joined.items()} == {
        k: v.read_text() for k, v in whole.items()
    }
    assert named(exported(second, "oem", tmp_path / "later"), "r-d-2")


def test_logs_that_overlap_are_not_mixed_into_one_orbit(flown, tmp_path):
    with pytest.raises(groundsim.InputError, match="not one history"):
        exported([flown.run, flown.onboard], "oem", tmp_path)


def test_a_name_ends_with_the_identity_that_it_was_given_to():
    def report(time_s, listed):
        rest = (1, 1, 1), (0, 0, 0), (1, 0, 1, 0, 0, 1), 35, 0.1, 0, 0
        return TrackReport(time_s, 1, Level.CLEAR, *rest, listed)

    names = Names()
    names.take_scenario(to_table(SCENARIO))
    for name, accepted in (("A", True), ("refused", False)):
        names.take(ListNeighbour(5, name, 0, (0, 0, 0), (0, 0, 0)))
        names.take(Outcome(0, 0, "ListNeighbour", accepted, ""))
    restart = Event(5, EventCode.TRACK_STARTED, "", 1)
    for record in (report(1, 0), report(2, 5), report(3, 6), report(4, 0), restart, report(5, 5)):
        names.take(record)
    found = [names.of(1, time_s) for time_s in range(1, 6)]
    assert found == [Party("A", 5), Party("A", 5), Party("", 6), Party("TRACK 1"), Party("A", 5)]


def test_the_consoles_log_gives_what_it_can(flown, tmp_path):
    log = write(tmp_path / "a.mcap", [r for r in flown.records if isinstance(r[1], Telemetry)])
    assert all(exported(log, kind, tmp_path) for kind in ("oem", "opm", "cdm"))
    with pytest.raises(groundsim.InputError, match=r"a\.mcap: gives no TDM.*telemetry alone"):
        exported(log, "tdm", tmp_path / "none")
    assert not (tmp_path / "none").exists()


def test_nothing_is_overwritten_or_left_half_done(flown, tmp_path):
    assert "own.oem-2.xml" in [
        each.name for _ in range(2) for each in exported(flown.run, "oem", tmp_path).values()
    ]

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        exported(flown.run, "oem", tmp_path / "cut", on_progress=interrupt)
    assert list((tmp_path / "cut").iterdir()) == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "either `format` or `topic`"),
        ({"format": "oem", "track": 1}, "go with `topic`"),
        ({"topic": "status", "kvn": True}, "`topic` takes no `kvn`"),
        ({"format": "oem", "own_number": 0}, "`own_number`: must be 1 or more"),
    ],
)
def test_arguments_that_do_not_go_together(options, cause, tmp_path):
    with pytest.raises(groundsim.InputError, match=cause):
        groundsim.export(STORED[0], out=tmp_path, **options)

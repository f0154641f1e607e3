"""One orbit in each form that operators publish. Astropy turns the frames and times."""

import bz2
import gzip
import lzma
import re
from datetime import UTC, datetime

import ccsds_ndm
import numpy as np
import pytest

from flight.common.errors import InputError
from groundsim.formats.times import parse_time
from groundsim.simulation.world.ephemeris import EphemerisOrbit
from groundsim.simulation.world.scenario import to_scenario
from groundsim.simulation.world.world import World
from tests.groundsim.simulation.world import oems
from tests.groundsim.simulation.world.oems import START, START_S, every, states_in, true_orbit
from tests.groundsim.simulation.world.test_ephemeris import errors_m

SPAN = START_S, START_S + 8 * 3600
TIMES_S = every(1800, 0, 8)
TRUTH = true_orbit(start_s=START_S - 60)


def rows(frame, form, scale=1e-3, width=6, gap=" ", path=TRUTH, ahead_s=0):
    """`form` is for `strftime`; with none, the time is in seconds from the start."""
    return [
        gap.join(
            [
                datetime.fromtimestamp(t + ahead_s, UTC).strftime(form)
                if form
                else str(t - START_S),
                *(f"{scale * value:.{9 if width > 3 else 6}f}" for value in state[:width]),
            ]
        )
        for t, state in zip(TIMES_S, states_in(frame, path, TIMES_S), strict=True)
    ]


def stk(table, keys, lines):
    head = "stk.v.11.0\n# WrittenBy a test\nBEGIN Ephemeris\n\tScenarioEpoch\t1 Mar 2024 00:00:00.0"
    return "\n".join([head, *keys, table, "", *lines, "", "END Ephemeris", ""])


def sp3(system, ahead_s, names=("C01",)):
    text = f"#dP2024  3  1  0  0  0.00000000      17 ORBIT IGS20 FIT  ANY\n%c M  cc {system} ccc\n"
    for row in rows("ITRF", "*  %Y %m %d %H %M %S.00000000", 1e-3, 3, "|", ahead_s=ahead_s):
        epoch, *values = row.split("|")
        text += epoch + "\n"
        for name in names:
            signed = values if name == "C01" else values[::-1]
            text += f"P{name}{''.join(f'{each:>14}' for each in signed)} 999999.999999\n"
    return text + "EOF\n"


def ocm(frame, kind, lines):
    head = f"CCSDS_OCM_VERS = 3.0\nCREATION_DATE = {START}\nORIGINATOR = TEST\nMETA_START"
    keys = f"TIME_SYSTEM = UTC\nEPOCH_TZERO = {START}\nMETA_STOP\nTRAJ_START\nCENTER_NAME = EARTH"
    return "\n".join(
        [head, keys, f"TRAJ_REF_FRAME = {frame}\nTRAJ_TYPE = {kind}", *lines, "TRAJ_STOP\n"]
    )


def aligned(path=TRUTH):
    head = "ECF Ephemeris for ANY-1 / 19.20 deg E\n\n  UTC   ECF Pos.X   ECF Pos.Y   ECF Pos.Z\n"
    lines = rows("ITRF", "%Y/%m/%d %H:%M:%S.000", 1, 3, "    ", path)
    return head + "        meters      meters      meters\n\n" + "\n".join(lines) + "\n"


KM = ["CoordinateSystem J2000", "DistanceUnit Kilometers"]
ITC = "created: now\nephemeris_start: then\nephemeris_source: test\nUVW\n" + "".join(
    f"{row}\n" + ("1.0e-3 " * 7 + "\n") * 3 for row in rows("EME2000", "%Y%j%H%M%S.000")
)
FORMS = {
    "stk": stk("EphemerisTimePosVel", KM, rows("EME2000", "")),
    "stk's defaults": stk("EphemerisTimePosVel", [], rows("ITRF", "", 1)),
    "stk, inertial positions": stk("EphemerisTimePos", KM, rows("EME2000", "", width=3)),
    "stk, dates": stk(
        "EphemerisTimePosVel", [*KM, "TimeFormat UTCG"], rows("EME2000", "%d %b %Y %H:%M:%S")
    ),
    "sp3": sp3("GPS", 18),
    "sp3, beidou time": sp3("BDT", 4),
    "itc": ITC,
    "aligned": aligned(),
    "csv": "Epoch (UTC);X ECEF (km);Y ECEF (km);Z ECEF (km)\n"
    + "\n".join(rows("ITRF", "%Y-%m-%d %H:%M", 1e-3, 3, ";")).replace(".", ","),
    "csv, velocities": "ITRF\ntime,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps\n"
    + "\n".join(rows("ITRF", "%Y-%m-%d %H:%M", 1, 6, ",")),
    "ocm": ocm("GCRF", "CARTPV", rows("GCRF", "%Y-%m-%dT%H:%M:%S")),
    "ocm, relative times": ocm("ITRF", "CARTP", rows("ITRF", "", width=3)),
}
FORMS["ocm, xml"] = ccsds_ndm.from_str(FORMS["ocm"]).to_str("xml")
SHORT = {name: FORMS[name] for name in ("stk", "sp3", "itc", "aligned", "ocm")}
SAVED = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", " \r\n").encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode("utf-8-sig")),
}


@pytest.fixture
def flown(tmp_path):
    def flown(data, suffix=""):
        (tmp_path / "a").write_bytes(data.encode() if isinstance(data, str) else data)
        return EphemerisOrbit(tmp_path / f"a{suffix}", SPAN)

    return flown


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_orbit(flown, form, saved):
    orbit = flown(SAVED[saved](FORMS[form]))
    assert errors_m(orbit, TRUTH, every(450, 0, 8)).max() < 0.5 and not orbit.warnings


@pytest.mark.parametrize("change", [("ANY-1", "ANY X"), ("UTC", "UTC yyyy/mm/dd hh:mm:ss")])
def test_a_name_or_a_times_pattern_is_no_axis_or_unit(flown, change):
    assert errors_m(flown(aligned().replace(*change)), TRUTH, every(450, 0, 8)).max() < 0.5


@pytest.mark.parametrize(
    "headings",
    [
        "Time (UTCG)   x (m)   y (m)   z (m)   vx (m/sec)   vy (m/sec)   vz (m/sec)",
        "Date Time (Z) PosX [m] PosY [m] PosZ [m] Vel X Vel Y Vel Z",
        "# epoch_utc x_ecef_m y_ecef_m z_ecef_m vx vy vz",
    ],
)
def test_aligned_columns_may_follow_the_position(flown, headings):
    text = "\n".join(["Fixed", headings, *rows("ITRF", "%d %b %Y %H:%M:%S", 1, 6, "  ")])
    assert errors_m(flown(text), TRUTH, every(450, 0, 8)).max() < 0.5


@pytest.mark.parametrize(
    ("headings", "stranger"),
    [
        ("Time (JST)   X (m)   Y (m)   Z (m)", "JST"),
        ("Time (LCLG)   x (m)   y (m)   z (m)", "LCLG"),
        ("%  GPST   x-ecef(m)   y-ecef(m)   z-ecef(m)", "GPST"),
        ("UTC   Lon (deg)   X (m)   Y (m)   Z (m)", "Lon"),
        ("UTC   X (m)   VX (m/s)   Y (m)   VY (m/s)   Z (m)   VZ (m/s)", "VX"),
    ],
)
def test_aligned_columns_are_not_taken_for_what_their_headings_deny(flown, headings, stranger):
    text = "\n".join(["ECF", headings, *rows("ITRF", "%Y/%m/%d %H:%M:%S", 1, 6, "  ")])
    with pytest.raises(InputError, match=f"a: line 2: '{stranger}' is not understood"):
        flown(text)


def test_among_positions_alone_a_burn_disturbs_only_its_own_step(flown):
    burnt = true_orbit([(START_S + 4.2 * 3600, np.array([0, 0.1, 2.0]))], start_s=START_S - 60)
    times_s = np.concatenate([every(300, 0, 4), every(300, 4.5, 8)])
    assert errors_m(flown(aligned(burnt)), burnt, times_s).max() < 0.5


def test_one_satellite_of_an_sp3_is_chosen_by_name(flown):
    text = sp3("GPS", 18, ("C02", "C01"))
    assert errors_m(flown(text, "#c01"), TRUTH, TIMES_S).max() < 0.5
    with pytest.raises(InputError, match="holds the satellites C02, C01; name one"):
        flown(text)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (FORMS["stk"].replace("TimePosVel", "LLATimePos"), "STK's EphemerisLLATimePos is not"),
        (FORMS["stk"].replace("J2000", "B1950"), "line 5: .*'B1950' is not a known frame"),
        (FORMS["stk"].replace("Kilometers", "Meters"), "line 9: .* inside the Earth"),
        (FORMS["stk"][:-30], "STK file that is cut short"),
        (FORMS["sp3"][:-25], "line 36: is not a whole SP3 record"),
        (FORMS["sp3"].replace("GPS", "GLO"), "'GLO' is not a known time system"),
        (FORMS["ocm"].replace("CARTPV", "KEPLERIAN"), "'KEPLERIAN' must be CARTP"),
        (FORMS["ocm"].replace("CARTPV", "CARTPV\nTRAJ_UNITS = [m,m,m,m/s,m/s,m/s]"), "TRAJ_UNITS"),
        (FORMS["ocm"][:-30], "each row must be whole"),
        (FORMS["aligned"].replace("UTC", "GPS"), "its times are in GPS"),
        (FORMS["aligned"].replace("meters", ""), "one unit of length"),
        (FORMS["aligned"].replace("ECF", "ECI"), "no format that is known"),
        (re.sub("(?m)^20", "", ITC), "NASA format"),
        ("CCSDS_OPM_VERS = 2.0\nMETA_START\n", "is a CCSDS OPM"),
        (lzma.compress(ITC.encode()), "compressed with xz"),
        (gzip.compress(ITC.encode(), mtime=0)[:-9], "compressed, and cut short"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_what_is_not_read_is_refused_by_name(flown, data, cause):
    with pytest.raises(InputError, match=f"a: .*{cause}"):
        flown(data)


@pytest.mark.parametrize(
    ("start", "frames", "warning"),
    [
        ("2060-01-01", ("ITRF", "GCRF"), "307 m for each 0.1 s"),
        ("2060-01-01", ("ITRF", "ITRF"), ""),
        ("2060-01-01", ("GCRF", "GCRF"), ""),
        (START, ("ITRF", "GCRF"), ""),
        (START, ("TDR", "GCRF"), "as GMAT means them"),
    ],
)
def test_the_earths_orientation_is_warned_of_where_it_matters(tmp_path, start, frames, warning):
    times_s = parse_time(start) + np.array([0, 600])
    path, files = true_orbit(start_s=times_s[0]), [tmp_path / "ours", tmp_path / "theirs"]
    for file, frame in zip(files, frames, strict=True):
        states = [path.state_eci(t) if frame == "GCRF" else [42164e3] + [0] * 5 for t in times_s]
        lines = [
            " ".join([datetime.fromtimestamp(t, UTC).isoformat(), *(str(x / 1e3) for x in state)])
            for t, state in zip(times_s, states, strict=True)
        ]
        keys = ["CENTER_NAME = EARTH", f"REF_FRAME = {frame}", "TIME_SYSTEM = UTC"]
        oems.write_oem(file, ["META_START", *keys, "META_STOP", *lines])
    own, other = ({"ephemeris": str(file)} for file in files)
    table = {"start": start, "duration_h": 0.1, "cadence_s": 60, "own": own, "neighbours": [other]}
    said = " ".join(World(to_scenario(table, "test")).warnings)
    assert warning in said and bool(said) == bool(warning)

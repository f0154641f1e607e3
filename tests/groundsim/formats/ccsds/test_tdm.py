"""Tracking data messages as other programs write them."""

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import GCRS, ITRS, TETE, CartesianRepresentation

import groundsim
from flight.common.errors import InputError
from groundsim.formats.ccsds.tdm import parse_tdm
from groundsim.formats.time_systems import to_utc_s
from groundsim.formats.times import format_time, parse_time
from groundsim.simulation.world import orbit
from groundsim.tools.track.tdm import read_sightings
from tests.astropy_time import Time

KVN = """\
CCSDS_TDM_VERS = 1.0
CREATION_DATE = 2027-060T12:00:00
ORIGINATOR = SOMEONE
META_START
COMMENT a camera
TIME_SYSTEM = UTC
PARTICIPANT_1 = THEM
PARTICIPANT_2 = US
MODE = SEQUENTIAL
PATH = 1,2
ANGLE_TYPE = RADEC
REFERENCE_FRAME = EME2000
META_STOP
DATA_START
ANGLE_1 = 2027-060T01:00:00 350.5
ANGLE_1 = 2027-060T00:00:00 10.25
MAG     = 2027-060T00:00:00 3.1
ANGLE_2 = 2027-060T00:00:00 -2.5
ANGLE_2 = 2027-060T01:00:00 1.5
RANGE   = 2027-060T00:00:00 12.5
DATA_STOP
"""
XML = """\
<n:tdm xmlns:n="urn:ccsds:schema:ndmxml" id="CCSDS_TDM_VERS" version="2.0"><header/><body><segment>
<metadata><TIME_SYSTEM>GPS</TIME_SYSTEM><PARTICIPANT_1>US</PARTICIPANT_1>
<PARTICIPANT_2>THEM</PARTICIPANT_2><ANGLE_TYPE>radec</ANGLE_TYPE>
<REFERENCE_FRAME>ICRF</REFERENCE_FRAME></metadata><data>
<observation><EPOCH>2027-03-01T00:00:18Z</EPOCH><ANGLE_1 units="deg">10.25</ANGLE_1></observation>
<observation><EPOCH>2027-03-01T00:00:18Z</EPOCH><ANGLE_2 units="deg">-2.5</ANGLE_2></observation>
<observation><EPOCH>2027-03-01T00:00:18Z</EPOCH><RANGE>12.5</RANGE></observation>
</data></segment></body></n:tdm>
"""


def with_keys(*lines):
    return KVN.replace("META_STOP", "\n".join([*lines, "META_STOP"]))


@pytest.mark.parametrize("text", [KVN, XML, KVN.lower(), KVN + KVN])
def test_the_same_measurement_however_it_is_written(text):
    found = parse_tdm(text)
    first = found.pointings[0]
    assert (found.observer.upper(), found.target.upper(), found.warnings) == ("US", "THEM", [])
    assert to_utc_s(first.time_tai_s) == parse_time("2027-03-01")
    assert (first.ascension_deg, first.declination_deg, first.range_m) == (10.25, -2.5, 12500)


@pytest.mark.parametrize(("applied", "expected"), [("NO", (10.5, 12000)), ("YES", (10.25, 12500))])
def test_a_correction_is_added_once(applied, expected):
    keys = "CORRECTION_ANGLE_1 = 0.25", "CORRECTION_RANGE = -0.5", f"CORRECTIONS_APPLIED={applied}"
    first = parse_tdm(with_keys(*keys)).pointings[0]
    assert (first.ascension_deg, first.range_m) == expected


@pytest.mark.parametrize(
    ("text", "range_m", "warning"),
    [
        (with_keys("RANGE_UNITS = s").replace(" 12.5", " 1e-4"), 29979.2458, ""),
        (with_keys("RANGE_MODULUS = 2.0e+23"), 12500, ""),
        (KVN.replace("1,2", "2,1,2"), 12500, "not as the round trip"),
        (with_keys("RANGE_UNITS = s").replace("1,2", "2,1,2"), None, "two-way ranges in 's'"),
        (with_keys("RANGE_UNITS = RU"), None, "in 'RU' are left out"),
        (with_keys("RANGE_MODULUS = 20"), None, "ambiguous"),
        (KVN.replace("00:00:00 12.5", "00:30:00 12.5"), None, "no angles of the same time"),
    ],
)
def test_a_range_is_used_only_where_it_is_a_distance(text, range_m, warning):
    found = parse_tdm(text)
    assert found.pointings[0].range_m == pytest.approx(range_m)
    assert warning in " ".join(found.warnings) and bool(warning) == bool(found.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (KVN.replace("RADEC", "AZEL"), "line 11: ANGLE_TYPE 'AZEL'.*use RADEC"),
        (KVN.replace("EME2000", "B1950"), "line 12: REFERENCE_FRAME 'B1950'"),
        (KVN.replace("REFERENCE_FRAME", "COMMENT"), "line 4: the segment has no REFERENCE_FRAME"),
        (KVN.replace("UTC", "SCLK"), "line 6: TIME_SYSTEM"),
        (KVN.replace("DATA_STOP", ""), "line 14: DATA_START has no DATA_STOP"),
        (KVN.replace(" 1.5", " 91"), "line 19: 91 deg cannot be a declination"),
        (KVN.replace(" 1.5", " nan"), "line 19: ANGLE_2 is 'nan', not a number"),
        (KVN.replace("01:00:00 1.5", "01:00:01 1.5"), "line 15: ANGLE_1 has no ANGLE_2"),
        (KVN + KVN.replace("THEM", "OTHER"), "line 25: .*'OTHER'.*its own file"),
        (KVN + KVN.replace("350.5", "351"), "line 36: ANGLE_1 differs.*line 15"),
        (KVN.replace("ANGLE_", "TROPO_"), "has no ANGLE_1"),
        (KVN.replace("1,2", "1,2,3"), "line 10: PATH"),
        (with_keys("CORRECTION_RANGE = 1"), "no CORRECTIONS_APPLIED"),
        (KVN.replace(" 12.5", " 37000"), "line 16: its range is 37,000 km"),
        (XML[:-30], "is not XML"),
    ],
)
def test_a_refusal_gives_the_file_the_line_and_the_cause(text, cause, tmp_path):
    (path := tmp_path / "seen.txt").write_text(text)
    with pytest.raises(InputError, match=rf"seen\.txt: .*{cause}"):
        groundsim.track(path, longitude_deg=110)


@pytest.mark.parametrize("frame", ["GCRF", "TOD"])
@pytest.mark.parametrize(("direction", "azimuth_deg"), [((0, -1, 0), 0), ((1, 0, 0), 90)])
def test_bearings_come_into_our_frame_as_astropy_has_it(frame, direction, azimuth_deg, tmp_path):
    """At longitude 0, R, T and N are the Earth's own x, y and z."""
    time_s = parse_time("2024-03-01 05:00")
    when = Time(time_s, format="unix")
    fixed = ITRS(CartesianRepresentation(direction * units.m), obstime=when)
    sky = fixed.transform_to((GCRS if frame == "GCRF" else TETE)(obstime=when))
    angles = enumerate((sky.ra.deg, sky.dec.deg), 1)
    data = "".join(f"ANGLE_{i} = {format_time(time_s)} {value}\n" for i, value in angles)
    text = KVN[: KVN.index("ANGLE_1")].replace("EME2000", frame) + data + "DATA_STOP"
    (path := tmp_path / "a.tdm").write_text(text, encoding="utf-16")
    warnings = []
    (row,) = read_sightings(path, 0, warnings.append)
    assert (row.azimuth_deg, row.elevation_deg) == pytest.approx((azimuth_deg, 0), abs=1e-3)
    assert ("as from a telescope" in " ".join(warnings)) == (azimuth_deg == 90)


def warnings_of(tmp_path, sightline, hours):
    data, rng = "", np.random.default_rng(0)
    for time_s in START_S + np.linspace(0, 3600 * hours, 25):
        x, y, z = sightline(time_s)[:3]
        angles = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        for i, value in enumerate(angles + rng.normal(0, 0.003, 2), 1):
            data += f"ANGLE_{i} = {format_time(time_s)} {value}\n"
    (tmp_path / "a.tdm").write_text(KVN[: KVN.index("ANGLE_1")] + data + "DATA_STOP")
    read_sightings(tmp_path / "a.tdm", 0, (warnings := []).append)
    return " ".join(warnings)


START_S = parse_time("2024-03-01")
SPAN_S = START_S, START_S + 2 * 86400


@pytest.mark.parametrize("hours", [4, 30])
@pytest.mark.parametrize(
    ("longitude_deg", "north_mps"), [(0, 0), (7, 0), (-40, 700), (88, 3), (-95, 3), (180, 50)]
)
def test_a_telescope_is_known_wherever_its_target_is(tmp_path, longitude_deg, north_mps, hours):
    state = orbit.on_station(START_S, longitude_deg)
    state[3:] = state[3:] * np.sqrt(1 - (north_mps / 3074.7) ** 2) + [0, 0, north_mps]
    target = orbit.Orbit(state, START_S, SPAN_S, 0.04)

    def sightline(time_s):  # from 35 deg north
        below = orbit.on_station(time_s, longitude_deg + 20)[:3] * 0.124
        return target.state_eci(time_s)[:3] - below - [0, 0, 3.64e6]

    assert "as from a telescope" in warnings_of(tmp_path, sightline, hours)


@pytest.mark.parametrize("hours", [4, 30])
@pytest.mark.parametrize(
    "state_rtn", [(0, -8e3, 0, 0, 0, 0), (0, 5e4, 4e3, 0.05, 0, 0), (5e3, 0, 0, 0, -0.73, 0.3)]
)
def test_a_neighbour_is_not_taken_for_a_telescopes_target(tmp_path, state_rtn, hours):
    ours = orbit.on_station(START_S, 0)
    theirs = orbit.absolute_state(ours, np.array(state_rtn))
    us, them = (orbit.Orbit(each, START_S, SPAN_S, 0.04) for each in (ours, theirs))
    assert not warnings_of(tmp_path, lambda t: them.state_eci(t) - us.state_eci(t), hours)

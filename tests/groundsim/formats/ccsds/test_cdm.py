import contextlib
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.common.errors import InputError
from tests.groundsim.formats.ccsds.one_cdm import read_cdm
from tests.groundsim.tools.pc.messages import QUICK_PASS, crossing, round_covariance


def as_xml(text):
    def element(match):
        units = f' units="{match[3]}"' if match[3] else ""
        return f"<n:{match[1]}{units}>\n{match[2]}\n</n:{match[1]}>"

    body = re.sub(r"(?m)^(\w+) = (.*?)(?: \[(.*)\])?$", element, text)
    body = re.sub(r"(?m)^COMMENT (.*)", r"<COMMENT>\1</COMMENT>", body)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<n:cdm xmlns:n="urn:ccsds">{body}</n:cdm>'


SAVED = {
    "plain": QUICK_PASS.encode(),
    "utf-16 and CRLF": QUICK_PASS.replace("\n", "\r\n").encode("utf-16"),
    "lower case": QUICK_PASS.lower().encode(),
    "tabs and blank lines": QUICK_PASS.replace(" = ", "\t=\t").replace("\n", "\n\n").encode(),
    "a title": ("Forwarded message\n" + QUICK_PASS).encode("utf-8-sig"),
    "no units": re.sub(r" \[.*\]", "", QUICK_PASS).encode(),
    "day of year": QUICK_PASS.replace("2027-03-04", "2027-063").encode(),
    "metres": QUICK_PASS.replace("7000.000000000000 [km]", "7000000 [m]").encode(),
    "radius in km": QUICK_PASS.replace("20 [m]", "0.02 km").encode(),
    "NaN where it does not matter": (QUICK_PASS + "SEDR = NaN [W/kg]\n").encode(),
    "xml": as_xml(QUICK_PASS).encode(),
    "xml resaved as utf-16": as_xml(QUICK_PASS).encode("utf-16"),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_reads_alike(tmp_path, form):
    (tmp_path / "a").write_bytes(SAVED[form])
    cdm = read_cdm(tmp_path / "a")
    assert (cdm.tca_s, cdm.radius_m) == (1804163400.25, 20)
    for body, state, sigma_m in zip(cdm.bodies, crossing(60, (50, 0, 0)), (30, 40), strict=True):
        np.testing.assert_allclose(body.state, state, rtol=0, atol=1e-6)
        np.testing.assert_allclose(body.covariance_rtn, round_covariance(sigma_m))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a conjunction data message"),
        (QUICK_PASS[: QUICK_PASS.index("OBJECT = OBJECT2")], "has 1 OBJECT sections"),
        (QUICK_PASS[: QUICK_PASS.rindex("CNDOT_NDOT")], "object 2 lacks CNDOT_NDOT"),
        (QUICK_PASS * 2, "line 65: a second message"),
        (QUICK_PASS + "X = 1\n", "line 64: X differs from that on line 37"),
        (QUICK_PASS.replace("7000.000000000000", "NaN"), "line 7: X is 'NaN"),
        (QUICK_PASS.replace("[km]", "[ft]"), "line 7: X is in 'ft'"),
        (QUICK_PASS.replace("EME2000", "TEME"), "line 6: REF_FRAME 'TEME'"),
        (QUICK_PASS.replace("EME2000", "ITRF", 1), "differ in REF_FRAME"),
        (QUICK_PASS.replace("2027-03-04", "03/04/2027"), "line 2: TCA: .*ambiguous"),
        (QUICK_PASS + "ORBIT_CENTER = MOON\n", "only Earth orbits"),
        (as_xml(QUICK_PASS)[:-5], "is not XML"),
        ('<!DOCTYPE cdm [<!ENTITY a "b">]><cdm>&a;</cdm>', "declares XML entities"),
        ("COMMENT\n" * 2**18, "larger than the limit of 1 MiB"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals_name_the_file_the_place_and_the_cause(tmp_path, text, cause):
    (tmp_path / "a.cdm").write_text(text)
    with pytest.raises(InputError, match=rf"a\.cdm: .*{cause}"):
        read_cdm(tmp_path / "a.cdm")


@given(st.sampled_from([QUICK_PASS, as_xml(QUICK_PASS)]), st.data())
def test_a_damaged_message_is_refused_or_finite(tmp_path_factory, text, data):
    start = data.draw(st.integers(0, len(text)))
    damage = data.draw(st.text("0e9.-<>=[]\n x", max_size=4))
    path = tmp_path_factory.getbasetemp() / "damaged.cdm"
    path.write_text(text[:start] + damage + text[start + data.draw(st.integers(0, 30)) :])
    with contextlib.suppress(InputError):
        for body in read_cdm(path).bodies:
            assert np.isfinite([*body.state, *body.covariance_rtn.ravel()]).all()


def test_the_standards_example_reads_alike_in_kvn_and_xml(outside_data):
    kvn, xml = (read_cdm(outside_data / f"ccsds/CDMExample1.{end}") for end in ("txt", "xml"))
    assert kvn.bodies[0].state[0] == pytest.approx(2570097.065)
    for first, second in zip(kvn.bodies, xml.bodies, strict=True):
        np.testing.assert_array_equal(first.state, second.state)
        np.testing.assert_array_equal(first.covariance_rtn, second.covariance_rtn)

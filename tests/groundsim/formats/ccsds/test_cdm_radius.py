"""Whose radius a message states, in its originator's wording."""

import pytest

from flight.common.errors import InputError
from tests.groundsim.formats.ccsds.one_cdm import read_cdm
from tests.groundsim.formats.ccsds.test_cdm import as_xml
from tests.groundsim.tools.pc.messages import QUICK_PASS

BARE = QUICK_PASS.replace("COMMENT HBR = 20 [m]\n", "")


def stating(one="", two="", header=""):
    text = BARE.replace("OBJECT = OBJECT1", f"{header}\nMISS_DISTANCE = 50\nOBJECT = OBJECT1")
    return text.replace("SAT 1\n", f"SAT 1\n{one}\n").replace("SAT 2\n", f"SAT 2\n{two}\n")


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.cdm").write_text(text)
        return read_cdm(tmp_path / "a.cdm")

    return read


@pytest.mark.parametrize("radii", [(10, 10), (15, 5)])
@pytest.mark.parametrize(
    "wording",
    [
        "COMMENT HBR = {} [m]",
        "COMMENT HBR={}",
        "COMMENT hbr {}m",
        "COMMENT HBR [m] = {}",
        "COMMENT Hard body radius: {} meters",
        "COMMENT Hard-Body Radius (m): {}",
        "COMMENT Hard Body Radius (HBR) = {} m",
        "COMMENT The hard body radius is {} m.",
        "COMMENT Operator Hard Body Radius = {}.00 [m]",
        "COMMENT Exclusion Volume Radius = {}.000000 [m]",
        "COMMENT EXCLUSION_VOLUME_RADIUS = {}e-3 [km]",
        "COMMENT Object radius in km = {}e-3",
        "COMMENT RADIUS = {}e-3 (km)",
        "COMMENT HBR = {} m (assumed)",
        "COMMENT HBR = {} [m] as the operator gave it",
        "HBR = {} [m]",
        "HARD_BODY_RADIUS = {}",
    ],
)
def test_the_radii_of_the_two_objects_are_added(read, wording, radii):
    text = stating(*map(wording.format, radii))
    for form in (text, as_xml(text)):
        cdm = read(form)
        assert (cdm.radius_m, cdm.radius_warning) == (pytest.approx(20), "")


EXCLUSION = "COMMENT EXCLUSION_VOLUME_RADIUS = 7 [m]"
TWENTY = {
    "the sum outranks the parts": stating(EXCLUSION, EXCLUSION, "COMMENT HBR = 20"),
    "the sum under each object": stating(*["COMMENT Combined HBR = 20"] * 2),
    "named in the header": stating(header="COMMENT Primary HBR = 15\nCOMMENT Secondary HBR = 5"),
    "numbered": stating(header="COMMENT HBR_OBJECT1 = 15\nCOMMENT Object 2 radius 5 m"),
    "above each OBJECT": BARE.replace("OBJECT = ", "COMMENT HBR = 10\nOBJECT = "),
    "a hard body outranks a volume": stating(*[f"{EXCLUSION}\nCOMMENT HBR = 10"] * 2),
    "an operator's zero is none": stating(
        "COMMENT Operator Hard Body Radius = 0.00 [m]\nCOMMENT Exclusion Volume Radius = 13",
        EXCLUSION,
    ),
    "other radii": stating(*["COMMENT Screening radius = 5 km\nCOMMENT HBR = 10"] * 2),
}


@pytest.mark.parametrize("case", TWENTY)
def test_words_and_place_tell_whose_radius_it_is(read, case):
    assert read(TWENTY[case]).radius_m == 20


def test_what_could_be_read_two_ways_is_said(read):
    assert "only object 1 has a radius" in read(stating("COMMENT HBR = 20")).radius_warning
    assert "of two kinds" in read(stating("COMMENT HBR = 13", EXCLUSION)).radius_warning
    assert read(stating(EXCLUSION)).radius_m is None
    assert read(stating(header="COMMENT Primary HBR = 15")).radius_m is None
    with pytest.raises(InputError, match="line 4: HBR differs from that on line 3"):
        read(stating(header="COMMENT HBR = 20\nCOMMENT HBR = 30"))
    with pytest.raises(InputError, match="HBR is in 'ft'"):
        read(stating(header="COMMENT HBR = 20 ft"))

"""Space-Track's flat records, against the KVN that they are made from."""

import csv
import io
import json
import re

import numpy as np
import pytest

import groundsim
from flight.common.errors import InputError
from tests.groundsim.formats.ccsds.one_cdm import read_cdm
from tests.groundsim.tools.pc.messages import QUICK_PASS


def flattened(text):
    record, prefix = {"COMMENT_SCREENING_OPTION": None}, ""
    for key, value, unit in re.findall(r"(?m)^(\w+) = (.*?)(?: \[(.*)\])?$", text):
        prefix = f"SAT{value[-1]}_" if key == "OBJECT" else prefix
        record |= {prefix + key: value} | ({f"{prefix}{key}_UNIT": unit} if unit else {})
    return record | {
        "SAT1_COMMENT_EXCLUSION_VOLUME_RADIUS": "Exclusion Volume Radius = 15.000000 [m]",
        "SAT2_COMMENT_EXCLUSION_VOLUME_RADIUS": "5",
    }


def as_csv(*records, **style):
    text = io.StringIO()
    csv.writer(text, **style).writerows([records[0], *(each.values() for each in records)])
    return text.getvalue()


RECORD = flattened(QUICK_PASS)
FORMS = {
    "json": json.dumps([RECORD]),
    "sorted, in lower case": json.dumps(RECORD, sort_keys=True, indent=1).lower(),
    "bare numbers": re.sub(r'"(\d+\.\d+(e.\d+)?)"', r"\1", json.dumps([RECORD])),
    "metres": json.dumps(RECORD | {"SAT1_X": "7000000", "SAT1_X_UNIT": "m"}),
    "fraction apart": json.dumps(RECORD | {"TCA": "2027-03-04 12:30:00", "TCA_FRACTION": "250"}),
    "csv": as_csv(RECORD, quoting=csv.QUOTE_ALL),
    "european csv": "Export\n" + as_csv(RECORD, delimiter=";").replace(".", ","),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_flat_record_reads_as_its_kvn(tmp_path, form):
    (tmp_path / "kvn").write_text(QUICK_PASS)
    (tmp_path / "flat").write_text(FORMS[form])
    kvn, flat = read_cdm(tmp_path / "kvn"), read_cdm(tmp_path / "flat")
    assert (flat.tca_s, flat.radius_m) == (kvn.tca_s, 20)
    for one, two in zip(kvn.bodies, flat.bodies, strict=True):
        np.testing.assert_array_equal(one.state, two.state)
        np.testing.assert_array_equal(one.covariance_rtn, two.covariance_rtn)


@pytest.mark.parametrize("write", [lambda *records: json.dumps(records), as_csv])
def test_every_message_of_a_download_is_assessed(tmp_path, write):
    path = tmp_path / "download"
    path.write_text(write(RECORD, RECORD | {"SAT2_X": "7000.1"}))
    assert [round(each.miss_m) for each in groundsim.pc(path).conjunctions] == [50, 100]
    path.write_text(write(RECORD, RECORD | {"SAT2_X": ""}))
    with pytest.raises(InputError, match="message 2: object 2 lacks X"):
        groundsim.pc(path)


def test_the_public_summary_is_told_from_a_message(tmp_path):
    (tmp_path / "a").write_text('[{"TCA": "2027-03-04", "MIN_RNG": "50", "SAT_1_ID": "1"}]')
    with pytest.raises(InputError, match="public summary"):
        read_cdm(tmp_path / "a")

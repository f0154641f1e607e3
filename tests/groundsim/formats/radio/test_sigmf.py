"""The sigmf library is the authority: it writes what we read and reads what we write."""

import json

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st

from flight.common.errors import InputError
from flight.interface.inputs import RadioCapture
from groundsim.formats.radio.sigmf import read_recording, write_capture

PARTS = np.random.default_rng(0).integers(0, 100, (50, 2, 2))
SAMPLES = (PARTS[..., 0] + 1j * PARTS[..., 1]).T.astype(np.complex64)
WHOLE = {"core:datatype": "ci16_le", "core:sample_rate": 2e6, "core:num_channels": 2}
STORED = PARTS.astype("<i2").tobytes()


def save(folder, data=STORED, whole=(), encoding="utf-8", **sections):
    (folder / "r.sigmf-data").write_bytes(data)
    path = folder / "r.sigmf-meta"
    path.write_text(json.dumps({"global": WHOLE | dict(whole), **sections}), encoding)
    return path


def samples_in(path):
    return np.hstack([each.read(0, 10**6) for each in read_recording(path).stretches])


@pytest.mark.parametrize(
    ("datatype", "stored"),
    [("cf32_le", "<f4"), ("cf64_be", ">f8"), ("ci16_le", "<i2"), ("ci16_be", ">i2"),
     ("ci32_le", "<i4"), ("cu16_le", "<u2"), ("ci8", "i1"), ("cu8", "u1")],
)  # fmt: skip
def test_each_type_reads_as_the_library_reads_it(tmp_path, datatype, stored):
    data = (PARTS - 50).astype(stored).tobytes()
    path = save(tmp_path, data, {"core:datatype": datatype}, captures=[], annotations=[])
    assert (samples_in(path) == sigmf.fromfile(path, autoscale=False).read_samples().T).all()


def test_the_library_validates_and_reads_what_we_write(tmp_path):
    capture = RadioCapture(1.8e9, 2e6, 1.4e9, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), SAMPLES)
    first, second = (write_capture(capture, tmp_path) for _ in range(2))
    assert first != second and len(list(tmp_path.iterdir())) == 4
    theirs = sigmf.fromfile(second)
    theirs.validate()
    assert (theirs.read_samples().T == SAMPLES).all()
    assert theirs.get_global_field("lookout:source_angle_deg") == pytest.approx(90)
    theirs.archive(tmp_path / "packed.sigmf")
    for path in (first, first.with_suffix(""), first.with_suffix(".sigmf-data"), "packed.sigmf"):
        assert (samples_in(tmp_path / path) == SAMPLES).all()


def test_metadata_saved_as_utf_16_with_a_rate_in_quotes(tmp_path):
    path = save(tmp_path, whole={"core:sample_rate": "2.4e6"}, encoding="utf-16")
    assert read_recording(path).sample_rate_hz == 2.4e6


def test_headers_and_trailers_in_another_file_are_skipped(tmp_path):
    (tmp_path / "raw.iq").write_bytes(b"abc" + STORED[:160] + b"defgh" + STORED[160:] + b"z")
    captures = [{"core:sample_start": s, "core:header_bytes": n} for s, n in ((0, 3), (20, 5))]
    whole = {"core:dataset": "raw.iq", "core:trailing_bytes": 1}
    assert (samples_in(save(tmp_path, b"", whole, captures=captures)) == SAMPLES).all()


def test_only_a_gap_or_a_retuning_divides_a_recording(tmp_path):
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e9},
        {"core:sample_start": 10, "core:frequency": 1e9},
        {"core:sample_start": 20, "core:frequency": 2e9},
        {"core:sample_start": 30, "core:frequency": 2e9, "core:global_index": 99},
    ]
    stretches = read_recording(save(tmp_path, captures=captures)).stretches
    assert [(each.first, each.carrier_hz) for each in stretches] == [(0, 1e9), (20, 2e9), (30, 2e9)]


@pytest.mark.parametrize(
    ("seconds", "firsts"),
    [
        (("00.0", "00.5", "06.0"), [0, 20]),
        (("00", "00", "06"), [0, 20]),
        (("00.000", "00.520", "00.990"), [0]),  # a computer's clock, read as each buffer came
        (("00", "00", "01"), [0]),
        (("00", "soon", "01"), [0]),
    ],
)
def test_a_gap_may_show_only_in_the_captures_times(tmp_path, seconds, firsts):
    captures = [
        {"core:sample_start": 10 * n, "core:datetime": f"2027-03-01T00:00:{second}Z"}
        for n, second in enumerate(seconds)
    ]
    path = save(tmp_path, whole={"core:sample_rate": 20}, captures=captures)
    assert [each.first for each in read_recording(path).stretches] == firsts


def test_the_carrier_outlasts_a_gap(tmp_path):
    captures = [{"core:frequency": 1e9}, {"core:sample_start": 20, "core:global_index": 99}]
    stretches = read_recording(save(tmp_path, captures=captures)).stretches
    assert [each.carrier_hz for each in stretches] == [1e9, 1e9]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"whole": {"core:num_channels": 1}}, "two interleaved channels"),
        ({"whole": {"core:datatype": "rf32_le"}}, "not a complex type"),
        ({"whole": {"core:sample_rate": 0}}, "core:sample_rate"),
        ({"whole": {"core:sha512": "00"}}, "cut short or damaged"),
        ({"whole": {"core:dataset": "gone.iq"}}, "gone.iq: cannot be read"),
        ({"data": STORED[:-3]}, "cut short: it ends 5 bytes into sample 49"),
        ({"data": b""}, "is empty"),
        ({"annotations": [{"core:sample_count": 60}]}, "cut short: it has 50 samples of 60"),
    ],
)
def test_refusals_name_the_cause(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(save(tmp_path, **changes))


VALUES = st.one_of(st.integers(-1, 60), st.floats(), st.text(max_size=4), st.none())
GLOBAL_KEYS = st.sampled_from(["core:offset", "core:trailing_bytes", "core:dataset"])
SEGMENT_KEYS = st.sampled_from(["core:sample_start", "core:header_bytes", "core:global_index"])


@pytest.mark.slow
@given(
    whole=st.dictionaries(GLOBAL_KEYS, VALUES, max_size=1),
    captures=st.lists(st.dictionaries(SEGMENT_KEYS, st.sampled_from([0, 8, 16, 800])), max_size=3),
)
def test_any_metadata_is_refused_or_gives_only_the_files_samples(tmp_path_factory, whole, captures):
    path = save(tmp_path_factory.mktemp("r"), whole=whole, captures=captures)
    try:
        samples = samples_in(path)
    except InputError as error:
        assert str(path.parent) in str(error)
    else:
        assert np.isin(samples, SAMPLES).all()

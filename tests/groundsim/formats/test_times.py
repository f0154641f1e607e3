from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.common.errors import InputError
from groundsim.formats.times import format_time, parse_time

moments = st.datetimes(datetime(1957, 1, 1), datetime(2150, 1, 1), timezones=st.just(UTC)).map(
    lambda moment: moment.replace(microsecond=0)
)
PATTERNS = [
    "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S", "%Y-%jT%H:%M:%S.%f", "%Y:%j:%H:%M:%S",
    "%Y%m%dT%H%M%SZ", "%Y/%m/%d %H:%M:%S UTC", "%d %b %Y %H:%M:%S", "%d.%m.%Y %H:%M:%S,000",
    "%B %d, %Y %I:%M:%S %p", "%Y-%b-%d %H:%M:%S", "%Y/%j %H:%M:%S",
]  # fmt: skip


@given(moments)
def test_usual_spellings_agree_with_the_standard_library(moment):
    for pattern in PATTERNS:
        assert parse_time(moment.strftime(pattern)) == moment.timestamp(), pattern


@given(moments, st.integers(-12 * 4, 14 * 4))
def test_offsets_are_taken_out(moment, quarters):
    local = moment.astimezone(timezone(timedelta(minutes=15 * quarters)))
    assert parse_time(local.isoformat()) == moment.timestamp()
    assert parse_time(local.strftime("%Y-%m-%d %H:%M:%S %z")) == moment.timestamp()


@given(st.floats(-4e8, 5e9), st.integers(0, 4))
def test_formatting_rounds_and_reads_back(time_s, decimals):
    assert abs(parse_time(format_time(time_s, decimals)) - time_s) <= 0.51 * 10**-decimals


@given(st.text("0123456789-:/.TZ +apm", max_size=25) | st.text(max_size=25))
def test_any_text_is_a_plausible_time_or_an_input_error(text):
    with suppress(InputError):
        assert -3e9 < parse_time(text) < 8e9


def test_edges_of_the_calendar():
    assert parse_time("31/01/2027") == parse_time("1/31/2027") == parse_time("2027-031")
    assert parse_time("2016-12-31T23:59:60Z") == parse_time("2016-12-31 24:00")
    assert format_time(parse_time("2027-12-31T23:59:59.96"), 1) == "2028-01-01T00:00:00.0Z"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/2027", "day or the month"),
        ("03/04/27 10:00", "two-digit year"),
        ("46450.5", "bare number"),
        ("2027-03-04 10:00 EST", "EST is not UTC"),
        ("2027-02-29", "day is out of range"),
        ("2027-366", "no day 366"),
        ("2027-03-04T24:01", "time of day"),
        ("2027-03-04T10:00+25:00", "offset"),
        ("0227-03-04", "year"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_time(text)

"""The time of a table's rows in its many forms, and tables of several objects."""

import pytest

from flight.common.errors import InputError
from groundsim.formats.tables.observations import read_one_object
from groundsim.formats.tables.reader import Column, TableText
from tests.astropy_time import Time

WHEN = Time("2027-03-04T13:05:07.5")
COLUMNS = (Column("time", "time", aliases=("epoch", "date", "utc")), Column("range_m"))


def read(text):
    return read_one_object(TableText("seen", text), COLUMNS, [].append)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ('"Time (UTCG)"', "4 Mar 2027 13:05:07.500"),
        ("Date;Time", "2027-03-04;13:05:07.5"),
        ("Time (UTC);Date", "1:05:07.5 PM;4.3.2027"),
        ("DATE-OBS;UT", "2027-03-04 00:00:00;13:05:07,5"),
        ("Year;Month;Day;Hour;Min;Sec", "2027;3;4;13;5;7.5"),
        ("mjd", WHEN.mjd),
        ("MJD_UTC", str(WHEN.mjd).replace(".", ",")),
        ("Time (ModJDate)", WHEN.mjd),
        ("date;MJD-OBS", f"2027-03-04;{WHEN.mjd}"),
        ("time;mjd", "2027-03-04T13:05:07.5Z;61468.5"),
        ("JD", WHEN.jd),
        ("Julian Date", WHEN.jd),
        ("Epoch (JD)", WHEN.jd),
        ("unix_time_s", WHEN.unix),
    ],
)
def test_each_form_of_time_agrees_with_astropy(headings, cells):
    table = read(f"Report\n{headings};Range (km)\n{cells};5\n")
    assert (table["time"][0], table["range_m"][0]) == (pytest.approx(WHEN.unix, abs=1e-4), 5000)


def test_the_statistics_below_an_stk_report_are_not_rows():
    row = "4 Mar 2027 13:05:07.500,5\n"
    text = f'"Time (UTCG)","Range (km)"\n{row}\n"Global Statistics"\n"Min Range",{row}'
    assert len(read(text)) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mjd,range_m\n2461468.5,5", r"line 2, column 1 \(mjd\): .* not a modified Julian date"),
        ("time range_m\n2027-03-04 5", "separate the cells with commas"),
        ("jd,range_m\n61468.5,5", "not a Julian date"),
        ("mjd_tt,range_m\n61468.5,5", "no column time"),
        ("Time (TAIG),range_m\n4 Mar 2027 13:05:07,5", "'taig' is not known"),
        ("date,time,range_m\n2027-03-04,,5\n2027-03-04,13:05,5", "line 2.* time of day is empty"),
        ("date,Uhrzeit,range_m\n2027-03-04,13:05,5", "'Uhrzeit' looks like the time of day"),
    ],
)
def test_a_time_that_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def labelled(heading, labels):
    rows = (f"2027-03-04 0{hour}:00,{label},5" for hour, label in enumerate(labels))
    return "\n".join([f"time,{heading},range_m", *rows])


@pytest.mark.parametrize("heading", ["object", "Target Name", "NORAD_CAT_ID", "track id", "id"])
def test_two_objects_are_never_blended(heading):
    with pytest.raises(InputError, match=r"seen: holds 2 objects.*'A', 'B'"):
        read(labelled(heading, "ABAB"))
    assert len(read(labelled(heading, "AaA"))) == 3


def test_numbered_rows_are_one_object():
    assert len(read(labelled("id", "1234"))) == 4

"""Dates, calendar years and units of age."""

import pytest

from mendp import InputError
from tests.records.helpers import lives


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2015/03/01", "2015/3/31"),
        ("01/03/2015", "31/03/2015"),
        ("3/1/15", "3/31/15"),
        ("1.3.2015", "31.3.2015"),
        ("01-03-2015", "31-03-2015"),
        ("01-Mar-15", "31-MAR-15"),
        ("01MAR2015", "31MAR2015"),
        ("March 1st, 2015", "Tuesday, March 31, 2015"),
        ("1. März 2015", "31. Mrz 2015"),
        ("1er mars 2015", "31 mars 2015"),
        ("1 de marzo de 2015", "31 mrt 2015"),
        ("2015年3月1日", "2015년 3월 31일"),
        ("2015-03-01T13:30:00Z", "2015-03-31T15:30:00+02:00"),
        ("3/1/2015 1:30 PM", "3/31/2015 13:30:00"),
        ("2015-04", "May 2015"),
        ("42064", "2015-03-31 00:00:00"),
    ],
)
def test_spellings_of_a_date(read, first, second):
    assert read(f"Installed;Failed\n{first};{second}", unit="days").time == pytest.approx([30], abs=1e-8)


def test_ages_are_converted_to_the_unit_of_the_problem(read):
    assert lives(read("Age (months) / 18", unit="years")) == "1.5"
    assert lives(read("Start,End / 2000,2002", installed="Start", unit="months")) == "24"
    assert lives(read("Hours (x1000) / 18", unit="years")) == "2.0534"


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("Hours (x1000) / 18", "hours", "18000"),
        ("Distance ('000 km) / 18", "km", "18000"),
        ("Cycles to failure (10^3) / 18", "cycles", "18000"),
        ("Age in hundreds of hours,entry / 18,2", "hours", "200|1800"),
        ("Installed (1000 km),Removed (1000 km) / 2,20", "km", "18000"),
        ("Hours (x1000) / 18", None, "18"),
        ("Hours (x1000) / 18", "thousand hours", "18"),
        ("Hours at 1000 rpm / 18", "hours", "18"),
        ("Hours at 100 / 18", "hours", "18"),
        ("Hours at 300 K / 18", "hours", "18"),
    ],
)
def test_a_multiple_of_the_unit(read, text, unit, expected):
    assert lives(read(text, unit=unit)) == expected


def test_nines_in_the_time_of_day_are_no_missing_date(read):
    text = "Installed,Failed / 2015-01-01,2015-01-31 23:59:59.9999999 / 2015-01-01,31.12.9999"
    assert lives(read(text, unit="days", until="2015-03-02")) == "31 60+"


@pytest.mark.parametrize("never", ["9999", "2099"])
def test_a_year_that_stands_for_none(read, never):
    text = f"Year installed,Year removed / 1962,2004 / 1981,{never}"
    with pytest.raises(InputError, match="until ="):
        read(text)
    assert lives(read(text, until=2020)) == "39+ 42"


@pytest.mark.parametrize(
    "rows",
    [
        "1962,2004 / 198,2011 / 1970,1999",
        "1962,2004 / 1981,20111 / 1970,1999",
        "2015-01-01,2019-01-01 / 0215-01-01,2019-01-01",
        "2015-01-01,2019-01-01 / 1753-01-01,2019-01-01",
        "2015-01-01,2019-01-01 / 2015-01-01,2919-01-01",
    ],
)
def test_a_slip_gives_no_life_of_centuries(read, rows):
    with pytest.raises(InputError, match=r"line 3: .* must be a (year|date)"):
        read(f"Installed,Removed / {rows}")


def test_ends_that_cannot_have_been_seen_have_a_note(read):
    assert "in the future" in " ".join(read("Installed,Failed / 2015-01-01,2089-01-01").notes)
    text = "Installed,Failed / 2015-01-01,2019-01-01 / 2015-01-01,"
    assert "after `until`" in " ".join(read(text, until="2018-01-01").notes)
    assert read(text, until="2019-01-01", unit="years").notes == ()


@pytest.mark.parametrize("age", ["6m", "6m 30s", "6 months 2 years", "2y 6km"])
def test_units_in_a_cell_that_are_unclear(read, age):
    with pytest.raises(InputError, match="line 2"):
        read(f"Age / {age}")

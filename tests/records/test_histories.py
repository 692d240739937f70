"""Tables in which the rows of one asset are its history."""

import pytest

from mendp import InputError
from tests.records.helpers import lives


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Asset,Days,Status / B,8,S / A,7,F / A,9,S / A,3,F", {}),
        ("Asset,Days between failures,Status / A,3,F / A,4,F / A,2,S / B,8,S", {}),
        ("Asset,Days,Status / A,3,F / ,7,F / ,9,S / B,8,S", {}),
        ("id,start,stop,event / A,0,3,1 / A,3,7,1 / A,7,9,0 / B,0,8,0", {}),
        (
            "Asset,Installed,Failed / A,2020-01-01,2020-01-04 / A,2020-01-01,2020-01-08"
            " / A,2020-01-01, / B,2020-01-02,",
            {"until": "2020-01-10"},
        ),
        ("Asset,Installed,Removed,Status / A,100,103,F / A,103,107,F / A,107,109,S / B,5,13,S", {}),
    ],
)
def test_ways_to_write_a_history(read, text, keys):
    records = read(text, repairs="kijima-2", unit="days", **keys)
    start, end = records.ages("minimal")
    assert [*zip(records.asset, start, end, records.failed, strict=True)] == [
        ("A", 0, 3, True),
        ("A", 3, 7, True),
        ("A", 7, 9, False),
        ("B", 0, 8, False),
    ]


def test_until_ends_a_log_that_has_failures_alone(read):
    text = "Asset,Installed,Failed / A,2020-01-01,2020-01-04 / A,2020-01-01,2020-01-08"
    assert lives(read(text, repairs="minimal", unit="days", until="2020-01-10")) == "3 7 9+"


def test_only_a_removal_renews_under_perfect_repair(read):
    text = "Asset,Hours,Status / A,3,Failed / A,4,Inspected / A,7,Preventive / A,9,Failed"
    assert read(text, repairs="perfect").ages("perfect")[1].tolist() == [3, 4, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Hour meter / 13/01/2020,400 / 02/05/2020,900 / 01/11/2020,1250", "`repairs`"),
        ("Rego,Odometer / XK1,400 / XK1,900 / QZ7,300 / QZ7,1250", "asset = 'Rego'"),
        ("Serial,Hours / A,4 / A,4 / B,9 / B,9 / C,7 / C,7", "lines of one work order"),
    ],
)
def test_rows_that_may_be_of_one_asset(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, asset="").failures == text.count(" / ")


@pytest.mark.parametrize(
    "text",
    [
        "Date,Odometer / 2020-05-13,400 / 2020-01-02,900 / 2020-11-01,1250",
        "Brand,Odometer / A,300 / B,400 / A,900 / B,1250",
    ],
)
def test_lives_that_are_only_sorted_are_no_history(read, text):
    assert read(text).failures == text.count(" / ")

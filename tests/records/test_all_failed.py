"""Every row is taken as a failure only where no other column speaks against that."""

import pytest

from mendp import InputError
from tests.records.helpers import lives


@pytest.mark.parametrize(
    ("header", "failed", "survived"),
    [
        ("Condition", "Bad", "Good"),
        ("RAG", "Red", "Green"),
        ("Seen", "Cracked", "No defect"),
        ("Comments", "seized", "still running at audit"),
        ("Serviceable", "U/S", "S"),
    ],
)
def test_words_that_may_be_outcomes(read, header, failed, survived):
    table = f"Hours,{header} / 5,{failed} / 7,{survived} / 12,{failed}"
    with pytest.raises(InputError, match="failed_when"):
        read(table)
    assert lives(read(table, event=header, failed_when=[failed])) == "5 7+ 12"
    assert lives(read(table, event="")) == "5 7 12"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Hours,Z / 5,p / 7,q / 20,r / 20,r / 20,r", "share the greatest age"),
        ("Hours,Date out / 5,2023-03-13 / 7,", "event = 'Date out'"),
        ("Hours,Percent failed / 10,2 / 20,7 / 50,18 / 100,35 / 200,58", "by age"),
        ("Time,R(t) / 1,0.98 / 2,0.93 / 5,0.82 / 10,0.65 / 20,0.42", "by age"),
        ("Years,Cum / 1,2% / 2,7% / 4,18% / 8,35% / 16,58%", "by age"),
        ("Hours,Wear / 100,0.2 / 200,0.45 / 300,0.6 / 400,0.9 / 500,1.3", "by age"),
        ("Age,Retirements,Exposures / 1,2,500 / 2,5,480 / 3,11,430 / 4,19,370 / 5,25,300", "At risk"),
        ("Months,Claims / 1,2 / 3,5 / 7,11", "count = 'Claims'"),
        ("Hours,Tally / 5,1 / 7,1 / 12,30 / 13,2", "count = 'Tally'"),
        ("Cycles / 5 / 7 / 12" + " / 1000" * 5, "5 units share the greatest age"),
        ("Cycles,Qty / 5,1 / 7,2 / 12,1 / 1000,93", "93 units share the greatest age"),
        (
            "Hours,Z" + "".join(f" / {age},{f'seen {age}' * (age < 12)}" for age in range(1, 22)),
            "differ in age",
        ),
        ("Tag,Current age / a,5 / b,7", "have not failed"),
        ("Installed,Planned replacement / 2015-01-01,2025-01-01", "have not failed"),
        ("days,fail / 186,5 / 606,16 / 902,12 / 1077,18 / 1209,2", "`count`"),
    ],
)
def test_rows_that_may_be_no_single_failures(read, table, message):
    with pytest.raises(InputError, match=message):
        read(table)


@pytest.mark.parametrize(
    "table",
    [
        "Hours,Maker / 5,SKF / 7,FAG / 12,SKF / 13,FAG / 21,SKF",
        "rownames,Hours / 1,5 / 2,7 / 3,12 / 4,13 / 5,21",
        "Hours,Lubrication / 5,Poor / 7,Good / 12,Poor / 13,Good / 21,Good",
        "Hours to failure,Condition / 5,Bad / 7,Good / 12,Bad / 13,Good / 21,Good",
        "Hours,F(t) / 5,0.13 / 7,0.31 / 12,0.5 / 13,0.69 / 21,0.87",
        "Hours,Load % / 5,95 / 7,90 / 12,70 / 13,65 / 21,40",
        "Hours,Remarks / 5, / 7,noisy / 12, / 13, / 21,wet",
        "Hours,Last repair / 5, / 7,2020-01-01 / 12, / 13, / 21,2021-01-01",
        "Hours to failure,Repair cost / 5,0 / 7,300 / 12,0 / 13,0 / 21,450",
        "Hours,Downtime / 5,1 / 7,1 / 12,30 / 13,2 / 21,1",
    ],
)
def test_other_columns_leave_the_failures_as_they_are(read, table):
    assert lives(read(table)) == "5 7 12 13 21"


@pytest.mark.parametrize(
    ("header", "first", "second", "none"),
    [
        ("Repair cost", "300", "450", ""),
        ("Downtime (h)", "1", "7.5", "0.0"),
        ("Claim no.", "CL-7", "CL-9", "-"),
        ("Findings", "crack at weld", "pitting", ""),
    ],
)
def test_survivors_that_only_a_blank_or_a_zero_shows(read, header, first, second, none):
    table = f"Hours,{header} / 5,{first} / 7,{none} / 12,{second} / 13,{none}"
    with pytest.raises(InputError, match="is empty or 0 in some rows"):
        read(table)
    assert (lives(read(table, event=header)), read(table, event="").failures) == ("5 7+ 12 13+", 4)


def test_a_column_with_gaps_has_a_note(read):
    assert "'Repair cost' is empty or 0" in read("Hours,Repair cost / 5,300 / 7,0 / 12,450").notes[0]


@pytest.mark.parametrize(
    "table",
    [
        "Hours / 5 / 7* / 12",
        "Hours / 5 / 7 (S) / 12",
        "Hours,Status / -----,------ / 5,F / 7,S / 12,F",
        "Time,Status / [h],- / ---,--- / 5,F / 7,S / 12,F",
        "Time,Status / h,- / 5,F / 7,S / 12,F",
        "hours,event / 5,failure / 7,right / 12,failure",
        "Hours,Result / 5,Fail / 7,Pass / 12,NOK",
    ],
)
def test_other_ways_to_show_a_survivor(read, table):
    records = read(table)
    assert (lives(records), records.unit) == ("5 7+ 12", "hours")

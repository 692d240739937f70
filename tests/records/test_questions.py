"""Tables that may mean two things. Each is refused with the key that settles it, or read with a note."""

import datetime

import pytest

from mendp import InputError
from tests.records.helpers import lives


@pytest.mark.parametrize("header", ["No. of pumps", "Weight", "Pumps", "How many", "Pump qty", "Population"])
def test_what_may_be_a_count(read, header):
    text = f"Hours,Status,{header} / 410,Failed,1 / 620,Failed,2 / 755,Failed,1 / 1000,Suspended,93"
    with pytest.raises(InputError, match="count = "):
        read(text)
    assert (read(text, count=header).survivors, read(text, count="").survivors) == (93, 1)


HISTORY = (
    "Asset,Hours,Status / A,900,Failed / A,1700,Failed / A,3000,Running / B,1200,Failed / B,3000,Running"
)
DATES = "Asset,Install date,Removal date,Reason / A,2015-01-01,2019-01-01,Failed / B,2016-12-31,,"
ASKED = [
    ("Start,End,Frequency / 0,10,3 / 10,20,9", "after =", {"after": "Start", "by": "End"}, "0-10x3 10-20x9"),
    (
        "Start,End,Status / 0,10,F / 10,20,F / 0,20,S",
        "after =",
        {"after": "Start", "by": "End"},
        "0-10 10-20 20+",
    ),
    ("Start,End,Status / 3,10,F / 8,21,F / 20,20,S", "after =", {"by": "End"}, "3-10 20+ 8-21"),
    (
        "Start,End,Failed / 1962,2004,1 / 1981,2020,0",
        "installed =",
        {"installed": "Start", "removed": "End"},
        "39+ 42",
    ),
    (
        "Start year,End year / 1962,2004 / 1981,",
        "installed =",
        {"installed": "Start year", "until": 2020},
        "39+ 42",
    ),
    ("Start km,End km,Status / 100,400,F / 0,350,F", "installed =", {"installed": "Start km"}, "300 350"),
    ("Start km,End km,Status / 100,400,F / 0,350,F", "entry =", {"entry": "Start km"}, "350 100|400"),
    (
        "Start,End,Status / 500,810,F / 9000,9300,F / 20,340,F",
        "installed =",
        {"installed": "Start"},
        "300 310 320",
    ),
    ("From,To / 120,400 / 900,", "installed =", {"installed": "From", "until": 1000}, "100+ 280"),
    ("Age at installation,Age at failure / 2,9", "entry =", {"entry": "Age at installation"}, "2|9"),
    ("Inspection time,Failed / 5,1 / 9,0", "by =", {"by": "Inspection time"}, "0-5 9+"),
    ("End,Failed / 2004,1 / 2020,0", "`installed`", {"time": "End"}, "2004 2020+"),
    (DATES, "until =", {"until": datetime.date(2024, 12, 31)}, "4 8+"),
    (DATES.replace(",,", ",9999-12-31,"), "until =", {"until": "31 Dec 2024"}, "4 8+"),
    (DATES.replace(",,", ",NA,NA"), "until =", {"until": datetime.datetime(2024, 12, 31)}, "4 8+"),
    ("Installed,Failed / 01/02/2015,01/03/2015", "dates =", {"dates": "day-first", "unit": "days"}, "28"),
    ("Installed,Failed / 01/02/2015,01/03/2015", "dates =", {"dates": "month-first", "unit": "days"}, "1"),
    ("A,B / 2015-01-01,2019-01-01", "`installed`", {"installed": "A", "removed": "B"}, "4"),
    ("Hours,Reason / 410,Worn / 900,Planned", "failed_when =", {"failed_when": ["worn"]}, "410 900+"),
    ("Hours,Action / 410,Replaced / 900,Planned", "failed_when =", {"failed_when": "Replaced"}, "410 900+"),
    (
        "Hours,Status / 410,Not running / 900,Running",
        "failed_when =",
        {"failed_when": ["not running"]},
        "410 900+",
    ),
    ("time,status / 410,2 / 900,1", "`failed_when`", {"failed_when": [2]}, "410 900+"),
    ("time,event / 410,2 / 900,1", "failed_when =", {"failed_when": ["2"]}, "410 900+"),
    ("Time,Censor / 410,0 / 900,1", "censored =", {"censored": "Censor"}, "410 900+"),
    ("No.,Hours / 3,10 / 9,20 / 14,30 / 7,40", "count =", {"count": "No."}, "10x3 20x9 30x14 40x7"),
    ("No.,Hours / 1,10 / 1,20 / 2,30 / 2,40", "count =", {"count": "No."}, "10 20 30x2 40x2"),
    ("Asset,Hours,Failures / A,900,2 / B,700,3", "`repairs`", {"count": "Failures"}, "700x3 900x2"),
    ("Unit,Failure time,Censoring time / A,410,900", "time =", {"time": "Failure time"}, "410"),
    ("Hours at install,Hours / 100,400", "removed =", {"removed": "Hours"}, "300"),
    ("Hours,Last inspection / 400,300", "after =", {"after": ""}, "400"),
    ("Age,Tested,Failures / 5,20,0 / 9,10,3", "`by`", {"by": "Age"}, "5+x20 0-9x3 9+x7"),
    ("h,n,bad / 5,20,0 / 9,10,3", "time =", {"by": "h", "event": "bad", "count": "n"}, "5+x20 0-9x3 9+x7"),
    (
        "Hours,Cracked,Not cracked / 5,2,8",
        "`by`",
        {"by": "Hours", "event": "Cracked", "censored": "Not cracked"},
        "0-5x2 5+x8",
    ),
    ("Hours,Status,wt / 1,F,2 / 2,F,9 / 3,S,12", "count =", {"count": "wt"}, "1x2 2x9 3+x12"),
    ("Cycles,Remarks / 410, / 900,Run-out", '"" for a blank', {"failed_when": [""]}, "410 900+"),
    ("Hours,Order type / 410,PM01 / 900,PM02", "failed_when =", {"failed_when": ["PM01"]}, "410 900+"),
    ("Hours,Cens80 / 410,1 / 900,0", "event =", {"event": "Cens80"}, "410 900+"),
    ("Hours,Failure date / 410,2020-01-01 / 900,", "event =", {"event": "Failure date"}, "410 900+"),
    ("Hours,Failure code / 410,BRG / 900,", "event =", {"event": "Failure code"}, "410 900+"),
    ("Hours,Removed / 410,2020-01-01 / 900,", "event =", {"event": ""}, "410 900"),
    ("Hours,Pass/Fail / 410,F / 900,P", "failed_when =", {"failed_when": ["F"]}, "410 900+"),
    ("Hours,Mark / 410, / 900,+", "event =", {"event": "Mark", "failed_when": [""]}, "410 900+"),
    *(
        (f"Hours,Reason / 410,Failed / 900,{reason}", "failed_when =", {"failed_when": "Failed"}, "410 900+")
        for reason in ("Potential failure", "Failure prevention", "Leak test", "Failure of adjacent part")
    ),
    ("Site,Hours,Failures / North,900,2 / South,700,3", "count =", {"count": "Failures"}, "700x3 900x2"),
    ("Hours;Auftragsart / 410;PM01 / 900;PM02", "failed_when =", {"failed_when": ["PM01"]}, "410 900+"),
    ("Hours,Status / 410,F / 9999,S", "all nines", {"time": "Hours"}, "410 9999+"),
    ("km on,km off,Status / 10,420,F / 9,99999,S", "all nines", {"removed": "km off"}, "410 99990+"),
    (
        "Start date,End date / 2015-01-01,2015-01-03 / 2016-01-01,2016-01-02",
        "jobs or outages",
        {"installed": "Start date", "unit": "days"},
        "1 2",
    ),
    ("TSN,TSO / 4410,410", "time =", {"time": "TSO"}, "410"),
    (DATES.replace(",,", ",still running,"), "until =", {"until": "2024-12-31"}, "4 8+"),
    (
        "Installed,Removed,Gone / 2015-01-01,2019-01-01, / 2015-01-01,,2020-01-01",
        "until =",
        {"until": "2023-01-01", "removed": "Removed"},
        "4 8+",
    ),
    ("Failure number,Cumulative hours / 1,4 / 2,7 / 3,9", "`repairs`", {"asset": ""}, "4 7 9"),
    ("Repair no.,Miles / 1,4 / 2,7 / 3,9", "`repairs`", {"asset": ""}, "4 7 9"),
    ("Machine,Hours / A,4 / ,7 / B,2 / ,9", "`repairs`", {"asset": ""}, "2 4 7 9"),
    (HISTORY, "`repairs`", {"asset": ""}, "900 1200 1700 3000+ 3000+"),
    (HISTORY.replace("Asset", "Crusher"), "`repairs`", {"asset": ""}, "900 1200 1700 3000+ 3000+"),
    ("Serial No,Hours / 7,900 / 8,300 / 7,1700", "`repairs`", {"asset": ""}, "300 900 1700"),
    (
        "Unit,Installed,Failed / A,2011-01-01,2015-01-01 / A,2011-01-01,2019-01-01",
        "`repairs`",
        {"asset": ""},
        "4 8",
    ),
]


@pytest.mark.parametrize(("text", "named", "keys", "expected"), ASKED)
def test_an_unclear_table_names_the_key_that_settles_it(read, text, named, keys, expected):
    with pytest.raises(InputError, match=named):
        read(text)
    assert lives(read(text, **keys)) == expected


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("Hours,Cumulative failures,Suspensions / 1,2,0 / 2,5,3", {}, "running totals"),
        ("Hours,Failed,Survived / 1,2,90 / 2,3,80 / 3,1,70", {}, "running totals"),
        ("Failure time,Suspensions / 410,0 / 620,4", {}, "or a count"),
        ("Hours,Status / 900+,Failed", {}, "line 2: .* disagree"),
        ("Age,Unit / 18,months / 2,", {}, "line 3: its age has no known unit"),
        ("Age,Unit / 18,hours / 2,cycles", {}, "one unit"),
        ("Hours / 5 / 900?", {}, "line 3"),
        ("Pump,Failure 1,Failure 2,Total hours / A,100,400,1000", {}, "`repairs`"),
        ("Hours,Removal reason / 5,Worn / 6,Swap / 9,", {"event": "Removal reason"}, "failed_when ="),
        ("Hours / 5 / (900)", {}, r"line 3: .* as in 900\+"),
        ("Pump,Hours / A,5 / B,9 / Gesamtergebnis,14", {}, "line 4 looks like a total"),
        ("Hours / 5 / 9 / 2 / 7 / 4 / 27", {}, "line 7 looks like a total"),
        ("Failure times,Suspensions,From / 410,,3 / ,900,4", {"entry": "From"}, "`entry` has no place"),
        ("Hours,Failures,Suspensions,k / 4,2,3,7 / 9,1,5,8", {"count": "k"}, "`count` has no place"),
        ("Íàðàáîòêà;Îòêàç / 5;1", {}, "Save the file as UTF-8"),
        ("Age / 5:30", {}, "line 2"),
        ("Pump,Hours / A,5 / B,9 / MTBF,7", {}, "line 4 looks like a total"),
        ("Hours,Status,Hours,Status / 5,F,9,S", {}, "side by side"),
        ("Hours,Censoring / 5,Interval", {}, "line 2: it is interval censored"),
        ("Hours,At risk,Failures / 1,9,2 / 2,8,1", {}, "line 2: 'At risk' is greater"),
        ("Start,End,Failures,Suspensions / 0,6,5,1 / 6,*,2,7", {}, "line 3: it counts failures"),
        (
            "Installed,Removed,Gone / 2015-01-01,2019-01-01, / 2015-01-01,,2020-01-01",
            {"until": 2024},
            "'Gone'",
        ),
        ("km,Status / 5,F", {"unit": "years"}, r"`time` under \[units\]"),
        ("Installed,Failed / 2015-01-01,2019-01-01", {"unit": "km"}, "meter readings"),
        ("Installed,Failed / 2019-01-01,2015-01-01", {}, "line 2: 'Failed' is before 'Installed'"),
        ("Installed,Failed / 13/01/2015,01/13/2019", {}, "not in one order"),
        (
            "Installed,Failed / 2015-01-01,2019-02-30 / 2015-01-01,2019-02-03",
            {},
            "line 2: 'Failed' must be a date",
        ),
        ("Installed,Failed / 1900-01-01,2019-01-01", {}, "line 2: 'Installed' is empty"),
        (DATES.replace(",,", ",,Failed"), {"until": 2024}, "line 3: .* disagree"),
        (DATES, {"until": "01/02/2024"}, "day or its month first"),
        (DATES, {"until": datetime.date(2016, 1, 1)}, "line 3: .* later than `until`"),
        ("Hours / 5", {"until": 9}, "needs `installed`"),
        ("Asset,Failure date / A,2019-01-01", {}, "`installed`"),
        ("Last OK,Found failed / 9,5", {}, "line 2: the age at which it last worked"),
        ("Hours,Status / 5,Failed", {"failed_when": ["Broke"]}, "no word of `failed_when`"),
        ("Hours,Status,Mode / 5,Failed,", {"mode": "Mode"}, "line 2: .* gives no mode"),
        (HISTORY, {"asset": "Asset"}, "`repairs`"),
        (HISTORY, {"repairs": "some"}, "Choose from"),
        (
            "Asset,Hours,Status / A,900,F / A,800,F / A,1000,F / A,300,S",
            {"repairs": "perfect"},
            "no running age",
        ),
        ("Hours,Site / 5,North / 6,", {"covariates": {"Site": "North"}}, "line 3: 'Site' is empty"),
        ("Hours,Site / 5,North", {"covariates": {"Site": "Nroth"}}, "Did you mean"),
        ("Hours,Site / 5,North", {"covariates": ["Site"]}, "table of columns"),
    ],
)
def test_refusals(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Asset,Hours / A,900 / A,400 / A,700", "`repairs`"),
        ("start,stop,event / 0,5,1 / 3,9,0", "installed ="),
        ("Failure No.,Hours / 1,410 / 2,620 / 3,900", "`repairs`"),
        ("Age band,Failures,Survivors / 0 to 5,2,30 / 5 to 10,6,25", "working at its end"),
        ("log hours / 2.5 / 2.9", "logarithms"),
        ("Cumulative hours / 410 / 620 / 900", "`repairs`"),
        ("Total hours,Hours since overhaul / 4410,410", "time = 'Hours since overhaul'"),
        ("Hours,No. sold / 410,200 / 620,300", "'No. sold'. If one holds"),
        ("Hours,Status,Mode / 4,F,Seal / 6,F,Shaft / 9,S,", "mode = 'Mode'"),
        ("Hours,Status,Load / 4,F,20.5 / 6,F,30", "`covariates`"),
        ("Hours,Reason / 4,Breakdown / 6,", "taken as survivors"),
        ("Installed,Removed / 2015-01-01,2019-01-01", "all were taken as failures"),
        ("Age,Unit / 18,months / 2,years", "converted to years"),
    ],
)
def test_what_is_in_doubt_has_a_note(read, text, words):
    assert words in " ".join(read(text).notes)


def test_a_column_that_is_never_above_the_ages_may_be_their_start(read):
    starts, lengths = [500, 9000, 20, 7000, 3000, 8000, 1200, 4400], [310, 280, 450, 120, 390, 260, 330, 170]

    def table(others):
        rows = zip(others, starts, lengths, strict=True)
        return "Before,Odometer" + "".join(f" / {other},{start + length}" for other, start, length in rows)

    with pytest.raises(InputError, match="installed = 'Before'"):
        read(table(starts))
    assert read(table(starts), installed="Before", removed="Odometer").time.tolist() == lengths
    assert read(table(starts), time="Odometer").time[0] == 810
    for others in (starts[::-1], [start // 100 + 1 for start in starts]):
        assert read(table(others)).time[0] == 810

"""Tables as people keep them. Each is read right, or refused with the key that settles it."""

import datetime
import io
import zipfile

import openpyxl
import pytest

from mendp import InputError, read_records


def lives(records):
    """As R prints them: 5 failed, 5+ survived, 3-5 failed in between, 2|5 entered at 2, and 5x3 is three."""
    rows = zip(records.time, records.after, records.failed, records.entry, records.count, strict=True)
    return " ".join(
        f"{entry:.5g}|" * bool(entry)
        + f"{after:.5g}-" * bool(after < time)
        + f"{time:.5g}{'+' * (not failed)}"
        + f"x{count:g}" * bool(count != 1)
        for time, after, failed, entry, count in sorted(rows)
    )


@pytest.mark.parametrize(
    "header",
    [
        *(
            "Unit Qty",
            "No. Units",
            "No.",
            "Number",
            "# units",
            "#",
            "N",
            "Qty.",
            "QTY (pcs)",
            "Units",
            "Freq",
        ),
        *(
            "Number in State",
            "Number in group",
            "NumUnits",
            "n_items",
            "Stück",
            "Anzahl",
            "Quantité",
            "Sample size",
        ),
        *("Count of units", "Item count", "No of parts", "Nombre"),
    ],
)
def test_a_count(read, header):
    text = f"Hours,Status,{header} / 410,Failed,1 / 620,Failed,2 / 755,Failed,1 / 1000,Suspended,93"
    assert lives(read(text)) == "410 620x2 755 1000+x93"


@pytest.mark.parametrize("header", ["No. of pumps", "Weight", "Pumps", "How many", "Pump qty", "Population"])
def test_what_may_be_a_count(read, header):
    text = f"Hours,Status,{header} / 410,Failed,1 / 620,Failed,2 / 755,Failed,1 / 1000,Suspended,93"
    with pytest.raises(InputError, match="count = "):
        read(text)
    assert (read(text, count=header).survivors, read(text, count="").survivors) == (93, 1)


READ = [
    # Numbers that only number the rows.
    ("No.,Hours,Status / 1,410,F / 2,620,F / 3,900,S", "410 620 900+"),
    ("Unit No.,Hours,Status / 7,410,F / 2,620,F / 93,900,S", "410 620 900+"),
    ("No.,Hours / 1041,410 / 2207,620 / 118,900", "410 620 900"),
    ("Failure No.,Hours / 1,410 / 2,620 / 3,900", "410 620 900"),
    ("Failure number,Time to failure (h) / 1,410 / 2,620 / 3,900", "410 620 900"),
    # Two counts.
    ("Hours,Failures,Suspensions / 100,1,0 / 250,1,4 / 520,0,30", "100 250+x4 250 520+x30"),
    ("Time,No. failed,No. censored / 100,2, / 250,,4", "100x2 250+x4"),
    ("Age (months),Number of survivors,Number of failures / 1,0,2 / 2,5,1", "1x2 2+x5 2"),
    ("Cycles,Qty Failed,Qty Suspended / 100,1,1 / 250,1,0", "100+ 100 250"),
    ("Hours,Failed,Not failed / 100,3,0 / 250,1,7", "100x3 250+x7 250"),
    ("Hours,Failed,Still running / 100,2,98 / 200,3,95 / 300,1,94", "100x2 200x3 300+x94 300"),
    ("Stunden;Ausfälle;Zensiert / 100,5;2;0 / 250;1;4", "100.5x2 250+x4 250"),
    ("time,n.event,n.censor / 100,2,0 / 250,1,4", "100x2 250+x4 250"),
    ("Hours,Failures / 100,2 / 250,3 / 300,1", "100x2 250x3 300"),
    ("Hours,Number failed / 100,2 / 250,3", "100x2 250x3"),
    ("Hours,Failures / 100,1 / 250,0", "100 250+"),
    ("Hours,Failed,Withdrawn / 100,2,1 / 250,3,0", "100+ 100x2 250x3"),
    ("Hours,At risk,Failures / 100,20,2 / 250,15,1", "100+x3 100x2 250+x14 250"),
    ("time,n.risk,n.event / 100,9,1 / 250,8,1", "100 250+x7 250"),
    ("From,To,No. failing / 0,6,5 / 6,9,2 / 9,,7", "0-6x5 6-9x2 9+x7"),
    ("Age band,Failures / under 6,5 / 6 to 9,2 / Over 9,7", "0-6x5 6-9x2 9+x7"),
    # Two lists.
    ("Failure times,Suspensions / 410,900 / 620,900 / 755,", "410 620 755 900+ 900+"),
    ("failures,right_censored / 410,900 / NA,950", "410 900+ 950+"),
    ("Suspended (h),Failed (h) / 900,410 / ,620", "410 620 900+"),
    ("Failures,Survivors / 41,90 / 62,90", "41 62 90+ 90+"),
    ("Time to failure,Censoring time / 410,900 / 620,", "410 620 900+"),
    ("Unit,Hours at failure,Current hours / A,410, / B,,900", "410 900+"),
    ("Failure hours,Hours still running / 410,900 / 620,950", "410 620 900+ 950+"),
    ("Failure times,Suspensions,Remarks / 410,900,seal / 620,,", "410 620 900+"),
    # Marks on the ages.
    ("Hours / 410 / 900+ / 620", "410 620 900+"),
    ("900+ / 410 / 620", "410 620 900+"),
    ("Pump,Hours / A,410 / B,900 + / C,>950 / D,<100 / E,200-300", "0-100 200-300 410 900+ 950+"),
    ("Hours;Qty / 1.234,5+;3 / 410;1", "410 1234.5+x3"),
    ("Hours,Status / 410,Failed / 900+,", "410 900+"),
    ("Hours,Reason / 410,Un-scheduled / 620,Non scheduled / 900,Scheduled", "410 620 900+"),
    ("Hours to failure,Failure date / 410,2020-01-01 / 900,", "410 900"),
    ("Install date,Failed on,Retired on / 42005,43466, / 42005,,44927", "4 8+"),
    # Crosses, and kinds of censoring.
    ("Hours,Failed / 410,X / 900,", "410 900+"),
    ("Hours,Suspended / 410, / 900,x", "410 900+"),
    ("Equipment,Hours,Breakdown / A,410,X / B,900,", "410 900+"),
    ("Hours,Planned / 410, / 900,\u2713", "410 900+"),
    ("Hours,Inspected,Leak / 410,X, / 900,,X", "410 900"),
    ("Hours,Censoring,Count / 400,Left,2 / 400,Right,9 / 300,Exact,1", "300 0-400x2 400+x9"),
    ("Hours,Status / 400,Left-censored / 900,Right censored", "0-400 900+"),
    ("Years Lower,Years Upper,Censoring Indicator / 1,1,Left / 1,2,Interval / 2,2,Right", "0-1 1-2 2+"),
    ("Hours,Type / 400,Left / 900,Right", "400 900"),
    # Reports and logbooks.
    ("Hours,Status / 410,F / Hours,Status / 900,S", "410 900+"),
    ("Pump,Age,Failed / ,[months],(y/n) / A,18,y", "18"),
    ("Hours / 410:30 / 0:45", "0.75 410.5"),
    ('Run time,Status / "2 days, 1:30:00",F', "49.5"),
    ("ASSETNUM,INSTALLDATE,FAILDATE,WORKTYPE / A,2015-01-01,2019-01-01,PM", "4+"),
    ("Installed,Failed on,Retired on / 2015-01-01,2019-01-01, / 2015-01-01,,2023-01-01", "4 8+"),
    ("Previous change (h),Hours at failure / 5000,5410", "410"),
    ("Previous replacements,Hours at failure / 2,410", "410"),
    ("Serial,Hours / A,410 / ,620 / C,900", "410 620 900"),
    ("Specimen ID,Weight,Hours / A,2,410 / B,3,620", "410 620"),
    # Reasons.
    ("Asset,Hours,Removal reason / A,410,Breakdown / B,900,Preventive", "410 900+"),
    ("Asset,Hours,Reason / A,410,Bearing failure / B,900,Scheduled replacement / C,950,", "410 900+ 950+"),
    ("Equipment,Run hours,Work type / A,410,CM / B,900,PM", "410 900+"),
    ("P/N,TSN,Removal type / A,410,UNSCHEDULED / B,900,SCHEDULED", "410 900+"),
    ("Tag,Hours,Action / A,410,Corrective / B,900,Preventative", "410 900+"),
    ("Hours,Status,Reason / 410,Removed,Breakdown / 900,Removed,Planned / 950,In service,", "410 900+ 950+"),
    ("Hours,Status,Reason / 410,Failed,bearing / 900,Suspended,failure of the motor", "410 900+"),
    ("Hours,Status,Order type / 410,Closed,Emergency / 900,Closed,Planned", "410 900+"),
    (
        "Hours,Result / 410,Fail / 900,No fault found / 950,Did not fail / 990,End of test",
        "410 900+ 950+ 990+",
    ),
    ("Hours,Strategy / 410,Corrective / 900,Preventive", "410 900"),
    ("Betriebsstunden;Ausbaugrund / 410;Ausfall / 900;Geplant", "410 900+"),
    ("Heures;Motif / 410;Panne / 900;Préventif", "410 900+"),
    ("Hours,Labor hours,Downtime (h),Status / 410,2,8,Failed / 900,1,3,Running", "410 900+"),
    ("Hours,Failure mode / 410,Seal / 620,Bearing / 900,", "410 620 900+"),
    ("Hours,Cause / 410,Seal / 620,Bearing", "410 620"),
    # Weibull++, Minitab, JMP and R.
    ("State F or S,Time to F or S (hr),Subset ID 1 / F,410,A / S,900,A", "410 900+"),
    (
        "Number in State,Last Inspected,State F or S,State End Time / 5,0,F,6 / 2,6,F,9 / 7,9,S,9",
        "0-6x5 6-9x2 9+x7",
    ),
    ("Last Inspected (Hr),Time Failed (Hr) / 30,32 / 35,35", "30-32 35"),
    ("Start,End,Frequency / *,10,2 / 10,20,3 / 20,20,1 / 20,*,9", "0-10x2 10-20x3 20+x9 20"),
    ("Start Time,End Time,Count / ,6,5 / 6,9,2 / 9,,7", "0-6x5 6-9x2 9+x7"),
    ("Interval start,Interval end,Failures,Suspensions / 0,6,5,0 / 6,9,2,7", "0-6x5 6-9x2 9+x7"),
    ('"","left","right" / "1",NA,6 / "2",6,9 / "3",9,Inf / "4",4,NA', "4+ 0-6 6-9 9+"),
    ("L,R / 0,6 / 6,-1", "0-6 6+"),
    ("time1,time2 / NA,6 / 6,9 / 9,NA", "0-6 6-9 9+"),
    ("Part,Last OK,Found failed / A,100,200 / B,300,", "100-200 300+"),
    ("Lower bound (days),Upper bound (days) / 100,200 / 0,50", "0-50 100-200"),
    ("time\tevent / 1\t410\t1 / 2\t900\t0 / 3\t620\t1", "410 620 900+"),
    ("id,tstart,tstop,event / 1,0,5,1 / 2,3,9,0", "5 3|9+"),
    ("start,stop,event / 0,5,1 / 3,9,0 / 2,7,1", "5 2|7 3|9+"),
    ("Start age,End age,Failed / 0,5,1 / 3,9,0", "5 3|9+"),
    ("time,event,entry / 5,1,NA / 9,0,3", "5 3|9+"),
    # Units.
    ("Age,Unit / 18,months / 2,years / 1,Year", "1 1.5 2"),
    ("Life,UoM,Status / 48,h,F / 3,days,S", "2 3+"),
    ("Age / 18 months / 2 yrs / 3 years+", "1.5 2 3+"),
    ("Unit,Hours,Status / D,410,F / H,620,F", "410 620"),
    ("Entry (months),Age (years),Failed / 6,2,1 / 0,3,0", "0.5|2 3+"),
    # Dates, years and meters.
    ("Installed,Failed / 2015-01-01,2019-01-01", "4"),
    (
        "Tag,In service date,Failure date,Last seen / A,2015-01-01,2019-01-01, / B,2015-01-01,,2023-01-01",
        "4 8+",
    ),
    ("Start date,End date,Status / 2015-01-01,2019-01-01,F / 2015-01-01,2023-01-01,S", "4 8+"),
    ("DateInstalled,DateRemoved,Reason / 42005,43466,Failed", "4"),
    ("Install date,Removal date,Reason / 20150101,20190101,Failed", "4"),
    ("Einbaudatum;Ausbaudatum;Grund / 15.01.2015;15.01.2019;Defekt", "4"),
    ("Year installed,Year failed / 1962,2004 / 1975,2011", "36 42"),
    (
        "Odometer at install,Odometer at removal,Reason / 120000,168000,Failed / 0,20000,Planned",
        "20000+ 48000",
    ),
    ("Hours on,Hours off,Status / 1900,2050,F", "150"),
    ("Installed (km),Removed (km),Status / 100,400,F", "300"),
    ("Install date,Failure date,Hours,Status / 2015-01-01,2019-01-01,410,F", "410"),
    (
        "Installed,Last inspected,Found failed / 2015-01-01,2019-01-01,2023-01-01 / 2015-01-01,2019-01-01,",
        "4+ 4-8",
    ),
    (
        "Installed,Entry date,Failure date / 2011-01-01,2015-01-01,2019-01-01"
        " / 2015-01-01,2011-01-01,2019-01-01",
        "4 4|8",
    ),
    # Headers that are like those of another layout.
    ("Time to failure,Censored / 410,0 / 900,1", "410 900+"),
    ("Time to first failure,Status / 410,F / 900,S", "410 900+"),
    ("Hours at first failure,Status / 410,F / 900,S", "410 900+"),
    ("Age last seen,Failed / 410,1 / 900,0", "410 900+"),
    ("Time from installation,event / 410,1", "410"),
    ("Hours,Odometer,Landings,event / 410,5000,31,1", "410"),
    ("Start,Age at failure / 0,9 / 3,8", "3|8 9"),
    ("Cycles to failure,Reason / 5,worn / 9,noise", "5 9"),
    ("Install year,Last seen age,Failed / 1990,9,0", "9+"),
    ("Machine,Hours,Status / A,1,F / A,2,S / B,3,F / A,4,S", "1 2+ 3 4+"),
    ("Initial age,Age / 3,9", "3|9"),
    ("Units,Hours / 1,10 / 2,20 / 3,30 / 4,40", "10 20 30 40"),
    ("Hours,event,Failures / 10,1,2 / 20,0,3", "10 20+"),
    ("Hours,event,Number of repairs / 10,1,1 / 20,0,3 / 30,1,1", "10 20+ 30"),
    ("Hours,Failure reason / 10,seal / 20,shaft", "10 20"),
    ("Hours,Type,Order status / 10,Emergency,Closed / 20,Main,Open", "10 20"),
    ("Location,Hours / North,10 / South,20 / North,30", "10 20 30"),
    ("Installed,Failed / 1962,2004", "42"),
    ("Installed,Failure year,Reason / 1962,2004,Rust / 1970,2010, / 1970,2000,Planned", "30+ 40 42"),
    # One place, and one life after another.
    ("Asset,Installed,Failed / A,2011-01-01,2015-01-01 / A,2015-01-01,2023-01-01", "4 8"),
    ("Asset,Hours / A,900 / A,400 / A,700", "400 700 900"),
]


@pytest.mark.parametrize(("text", "expected"), READ)
def test_read_with_no_keys(read, text, expected):
    records = read(text)
    assert lives(records) == expected
    headers = text.split(" / ")[0].replace(";", ",").replace("\t", ",").replace('"', "").split(",")
    assert all(header in records.reading for header in headers if header != "900+")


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


def test_one_mode_has_many_spellings(read):
    text = "Hours,Mode / 1,Fuite é / 2,FUITE  e\u0301. / 3,B / 4,b / 5,Suspended"
    assert read(text, mode="Mode").modes == {"B": 2, "Fuite é": 2}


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


def workbook(path, rows, merged=(), stored=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for span in merged:
        book.active.merge_cells(span)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(b"<v />", b"<v></v>")
            for value in stored or ():
                content = content.replace(b"<v></v>", f"<v>{value}</v>".encode(), 1)
            target.writestr(name, content)
    return path


def test_a_workbook_with_dates_and_merged_cells(tmp_path):
    day = datetime.datetime
    rows = [["Pumps"], ["Installed", "Removed", "Reason"], [day(2015, 1, 1), day(2019, 1, 1), "Failed"]]
    rows += [[None, datetime.date(2023, 1, 1), None]]
    assert lives(read_records(workbook(tmp_path / "a.xlsx", rows, ["A1:C1", "A3:A4", "C3:C4"]))) == "4 8"
    with pytest.raises(InputError, match="line 2: 'Qty' is merged"):
        read_records(workbook(tmp_path / "a.xlsx", [["Hours", "Qty"], [5, 40], [7]], ["B2:B3"]))


def test_a_stored_zero_is_no_value_unless_its_column_was_worked_out(tmp_path):
    rows = [["Hours", "Failed"], [5, "=A2<6"], [7, "=A3<6"]]
    assert lives(read_records(workbook(tmp_path / "a.xlsx", rows, stored=[1, 0]))) == "5 7+"
    with pytest.raises(InputError, match="NOT CALCULATED"):
        read_records(workbook(tmp_path / "a.xlsx", rows, stored=[0, 0]))


def test_dates_that_a_spreadsheet_half_converted(tmp_path):
    rows = [["Installed", "Failed"], ["25/03/2015", datetime.date(2019, 2, 1)]]
    rows += [[datetime.date(2015, 3, 4), datetime.date(2020, 7, 12)]]
    with pytest.raises(InputError, match="swapped"):
        read_records(workbook(tmp_path / "a.xlsx", rows))

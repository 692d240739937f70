"""Tables as people keep them, which are read right with no keys."""

import pytest

from tests.records.helpers import lives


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
            "Ilość",
        ),
        *("Sample size", "Count of units", "Item count", "No of parts", "Nombre"),
    ],
)
def test_a_count(read, header):
    text = f"Hours,Status,{header} / 410,Failed,1 / 620,Failed,2 / 755,Failed,1 / 1000,Suspended,93"
    assert lives(read(text)) == "410 620x2 755 1000+x93"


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
    ("Age / 2y 6m / 3m / 7y / 1y9m+", "0.25 1.75+ 2.5 7"),
    ("Age,Status / 10 years 9 months,F / 1 yr and 3 mos,S", "1.25+ 10.75"),
    ("Life / 3h 30m / 45m / 1 h 7 min 30 sec", "0.75 1.125 3.5"),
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


def test_one_mode_has_many_spellings(read):
    text = "Hours,Mode / 1,Fuite é / 2,FUITE  e\u0301. / 3,B / 4,b / 5,Suspended"
    assert read(text, mode="Mode").modes == {"B": 2, "Fuite é": 2}

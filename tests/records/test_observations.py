import pytest

from mendp import InputError


@pytest.mark.parametrize(
    ("header", "failed", "survived"),
    [
        ("event", "1", "0"),
        ("Event", "1.0", "0.0"),
        ("Failed?", "Yes", "NO"),
        ("observed", "TRUE", "FALSE"),
        ("event", "T", "F"),
        ("censored", "F", "T"),
        ("censored", "0", "1"),
        ("IsCensored", "no", "yes"),
        ("Suspended", "n", "y"),
        ("censored", "failed", "censored"),
        ("status", "Failed", "Suspended"),
        ("State", "F", "S"),
        ("what happened", "failure", "still running"),
        ("Failure Indicator", "1", "0"),
        ("event_flag", "1", "0"),
        ("failure_status", "1", "0"),
        ("Failure observed", "yes", "no"),
        ("did_fail", "true", "false"),
        ("censored_flag", "0", "1"),
        ("Still in service", "no", "yes"),
        ("status", "failed", "Operational"),
        ("status (1 = censored)", "0", "1"),
        ("Failed (1=yes; 0=no)", "1", "0"),
        ("Failed (0 = no failure)", "1", "0"),
        ("flag (0=suspended; 1=failed)", "1", "0"),
    ],
)
def test_ways_to_say_which_units_failed(read, header, failed, survived):
    records = read(f"Age (h),{header}\n10,{failed}\n20,{survived}\n30,{failed}\n")
    assert records.failed.tolist() == [True, False, True]
    assert str(records) == "2 failures and 1 survivor"


@pytest.mark.parametrize(
    "header",
    [
        *(
            "status",
            "censor",
            "Censoring",
            "flag",
            "not censored",
            "event (1 = censored)",
            "event (censored)",
        ),
        *("censoring indicator", "censored status", "no failure flag", "failure type"),
        *("Failed (0=yes)", "censored (1 = no)"),
    ],
)
def test_an_unclear_column_is_never_guessed(read, header):
    text = f"time,{header}\n10,1\n20,0\n"
    with pytest.raises(InputError, match="unclear"):
        read(text)
    assert read(text, event=header).failed.tolist() == [True, False]
    assert read(text, censored=header).failed.tolist() == [False, True]
    assert read(text, event="").failures == 2


@pytest.mark.parametrize("text", ["5\n7.5\n", "Lager\n5\n7,5\n", "Test of 2020\n\nhours\n5\n7.5\n"])
def test_one_column_is_all_failures(read, text):
    records = read(text)
    assert (records.time.tolist(), records.failures, records.notes) == ([5, 7.5], 2, ())


def test_entries_and_counts(read):
    records = read("Qty;Age at entry;Install date;Age;Failed\n2;;1.1.2020;10;1\n30;4,5;1.1.2019;20;0\n")
    assert records.entry.tolist() == [0, 4.5]
    assert (records.failures, records.survivors, records.late_entries) == (2, 30, 30)


def test_named_columns(read):
    records = read("a,b,c,time\n10,2,3,99\n", time="A", entry="b", count="c")
    assert (records.time[0], records.entry[0], records.count[0]) == (10, 2, 3)


def test_columns_that_might_matter_are_named(read):
    assert "all were taken as failures" in read("time,Befund\n1,K7\n2,G2\n").notes[0]
    assert "'first seen'" in read("time,event,first seen\n9,1,3\n").notes[0]
    assert read("id,time,event,site\n1,9,1,north\n").notes == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n", "no records"),
        ("10,1\n20,0\n", "no header"),
        ("Pumps\n10,1\n20,0\n", "more commas"),
        ("a,b\n1,2\n", "which column"),
        ("time,age\n1,2\n", "'time' or 'age'"),
        ("time,event\n1,1\n\nsoon,1\n", "line 4: 'time' must be a number"),
        ("hours\nn/a\n5\n", "line 2"),
        ("Lager\nabout 4\n5\n", "line 2"),
        ("time,event\n1,2\n", "line 2: 'event' is '2'"),
        ("time,event\n1,\n", "line 2: 'event' is empty"),
        ("time,status\n1,kaputt\n", "line 2: 'status' is 'kaputt'"),
        ("time,event,censored\n1,1,0\n2,1,1\n", "line 3: .* disagree"),
        ("time,grade\n1,F\n2,C\n", "unclear"),
        ("time\n1\n-2\n", "line 3: the time"),
        ("time\n0\n", "line 2: a failure at age 0"),
        ("time,entry\n1,2\n", "line 2: the entry age"),
        ("time,count\n1,0.5\n", "line 2: the count"),
        ("n,time\n1,5\n2,6\n3,9\n", "number the rows"),
        ("start,duration\n1,5\n", "counted from new"),
        ("censored times\n1\n", "may hold survivors"),
        ("id,time\na,1\nb,2\nTotal,3\n", "line 4 looks like a total"),
        ("time,id\n1,a\n2,b\n3,Total\n", "line 4 looks like a total"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=f"lives.csv: .*{message}"):
        read(text)


def test_a_unit_in_average_condition_is_no_total(read):
    assert read("time,condition\n1,good\n2,average\n").failures == 2


@pytest.mark.parametrize("header", ["initial cost", "start count", "Start year", "No. of valves"])
def test_other_numbers_are_no_entry_ages_and_are_named(read, header):
    records = read(f"time,event,{header}\n9000,1,2001\n")
    assert (records.late_entries, records.failures, header in records.notes[0]) == (0, 1, True)


@pytest.mark.parametrize("header", ["left_truncation", "Entry (h)", "t0", "Age when observation began"])
def test_ways_to_name_the_entry_age(read, header):
    assert read(f"Time since installation,event,{header}\n9,1,3\n").entry.tolist() == [3]


@pytest.mark.parametrize(
    "text",
    [
        "Failure times, in hours\ntime,event\n5,1\n7,0\n",
        "# time, event\ntime,event\n5,1\n# moved to site B\n7,0\n",
        "time,event\n5,1\n7,0\n\nSource: the workshop's log\n",
        ",time,event\n0,5,1\n1,7,0\n",
        "time,event,failure,entered by\n5,1,worn seal,Bob\n7,0,,Ann\n",
        "time,event,No. of units\n5,1,1\n7,0,1\n",
    ],
)
def test_what_surrounds_the_records_changes_nothing(read, text):
    records = read(text)
    assert (records.time.tolist(), records.failed.tolist(), records.notes) == ([5, 7], [True, False], ())


@pytest.mark.parametrize("text", ["time\n5\n#N/A\n", "time,event\n5,1\n# unknown,1\n"])
def test_a_missing_time_is_no_comment(read, text):
    with pytest.raises(InputError, match="line 3"):
        read(text)

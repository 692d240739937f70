import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mendp import InputError
from mendp.records.tables import key, read_table, reading


def known(cell):
    return key(cell) in ("time", "event")


def times(path, **options):
    table = read_table(path, known, **options)
    return [table.number(row, table.keys.index("time")) for row in table.rows]


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "time,event\n1234.5,1\n20,0\n",
        " TIME , Event \r\n\r\n1234.5, 1\r\n,\r\n20, 0,\r\n,,",
        "time,event\r1.2345e3,1\r20,0",
        "time;event\n1234,5;1\n20;0\n",
        "time;event\n1.234,5;1\n20;0\n",
        "time\tevent\n1\xa0234,5\t1\n\uff12\uff10\t0\n",
        'time,event\n"1,234.5",1\n"20",0\n',
        "sep=;\ntime;event\n1234,5;1\n20;0\n",
        "Pumps, north site\nRows;2\n\ntime;event\n1234,5;1\n20;0\n",
        "Life,Outcome\ntime,event\n1234.5,1\n20,0\n",
        "```csv\ntime,event\n1234.5,1\n20,0\n```\n",
        "Pump lives\ntime\n1234,5\n20\n",
        'note,time\n"a; b\nc; d",1234.5\ne; f,20\n',
    ],
)
def test_the_same_table_saved_in_many_ways(saved, text):
    assert times(saved(text)) == [1234.5, 20]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(saved, encoding):
    table = read_table(saved("Gerät;time\nPumpe é;1,5\n", encoding), known)
    assert (table.header, table.rows[0].cells) == (("Gerät", "time"), ("Pumpe é", "1,5"))


def test_rows_know_their_lines(saved):
    table = read_table(saved('Title\n\nnote,time\n"two\nlines",1\n\nb,2\n'), known)
    assert [row.line for row in table.rows] == [4, 7]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("time,event\n1.234,1\n800,1", 1.234),
        ("time;event\n1,234;1\n2,345;1", 1.234),
        ("time;event\n1.234;1\n2,5;1", 1234),
        ("time;event\n1.234;1\n2.5;1", 1.234),
        ("time\tentry\n1,234\t0.5", 1234),
        ("time;event\n1.234;1", None),
        ('time,event\n"1,234",1', None),
        ("time\tevent\n1.500\t1\n800\t1", None),
        ("time;event\n1,500;1\n80;1", None),
        ("time\tentry\n1.234\t0,5", None),
    ],
)
def test_three_digits_after_a_mark_are_never_guessed(saved, text, first):
    if first is None:
        with pytest.raises(InputError, match="may mean"):
            times(saved(text))
    else:
        assert times(saved(text))[0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n \n", "empty"),
        ("time,event\n17,88,1\n", "more commas"),
        ('time,note\n1,"open\n2,b\n', "line 2: a quotation mark"),
        *(
            (f"time;event\n{cell};1\n", "must be a number")
            for cell in ("nan", "1e999", "1_0", "10³", "1,2,3")
        ),
        (b"\xd0\xcf\x11\xe0\0\0", "old or encrypted"),
        (b"PK\x03\x04\0\0", "damaged"),
        pytest.param("time,event\n5,1" + "," * 20_000, "limit of 500 columns", id="endless line"),
        pytest.param("time\n5" + "\n" * 2_000_000, "limit of 200,000 rows", id="endless blank lines"),
        ("time," + "a," * 600 + "\n1\n", "limit of 500 columns"),
    ],
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError, match=message):
        times(saved(content))


@pytest.mark.parametrize(
    "text",
    [
        "time,5,7,9",
        "unit,a,b,c\ntime,5,7+,9",
        "event,event,event,time\ntime,5,7,9",
        "Pumps\ntime;5;7;9\nevent;1;0;1",
    ],
)
def test_a_table_on_its_side_is_named(saved, text):
    with pytest.raises(InputError, match="on its side"):
        times(saved(text))


def test_too_many_rows(saved, monkeypatch):
    monkeypatch.setattr(reading, "MAX_ROWS", 100)
    assert len(times(saved("time\n" + "1\n" * 100))) == 100
    with pytest.raises(InputError, match="limit of 100 rows"):
        times(saved("time\n" + "1\n" * 1000))


@settings(max_examples=60)
@given(
    values=st.lists(st.floats(1e-6, 1e9), min_size=1, max_size=6),
    style=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")]),
)
def test_numbers_are_read_back_or_called_ambiguous(tmp_path_factory, values, style):
    separator, mark = style
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text(
        f"time{separator}event\n" + "".join(f"{v!r}{separator}1\n" for v in values).replace(".", mark)
    )
    try:
        assert times(path) == values
    except InputError as error:
        assert "may mean" in str(error)

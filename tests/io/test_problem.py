import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mendp import InputError, Unit, Weibull, load, loads
from mendp.files import write_text, writing
from mendp.io.unit.reading import TABLES

TEXT = '# Größe\n[life]\nfamily = "weibull"\nshape = 3\nscale = 5\n[costs]\nreplace = 1\nbreakdown = 4\n'
UNIT = Unit(Weibull(3, 5), replace=1, breakdown=4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_as_people_save_it(tmp_path, encoding, newline):
    text = TEXT.replace("weibull", "Weibull").replace("[costs]", "[Costs]").replace("\n", newline)
    (tmp_path / "p.toml").write_bytes(text.encode(encoding))
    assert load(tmp_path / "p.toml") == UNIT


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("shape", "shpae", r"'shpae' in \[life\]. Did you mean 'shape'"),
        ("replace", "cp", "'cp'.*'replace'"),
        ("breakdown", "cf", "'cf'.*'replace_failed'"),
        ("breakdown", "discount_rate", "top of the file"),
        ("[costs]", "", r"belongs under \[costs\]"),
        ("[costs]", "[cost]", "Did you mean 'costs'"),
        ("scale = 5", "", "scale is missing"),
        ("scale", "sigma", "sigma does not belong"),
        ("= 3", "= nan", "shape must be a finite"),
        ("= 3", "= -3", "shape must be above 0"),
        ("= 3", "= 3,5", "line 4"),
        ("= 3", "= " + "9" * 5000, "TOML"),
        ("= 3", "= " + "[" * 5000, "nested"),
        ("weibull", "wiebull", "Did you mean 'weibull'"),
        ("# ", "format = 2 #", "later mendp"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        loads(TEXT.replace(old, new))


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "p.toml").write_text(TEXT + "#" * 1_000_000)
    with pytest.raises(InputError, match="limit"):
        load(tmp_path / "p.toml")


VALUES = [
    "0",
    "-1",
    "2",
    "1e99",
    "1e-99",
    "inf",
    "true",
    '""',
    '"age"',
    "[]",
    "[1, 2]",
    "[[1], 2]",
    "{}",
    "2020-01-01",
]
PLACES = [(table, key) for table, keys in TABLES.items() for key in keys]


@settings(max_examples=200)
@given(st.dictionaries(st.sampled_from(PLACES), st.sampled_from(VALUES), max_size=2))
def test_any_value_anywhere_is_a_unit_or_a_clear_error(changes):
    fields = {
        ("life", "family"): '"gamma"',
        ("life", "shape"): 2,
        ("life", "scale"): 1,
        ("costs", "replace"): 1,
    }
    text = "\n".join(f"{table}.{key} = {value}" for (table, key), value in (fields | changes).items())
    with contextlib.suppress(InputError):
        assert isinstance(loads(text), Unit)


@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "full"), InputError)]
)
def test_an_interrupt_or_a_full_disk_leaves_the_old_file(tmp_path, fault, raised):
    write_text(tmp_path / "plan.csv", "old")
    with pytest.raises(raised), writing(tmp_path / "plan.csv") as scratch:
        scratch.write_text("half")
        raise fault
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.csv", "old")]


@pytest.mark.parametrize(("name", "encoding"), [("износ", "cp1251"), ("磨损", "gbk"), ("Größe", "cp1252")])
def test_a_name_is_read_right_or_refused(tmp_path, name, encoding):
    text = f'[[modes]]\nname = "{name}"\nhazard = "age"\n[costs]\nreplace = 1\n'
    assert loads(text).mode_names == (name,)
    (tmp_path / "p.toml").write_bytes(text.encode(encoding))
    if encoding == "cp1252":
        assert load(tmp_path / "p.toml").mode_names == (name,)
    else:
        with pytest.raises(InputError, match="UTF-8"):
            load(tmp_path / "p.toml")

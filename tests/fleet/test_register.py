import pytest

from mendp import InputError, Lognormal, Unit, Weibull
from mendp.fleet.register import read_fleet

PROBLEM = '[life]\nfamily = "weibull"\nshape = 2\nscale = 10\n[costs]\nreplace = 1\nreplace_failed = 5\n'
BASE = Unit(Weibull(2, 10), 1, replace_failed=5)


@pytest.fixture
def read(tmp_path):
    def read(table, problem=PROBLEM, encoding="utf-8"):
        (tmp_path / "p.toml").write_text(problem)
        (tmp_path / "u.csv").write_text(table, encoding)
        return read_fleet(tmp_path / "p.toml", tmp_path / "u.csv")

    return read


def test_cells_override_and_blanks_keep(read):
    fleet = read("id,age,shape,breakdown\n007,3,3,2\n=1+1,,,\n1e3,1,4,7\nd,2,,2\ne,4,3,2\n")
    assert [(a.id, a.age, a.line) for a in fleet.assets[:3]] == [
        ("007", 3, 2),
        ("=1+1", None, 3),
        ("1e3", 1, 4),
    ]
    assert [asset.unit for asset in fleet.assets[:4]] == [
        Unit(Weibull(3, 10), 1, breakdown=2),
        BASE,
        Unit(Weibull(4, 10), 1, breakdown=7),
        Unit(Weibull(2, 10), 1, breakdown=2),
    ]
    assert fleet.assets[4].unit is fleet.assets[0].unit


def test_words_formulas_and_dotted_names(read):
    table = "id,family,mu,sigma,operate,purchase.age,warranty\na,lognormal,1,0.5,2 * age,1,3\nb,,,,,2,\n"
    first, second = (asset.unit for asset in read(table).assets)
    assert (first.life, first.operate(2), first.warranty.length) == (Lognormal(1, 0.5), 4, 3)
    assert second == BASE.changed(purchase_age=2)


def test_a_table_as_a_european_spreadsheet_saves_it(read):
    fleet = read("Pumps, 2026\n\nID;Age (years);Scale;Site\n\nKöln 1;2,5;12,5;x\n", encoding="utf-16")
    (asset,) = fleet.assets
    assert (asset.id, asset.age, asset.unit.life.scale, asset.line) == ("Köln 1", 2.5, 12.5, 5)
    assert fleet.ignored == ("Site",)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("x,-1,2,1", "age must be 0 or more"),
        ("x,old,2,1", "'age' must be a number"),
        ("x,1,0,1", "shape must be above 0"),
        ("x,1,two,1", "'shape' must be a number, not 'two'"),
        ("x,1,nan,1", "'shape' must be a number, not 'nan'"),
        ("x,1,2,1/2/2024", "must be a number"),
        ("x,1,2,5,1", "more commas"),
        (",1,2,1", "id is empty"),
        ("a,1,2,1", "line 2 has the same id"),
        ("Total,1,2,1", "summary"),
    ],
)
def test_a_bad_row_costs_no_other(read, row, words):
    fleet = read(f"id,age,shape,replace\na,1,2,1\n{row}\nb,1,3,1\n")
    assert [asset.id for asset in fleet.assets] == ["a", "b"]
    (fault,) = fleet.faults
    assert str(fault).startswith("line 3")
    assert words in fault.message


def test_a_bad_first_row_costs_no_other(read):
    fleet = read("id,shape\na,-2\nb,3\n")
    assert ([fault.id for fault in fleet.faults], fleet.assets[0].unit.life.shape) == (["a"], 3)


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("shpae", "shape"),
        ("brekdown", "breakdown"),
        ("aeg", "age"),
        ("cf", "replace_failed"),
        ("repair cost", "repair"),
    ],
)
def test_a_misspelt_parameter_is_refused(read, header, meant):
    with pytest.raises(InputError, match=f"column '{header}'.*Did you mean '{meant}'"):
        read(f"id,{header}\na,2\n")
    assert read(f"id,#{header}\na,2\n").assets[0].unit == BASE


@pytest.mark.parametrize("value", ["2 + age", "$1,200.50", "12 years"])
def test_so_is_one_with_formulas_or_units(read, value):
    with pytest.raises(InputError, match="Did you mean 'repair'"):
        read(f'id,repair cost\na,"{value}"\n')


def test_the_usual_columns_of_a_register_stop_nothing(read):
    fleet = read("id,model,operator,cost centre,last repair,repair shop\na,200,Ann,4711,2020-01-31,north\n")
    assert (fleet.assets[0].unit, len(fleet.ignored)) == (BASE, 5)


def test_other_columns_are_named_and_change_nothing(read):
    fleet = read("id,length,kind,date,name\na,12,cable,2020-01-01,b\n")
    assert (fleet.assets[0].unit, fleet.ignored) == (BASE, ("length", "kind", "date", "name"))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("age,shape\n1,2\n", "id column"),
        ("id,age\n", "no units"),
        ("id,shape,life.shape\na,1,2\n", "both give"),
    ],
)
def test_a_bad_table_is_refused(read, table, words):
    with pytest.raises(InputError, match=f"u.csv: .*{words}"):
        read(table)


def test_a_problem_may_leave_a_parameter_to_the_table(read):
    problem = PROBLEM.replace("scale = 10\n", "")
    assert read("id,scale\na,10\n", problem).assets[0].unit == BASE
    with pytest.raises(InputError, match=r"p\.toml: .*scale is missing"):
        read("id\na\nb\n", problem)

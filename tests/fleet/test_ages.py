"""Registers with dates, use so far, quantities and covariates."""

import csv
import datetime
import json
from pathlib import Path

import numpy as np
import pytest

import mendp
from mendp import InputError
from mendp.explore import plan_fleet, read_fleet
from tests.records.helpers import workbook

EXAMPLES = Path(__file__).parents[2] / "examples"
PUMPS = '[life]\nfamily="weibull"\nshape=2.5\nscale=12\n[costs]\nreplace=1000\nbreakdown=3000\n'


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")

    def files(table, unit="years", problem=PUMPS):
        (folder / "p.toml").write_text(problem + f'[units]\ntime="{unit}"\nmoney="EUR"' * bool(unit))
        (folder / "u.csv").write_text(table.replace(" / ", "\n"), encoding="utf-8")
        return folder / "p.toml", folder / "u.csv"

    return files


@pytest.mark.parametrize(
    ("table", "unit", "ages"),
    [
        ("id,Install date / a,2020-01-01", "years", [4]),
        ("Asset No,Commissioned / a,22 Dec 2023", "days", [10]),
        ("id,In service since,Next inspection / a,43831,2024-05-05", "months", [48]),
        ("id,Inbetriebnahme,Baujahr / a,31.12.2023,2019", "hours", [24]),
        ("id,Year installed / a,1998 / b,2024", "years", [25.5, 0]),
        ("id,age,Install date / a,7,2020-01-01 / b,,2020-01-01 / c,NA,2020-01-01", "years", [7, 4, 4]),
        ("id,Hours run,Install date / a,2600,2020-01-01", "hours", [2600]),
        ("id,Hours run,Install date / a,2600,2020-01-01", "years", [4]),
        ("id,Years in service / a,26", "years", [26]),
        ("id,Age (months) / a,18", "years", [1.5]),
        ("id,Age (months) / a,18", None, [18]),
        ("id,Age in years,Design life / a,18,25", "years", [18]),
        ("id,age,Age unit / a,18,months / b,2,yr", "years", [1.5, 2]),
        ("id,age,unit / a,18,months", None, [18]),
        ("id,age,State / a,18,MO", "years", [18]),
        ("id,age / a,18 months / b,2 yrs / c,3", "years", [1.5, 2, 3]),
        ("id,age / a,2y 6m / b,9m / c,4", "years", [2.5, 0.75, 4]),
        ("Anlage;Alter / a;5,5", "years", [5.5]),
        ("id,age / a,3 / Source: the plant's register,", "years", [3]),
        ("id,Age (1000 h) / a,18", "hours", [18000]),
        ("ASSETNUM,INSTALLDATE / a,2020-01-01", "years", [4]),
        ("id,km so far / a,18", "km", [18]),
        ("id,age,Install date / a,3,2020-01-01", None, [3]),
        ("id,Bay,Rating,Part no / a,12D,45000,35868 / b,3H,55000,40745", "years", [None, None]),
        ("id,Hours run,#Hours since overhaul / a,90,20", "hours", [90]),
        ("id,#Install date,Speed / a,2020-01-01,2000", "years", [None]),
    ],
)
def test_an_age(files, table, unit, ages):
    fleet = read_fleet(*files(table, unit), today="2024-01-01")
    assert [asset.age for asset in fleet.assets] == pytest.approx(ages, abs=3e-3)


@pytest.mark.parametrize(
    ("table", "unit", "message"),
    [
        ("id,Hours run / a,26", "years", "'Hours run' looks like an age"),
        ("id,Hours run / a,26", None, r"`time` under \[units\]"),
        ("id,Age (hours) / a,26", "years", "Make them agree"),
        ("id,Odometer / a,26000", "km", "looks like an age"),
        ("id,Runtime / a,26", "hours", "looks like an age"),
        *(
            (f"id,{use} / a,26", "hours", "looks like an age")
            for use in ("TSO", "Odo", "Meter reading", "Starts")
        ),
        ("id,Hours at install,Current hours / a,100,120", "hours", "given 'Hours at install'"),
        ("id,Hours run,Hours since replacement / a,120,20", "hours", "given 'Hours since replacement'"),
        ("id,Hours run,Hours since overhaul / a,90,20", "hours", "may count from 'Hours since overhaul'"),
        ("id,Install date,Last rebuild / a,2001-01-13,2020-01-13", "years", "may count from 'Last rebuild'"),
        *(
            (f"id,Z / a,{cells}", "years", "'Z' looks like an age")
            for cells in ("19980314", "22 y", "FY98", "Mar-98", "1990s", "35868 / b,40745")
        ),
        ("id,Age / a,2016 / b,1998", "years", "calendar years"),
        ("id,P1,P2,P3 / age,10,5.5,2", "years", "on its side"),
        ("id,Remaining life / a,3", "years", "looks like an age"),
        ("id,age,Population / a,1,40", "years", "quantity"),
        ("id,age,Number installed / a,1,40", "years", "quantity"),
        ("id,Vintage / a,1998", "years", "looks like an age"),
        ("id,Ibruktagen / a,1998-04-01", "years", "looks like an age"),
        ("id,Asennusvuosi / a,1998", "years", "looks like an age"),
        ("id,Install date / a,2020-01-01", None, r"under \[units\]"),
        ("id,Install date / a,2020-01-01", "km", "unit of the calendar"),
        ("id,Install date / a,01/02/2020", "years", "--dates day-first"),
        ("id,Install date,Last replaced / a,2010-01-01,2020-01-01", "years", "'Last replaced'"),
        ("id,age,No. of pumps / a,1,40", "years", "quantity"),
        ("id,age,No. / a,1,4 / b,1,4", "years", "quantity"),
    ],
)
def test_units_are_never_planned_as_new_or_as_one_by_mistake(files, table, unit, message):
    with pytest.raises(InputError, match=message):
        read_fleet(*files(table, unit))


def test_a_row_with_no_age_to_be_had_is_a_fault(files):
    table = "id,Installed,Qty / a,2020-01-13,2 / b,,1 / c,2030-01-01,1 / d,soon,1 / e,2020-01-01,1.5"
    fleet = read_fleet(*files(table), today=datetime.date(2024, 1, 1))
    assert ([asset.id for asset in fleet.assets], [fault.line for fault in fleet.faults]) == (
        ["a"],
        [3, 4, 5, 6],
    )
    fleet = read_fleet(*files("id,age,Hours run / a,,2600 / b,,"))
    assert (fleet.faults[0].id, fleet.assets[0].age) == ("a", None)


@pytest.mark.parametrize(
    ("table", "unit", "message"),
    [
        ("id,Hours run / a,26 / b,", "hours", "its age is not known"),
        ("id,age,unit / a,2,years / b,9000,hours", "years", "its age is in 'hours'"),
        ("id,age,Status / a,2,OPERATING / b,40,DECOMMISSIONED", "years", "no longer in service"),
        ("id,age,Retired on / a,2,2030-01-01 / b,40,1999-01-01", "years", "no longer in service"),
        ("id,age,Disposal date / a,2,1900-01-01 / b,40,1999-01-01", "years", "no longer in service"),
    ],
)
def test_a_row_that_cannot_be_planned(files, table, unit, message):
    fleet = read_fleet(*files(table, unit), today="2024-01-01")
    assert ([asset.id for asset in fleet.assets], [fault.id for fault in fleet.faults]) == (["a"], ["b"])
    assert message in fleet.faults[0].message


def test_due_dates(run, files, tmp_path):
    paths = files("id,Install date,Qty / old,01/04/1998,2 / new,09/01/2023,1")
    options = ("--today", "2026-01-01", "--dates", "day-first")
    done = run("fleet", *paths, *options, "--out", tmp_path / "plan.csv")
    assert "3 units planned: replace 2 now, keep 1" in done.stdout
    assert "cost (EUR a year)" in done.stdout
    old, new = csv.DictReader((tmp_path / "plan.csv").read_text().splitlines())
    due = datetime.date(2023, 1, 9) + datetime.timedelta(float(new["replace_at"]) * 365.25)
    assert (old["due"], old["quantity"], new["due"]) == ("2026-01-01", "2", due.isoformat())
    assert json.loads(run("fleet", *paths, *options, "--json").stdout)["units"][1]["due"] == new["due"]
    assert "today must be a date" in run("fleet", *paths, "--today", "01/02/2026").stderr


def test_a_quantity_is_so_many_rows(files):
    tables = "id,age,quantity / a,11,3 / b,2,2 / c,4,0", "id,age / a,11 / b,11 / c,11 / d,2 / e,2"
    grouped, single = (plan_fleet(read_fleet(*files(each)), periods=3, period=2) for each in tables)
    assert str(grouped) == str(single)
    assert grouped.forecast.spending == pytest.approx(single.forecast.spending, rel=1e-9)


def test_each_unit_has_the_covariates_of_its_row(files):
    random = np.random.default_rng(0)
    load, site = random.uniform(1, 3, 60), random.choice(["North", "South"], 60)
    rows = zip(np.exp(3 - load + (site == "South")) * random.weibull(3, 60), load, site, strict=True)
    text = "years,Load,Site\n" + "\n".join(",".join(map(str, row)) for row in rows)
    files("")[0].with_name("r.csv").write_text(text)
    life = '[costs]\nreplace=1\nbreakdown=4\n[life]\nrecords="r.csv"\nfamily="weibull"\n'
    life += 'covariates={{Load={},Site="{}"}}\n'
    table = "id,age,load (kN),site / a,1,2.5,south / b,1,, / c,1,1,East"
    plan = plan_fleet(read_fleet(*files(table, problem=life.format(2, "North"))))
    for advice, values in zip(plan.advice, [(2.5, "South"), (2, "North")], strict=True):
        alone = mendp.solve(mendp.load(files("", problem=life.format(*values))[0]))
        assert advice.policy.replace_at == pytest.approx(alone.replace_at, rel=1e-6)
    assert "no record has 'East'" in plan.faults[0].message
    assert (
        "No column gives Site"
        in read_fleet(*files("id,load / a,1", problem=life.format(2, "North"))).notes[0]
    )


def test_a_row_has_its_own_costs_under_perfect_repair(files):
    life = f"[life]\nrecords='{EXAMPLES / 'air_conditioner.csv'}'\nfamily='exponential'\nrepairs='perfect'\n"
    table = "id,repair,breakdown / a,1,5 / b,50,5 / c,50,90"
    fleet = read_fleet(*files(table, None, f"{life}[costs]\nreplace=10\nrepair=2\n"))
    costs = [advice.cost for advice in plan_fleet(fleet, workers=1).advice]
    assert costs == pytest.approx(np.array([1, 15, 50]) * 24 / 1539)
    assert not any(asset.unit.repairable for asset in fleet.assets)


def test_a_column_that_may_change_the_plan_has_a_note(files):
    assert "not as of 'As of'" in read_fleet(*files("id,age,As of / a,2,2020-01-01")).notes[0]
    assert "'Active' were planned" in read_fleet(*files("id,age,Active / a,2,Y / b,30,N")).notes[0]
    assert read_fleet(*files("id,age,Active / a,2,Y")).notes == ()


def test_notes_and_forecasts_have_the_units_of_the_problem(files):
    plan = plan_fleet(read_fleet(*files("id,age / a,1e9")))
    assert " years only" in plan.advice[0].notes[0]
    plan = plan_fleet(read_fleet(*files("id,age / a,11")), periods=1, period=1)
    assert plan.forecast.table()[1][0][3] == f"{plan.forecast.spending[0]:,.0f}"


def test_workbooks(files, tmp_path):
    problem, header = files("")[0], ["id", "age", "scale"]
    merged = workbook(tmp_path / "m.xlsx", [header, ["A", 5, 6], ["B", 5], ["C", 5]], ["C2:C4"])
    assert [asset.unit.life.scale for asset in read_fleet(problem, merged).assets] == [6, 6, 6]
    rows = [["id", "age", "breakdown"], ["A", "=2026-2012", 30], ["B", 14, "=3*10"], ["C", 14, 30]]
    fleet = read_fleet(problem, workbook(tmp_path / "u.xlsx", rows, stored=[0, 0]))
    assert ["NOT CALCULATED" in fault.message for fault in fleet.faults] == [True, True]

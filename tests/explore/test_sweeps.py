import csv
import json
import math
import os
from pathlib import Path

import pytest
from scipy import stats

import mendp
from mendp import Durations, Gamma, InputError, Unit, Weibull
from mendp.explore.sweeps import sweep
from mendp.explore.sweeps.parameters import read_variation
from mendp.io.problem import read_problem
from mendp.io.unit.parameters import override
from mendp.io.unit.reading import to_unit
from mendp.io.unit.varying import varied
from mendp.report.sweep_plot import plot_sweep
from tests import cases

UNIT = Unit("age", replace=6, breakdown=4, repair=5)


def test_both_boundaries_are_found_between_two_points():
    # Tahara and Nishida: periodic while repair < breakdown, and age from replace + breakdown on.
    labelled = UNIT.changed(units=mendp.Units("years", "EUR"))
    first, second = (found := sweep(labelled, {"repair": [13.7, 1.3]})).boundaries
    assert (first.below, first.above, second.above) == ("periodic", "(t,T)", "age")
    assert [first.low, first.high, second.low, second.high] == pytest.approx([4, 4, 10, 10], rel=2e-7)
    assert str(second) == "(t,T) gives way to age at costs.repair = 10 EUR."
    assert {"costs.repair (EUR)", "cost (EUR a year)", "replace_at (years)"} <= set(found.table()[0])


def test_a_map_has_boundaries_along_both_parameters():
    found = sweep(UNIT, {"repair": [2.3, 4.7], "breakdown": [3.1, 5.9]})
    assert [point.form for point in found.points] == ["periodic", "periodic", "(t,T)", "periodic"]
    assert [list(b.at.values()) for b in found.boundaries] == [[3.1, 3.1], [4.7, 4.7]]
    assert found.points[0].cost == pytest.approx(math.sqrt(12 * 2.3))
    colours = plot_sweep(found).axes[0].collections[0]
    assert [path.vertices[:, 0].max() for path in colours.get_paths()] == pytest.approx(
        [3.1, 4.7, 4.7], rel=1e-4
    )


def test_a_boundary_where_an_age_runs_off_to_never_says_so():
    (boundary,) = sweep(Unit(Gamma(2, 1), 1, breakdown=2), {"breakdown": [0.7, 2]}).boundaries
    assert boundary.at["costs.breakdown"] == pytest.approx(1, rel=1e-5)  # where the hazard's limit pays
    (boundary,) = sweep(Unit(Weibull(2, 1), 1, breakdown=2), {"shape": [0.7, 2]}).boundaries
    assert boundary.vanishing
    assert "roughly" in str(boundary)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("two-modes", {"modes.1.weight": 0.6, "modes.2.scale": 3, "discount_rate": 0}),
        ("age-weibull", {"shape": 4, "breakdown": 7, "warranty": 1, "durations.replace": 0.3}),
        ("warranty-with-downtime", {"kind": "pro-rata", "purchase.age": 0.5, "replace_failed": 40}),
        ("one-cycle-capped", {"risk_weight": 0.02}),
        ("hump", {"hazard": "age", "within": "periodic"}),
    ],
)
def test_varying_a_unit_is_editing_its_file(name, changes):
    edited = to_unit(override(read_problem(cases.path(name)), changes))
    assert mendp.solve(varied(mendp.load(cases.path(name)), changes)).cost == mendp.solve(edited).cost


def test_a_life_that_is_not_varied_is_kept_as_it_is():
    unit = Unit(stats.weibull_min(2), 1, repair=lambda age: 1, durations=Durations(0.1))
    changed = varied(unit, {"durations.replace": 0.2})
    assert changed.life is unit.life
    assert changed.durations.replace_failed.constant == 0.2


@pytest.mark.parametrize(
    ("changes", "renewal"),
    [
        ({"repair": 8}, 8),
        ({"repair": 50}, 11),
        ({"breakdown": 40}, 5),
        ({"replace": 2}, 3),
        ({"shape": 1}, 5),
    ],
)
def test_perfect_repair_is_varied_as_it_was_stated(perfectly_repaired, changes, renewal):
    changed = varied(perfectly_repaired, changes)
    assert (changed.repair, changed.replace_failed.constant) == (None, renewal)


@pytest.fixture(scope="module")
def perfectly_repaired():
    records = Path(__file__).parents[2] / "examples" / "air_conditioner.csv"
    life = f"records = '{records}'\nfamily = 'weibull'\nrepairs = 'perfect'"
    return mendp.loads(f"[life]\n{life}\n[costs]\nreplace = 10\nbreakdown = 1\nrepair = 5")


def test_a_parameter_that_is_called_cost_is_kept_beside_the_cost():
    renew = {"cost": "cost", "set": {"age": 0}}
    model = mendp.Model({"age": "clock"}, {}, {"renew": renew}, operate="age", parameters={"cost": 1})
    found = sweep(model, {"cost": [8]}, tolerance=1e-2)
    headers, (row,) = found.table(whole=True)
    assert (headers[:2], row[:2]) == (["parameters.cost", "cost"], [8, pytest.approx(4, rel=1e-2)])


def test_values_are_read_as_people_write_them():
    assert read_variation("a=0:0.4:5")[1] == [0, 0.1, 0.2, 0.3, 0.4]
    assert read_variation(" a = 100:1:3:log") == ("a", [100, 10, 1])


@pytest.mark.parametrize(
    "words",
    [
        "repair",
        "repair=1:2",
        "repair=1:2:0.1",
        "repair=0:1:3:log",
        "repair=1:2:1e9",
        "repair=nan",
        "repar=1",
        "shape=2",
        "repair=-1,-2",
        "repair=max(1",
    ],
)
def test_bad_input_gets_one_message(run, words):
    result = run("sweep", cases.path("tT-average"), "--vary", words)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)


def test_too_many_points_are_refused():
    with pytest.raises(InputError, match="at most"):
        sweep(UNIT, {"repair": range(1000), "breakdown": range(1000)})


def test_the_command_reports_a_failed_point_and_keeps_the_others(run, tmp_path):
    files = ["--out", tmp_path / "a.csv", "--plot", tmp_path / "a.svg"]
    result = run("sweep", cases.path("tT-average"), "--vary", "repair=-1,3,3 + age", "--json", *files)
    failed, periodic, _ = json.loads(result.stdout)["points"]
    assert result.exit_code == 1
    assert "repair must be 0 or more" in failed["error"]
    assert (periodic["cost"], periodic["repair_until"]) == (pytest.approx(6), None)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert (float(rows[1]["replace_at"]), rows[1]["repair_until"]) == (pytest.approx(2), "")
    assert "periodic" in (tmp_path / "a.svg").read_text()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_file_that_cannot_be_written_does_not_cost_the_results(run):
    result = run("sweep", cases.path("tT-average"), "--vary", "repair=3", "--out", "/dev/full")
    assert result.exit_code == 2
    assert "periodic" in result.stdout

"""stress, sweep and compare for general models."""

import csv
import json
import math

import pytest

import mendp
from mendp import InputError, Model, Weibull
from mendp.explore import compare, stress, sweep
from mendp.kind import Breach, kind_of
from mendp.validate import Assumption, Theorem

# Each repair multiplies the hazard by `worsening`. Below 1, a unit that was repaired is worth keeping longer.
REPAIRS = """
[units]
time = "years"
money = "EUR"
[parameters]
worsening = 1.2
most = 2
price = 6  # no formula reads it
[state]
age = { kind = "clock" }
repairs = { kind = "count", max = "most" }
[events.failure]
rate = "2 * age * worsening**repairs"
cost = 1
set = { repairs = "min(repairs + 1, most)" }
[actions]
"replace/renew" = { cost = 6, set = { age = 0, repairs = 0 } }
"""
REPLACE = "replace/renew"


def periodic(**more):
    """Replace at sqrt(price), at the cost 2 sqrt(price) per unit time."""
    return Model(
        {"age": "clock"},
        {"failure": {"rate": "unit(age)", "cost": 1}},
        {"replace": {"cost": "price", "set": {"age": 0}}},
        parameters={"price": 4},
        lives={"unit": Weibull(2, 1)},
    ).changed(**more)


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.toml").write_text(REPAIRS)
    return tmp_path / "model.toml"


QUICK = ("--workers", 1, "--time-limit", "inf", "--tolerance", 1e-3)


def test_stress_tells_what_always_held_from_what_failed(run, file):
    outcome = run(
        "stress", file, "--vary", "worsening=0.5:1.5", "--vary", "most=1:3", "--cases", 8, "--json", *QUICK
    )
    found = json.loads(outcome.stdout)
    statements = {(each["direction"], each["variable"]): each for each in found["statements"]}
    assert (outcome.exit_code, found["vary"]["most"]["scale"]) == (0, "whole")
    assert [statements["above", "age"][key] for key in ("held", "failed", "counterexample")] == [8, 0, None]
    assert ("below", "age") not in statements
    falls, rises = statements["above", "repairs"], statements["below", "repairs"]
    assert falls["held"] == rises["failed"] == 8 - falls["failed"] > 0
    assert falls["counterexample"]["worsening"] in (0.5, 0.6, 0.7, 0.8, 0.9)
    assert rises["counterexample"]["worsening"] in (1.1, 1.2, 1.3, 1.4, 1.5)
    assert [path.name for path in file.parent.iterdir()] == ["model.toml"]


def test_a_counterexample_is_saved_as_a_file_that_shows_it(run, file):
    assert "finer grid" in run("stress", file, "--vary", "worsening=0.5:1.5", "--cases", 4, *QUICK).stdout
    saved = mendp.load("model-replace-renew-above-repairs.toml")
    assert saved.units.money == "EUR"
    assert (REPLACE, "above", "repairs") not in mendp.solve(saved).structure


def test_a_choice_that_is_never_best_fails_nothing():
    model = periodic(events={"failure": {"rate": "min(age, 2)", "cost": 1}})
    (found,) = stress(model, vary={"price": (0.2, 20, "log")}, cases=6, tolerance=1e-3, workers=1).statements
    assert (found.held, found.failed) == (6, 0)
    assert 0 < found.vacuous < 6


def test_a_failure_that_a_finer_grid_does_not_show_is_no_failure(monkeypatch):
    kind = type(kind_of(periodic()))

    def findings(self, result):
        coarse = result.error > 1e-4 * result.cost and result.problem.parameters["price"] > 4
        return {each: Breach("an artefact", 1.0) if coarse else None for each in result.structure}

    monkeypatch.setattr(kind, "findings", findings)
    monkeypatch.setattr(kind, "finer", lambda self, result: mendp.solve(result.problem, tolerance=1e-5))
    assert mendp.solve(periodic(), tolerance=1e-2).error > 4e-4
    (found,) = stress(periodic(), vary={"price": (3, 5)}, cases=4, tolerance=1e-2, workers=1).statements
    assert (found.held, found.failed, found.counterexample) == (4, 0, None)


def test_draws_that_make_no_sense_are_reported_and_the_rest_count():
    found = stress(periodic(), vary={"price": (-4, 4)}, cases=5, tolerance=1e-3, workers=1)
    assert 0 < found.cases == 5 - len(found.errors) < 5
    assert "At price = -" in found.errors[0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "say which parameters"),
        (["--vary", "worsning=1:2"], "worsening"),
        (["--vary", "price=1:2"], "varying it changes nothing"),
        (["--vary", "worsening=1:2:5"], "--cases sets"),
        (["--vary", "worsening=2:1"], "must rise"),
        (["--vary", "worsening=1:inf"], "must rise"),
        (["--vary", "worsening=0:1:log"], "above 0"),
        (["--vary", "most=0.5:3:whole"], "whole numbers"),
        (["--vary", "most=1:2", "--vary", "most=1:3"], "twice"),
        (["--vary", "most=1:2", "--drop", "x"], "drop goes with a theorem"),
        (["--vary", "most=1.2:1.8", "--cases", 2], "no draw could be tested"),
        (["--vary", "most=1:2", "--out", "model.toml"], "same file"),
    ],
)
def test_a_wrong_request_is_refused(run, file, flags, words):
    outcome = run("stress", file, *flags, *QUICK)
    assert outcome.exit_code == 2
    assert words in outcome.stderr


def test_a_unit_has_no_statements_to_test():
    with pytest.raises(InputError, match="only a general model"):
        stress(mendp.Unit("age", replace=6, breakdown=4), vary={"replace": (1, 2)}, cases=1, workers=1)


def test_a_theorem_can_be_about_a_model_that_holds_functions():
    model = periodic(events={"failure": {"rate": lambda age: 2 * age, "cost": 1}})
    theorem = Theorem(
        "by-two",
        "a hunch",
        [Assumption("cheap", lambda model: model.parameters["price"] < 3.9)],
        lambda result: None if result.policy.choice({"age": 2}) == "replace" else "it waits at age 2",
        draw=lambda rng: model.with_parameters(price=rng.uniform(1, 9)),
    )
    assert stress(theorem, cases=3, workers=1).survived
    found = stress(theorem, cases=2, drop="cheap", workers=1)
    assert "the claim fails again on a finer grid" in repr(found)
    assert "enewal" not in repr(found)
    assert found.counterexamples[0].text.split("price = ")[1].strip() in "56789"


def test_the_verdict_says_that_renewal_theory_did_not_test_the_claim():
    unit = {"life": {"hazard": "age"}, "costs": {"replace": 6, "breakdown": 4}}
    found = stress(
        Theorem("false", "", [], lambda result: "never", draw=lambda rng: unit), cases=1, workers=1
    )
    assert "renewal theory confirms the policy and its cost, but does not test the claim" in repr(found)


def test_a_sweep_follows_the_cost_and_the_threshold():
    for point in sweep(periodic(), {"price": [1, 9]}, workers=1).points:
        root = math.sqrt(point.at["price"])
        assert point.cost == pytest.approx(2 * root, abs=point.to_dict()["cost_error"])
        assert point.summary.thresholds == {"replace from age": pytest.approx(root, rel=1e-2)}
        assert point.to_dict()["structure"] == [
            {"choice": "replace", "direction": "above", "variable": "age"}
        ]


def test_a_sweep_locates_where_the_structure_changes(run, file):
    flags = (
        "--vary",
        "worsening=0.7,1.4",
        "--out",
        "table.csv",
        "--plot",
        "sweep.png",
        "--workers",
        1,
        "--tolerance",
        1e-3,
    )
    found = json.loads(run("sweep", file, *flags, "--json").stdout)["boundaries"]
    # Just around 1, the number of repairs makes no difference.
    assert all(each["at"]["worsening"] == pytest.approx(1, abs=0.1) for each in found)
    assert found[0]["below"] == f"{REPLACE} at high age, at low repairs"
    assert found[-1]["above"] == f"{REPLACE} at high age and repairs"
    assert f"{REPLACE} from age (years, repairs = 2)" in next(csv.reader(open("table.csv")))  # noqa: SIM115


def test_a_comparison_prices_each_choice():
    failure = {"rate": "age", "choices": {"repair": {"cost": 5}, "replace": {"cost": 10, "set": {"age": 0}}}}
    actions = {"replace": {"cost": 6, "set": {"age": 0}}, "polish": {"cost": 1}}
    found = compare(Model({"age": "clock"}, {"failure": failure}, actions, units={"money": "EUR"}))
    unit = mendp.Unit("age", replace=6, breakdown=4, repair=5)
    exact = {rule.name: rule.cost for rule in compare(unit).rules}
    pairs = {"failure.replace": "periodic", "failure.repair": "age", "replace": "first-failure-after"}
    for choice, name in pairs.items():
        rule = found[f"without {choice}"]
        assert rule.cost == pytest.approx(exact[name], abs=rule.figures["error"])
    assert (found["without polish"].excess, found.notes) == (0, ())
    assert "cost (EUR per unit time)" in repr(found)


def test_a_choice_that_cannot_be_spared_has_a_reason_and_no_price():
    choices = {"repair": {"when": "age < 1", "cost": 1}, "replace": {"cost": 5, "set": {"age": 0}}}
    rule = compare(Model({"age": "clock"}, {"failure": {"rate": "age", "choices": choices}}))[
        "without failure.replace"
    ]
    assert rule.cost is None
    assert "no allowed choice" in rule.words

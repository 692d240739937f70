import dataclasses
import json
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import mendp
from mendp import InputError, Policy
from mendp.explore import stress
from mendp.explore.counterexamples.shrink import shrink
from mendp.kind import kind_behind
from mendp.validate import analytic
from mendp.validate.theorems import THEOREMS, Assumption, Theorem
from tests import cases

PLAIN = {"life": {"family": "weibull", "shape": 2, "scale": 1}, "costs": {"replace": 1, "breakdown": 3}}
# A time limit runs the cases in a second process. tests/parallel covers that.
HERE = "--time-limit", "inf"


def confirm(result):
    return kind_behind(result).confirm(result)


def conjecture(claim, *assumptions):
    return Theorem("hunch", "a test", assumptions, claim, draw=lambda rng: PLAIN)


def test_a_theorem_survives_and_says_what_that_is_worth(run):
    result = run("stress", "Tahara-Nishida", "--cases", 10, "--json", *HERE)
    found = json.loads(result.stdout)
    assert (result.exit_code, found["cases"], found["counterexamples"]) == (0, 10, [])
    assert "evidence, not proof" in found["verdict"]


def test_a_dropped_assumption_gives_a_saved_counterexample(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys.modules[stress.__module__], "_SHOWN", 1)
    monkeypatch.setattr(sys.modules[shrink.__module__], "_MAX_TRIES", 12)
    (tmp_path / "tahara-nishida-without-no-warranty.toml").write_text("mine")
    assert run("stress", "tahara-nishida", "--drop", "no-warranty", "--cases", 6, *HERE).exit_code == 0
    assert (tmp_path / "tahara-nishida-without-no-warranty.toml").read_text() == "mine"
    unit, theorem = mendp.load("tahara-nishida-without-no-warranty-2.toml"), THEOREMS["tahara-nishida"]
    assert theorem.unmet(unit) == ["no-warranty"]
    assert theorem.claim(mendp.solve(unit)) is not None


def test_a_false_theorem_has_status_one(run, monkeypatch):
    monkeypatch.setitem(THEOREMS, "hunch", conjecture(lambda result: "no\n[costs]"))
    result = run("stress", "hunch", "--cases", 1, "--json", *HERE)
    assert result.exit_code == 1
    assert mendp.loads(json.loads(result.stdout)["counterexamples"][0]).price == 1


def test_a_conjecture_without_a_draw_meets_varied_problems_the_same_anywhere():
    seen = []
    repairable = Assumption("repairable", lambda unit: unit.repairable)
    cheap = Assumption("cheap", lambda unit: unit.repair(0) < unit.price)
    theorem = Theorem("hunch", "a test", [repairable, cheap], lambda result: seen.append(result.unit))
    assert stress(theorem, cases=8, drop="cheap", workers=1).cases == 8
    assert all(unit.repair(0) >= unit.price for unit in seen)
    assert len({type(unit.life) for unit in seen}) > 2
    with ThreadPoolExecutor(2) as threads:
        stress(theorem, cases=8, drop="cheap", executor=threads)
    assert sorted(map(repr, seen[:8])) == sorted(map(repr, seen[8:]))


def test_what_was_not_tested_has_not_survived():
    broken = stress(conjecture(lambda result: True), cases=2)
    assert (broken.cases, broken.survived, len(broken.errors)) == (0, False, 2)
    assert "claim must return None" in str(broken)
    with pytest.raises(InputError, match="no drawn problem"):
        stress(conjecture(lambda result: None, Assumption("never", lambda unit: False)))


@pytest.mark.parametrize(
    ("drawn", "words"),
    [(PLAIN | {"warrenty": {"length": 1}}, "Did you mean 'warranty'"), (PLAIN | {"costs": {}}, "is missing")],
)
def test_a_fault_in_what_is_drawn_is_named(drawn, words):
    with pytest.raises(InputError, match=words):
        stress(Theorem("hunch", "a test", (), lambda result: None, draw=lambda rng: drawn))


def test_a_violation_that_renewal_theory_contradicts_is_no_counterexample(monkeypatch):
    monkeypatch.setattr(analytic, "cost", lambda unit, policy: 0.0)
    found = stress(conjecture(lambda result: "no"), cases=1)
    assert (found.survived, found.counterexamples, len(found.unconfirmed)) == (False, (), 1)


@pytest.mark.parametrize("name", ["hump", "warranty-and-repair", "tT-discounted", "one-cycle-weighted"])
def test_an_optimum_is_confirmed_and_a_wrong_cost_is_not(name):
    result = mendp.solve(mendp.load(cases.path(name)))
    assert confirm(result) is not None
    assert confirm(dataclasses.replace(result, cost=result.cost * (1 - 1e-6))) is None


@pytest.mark.parametrize(("good", "failed"), [([3, 3.1], []), ([], [3, 3.1])])
def test_a_false_band_is_caught_even_where_no_unit_goes(good, failed):
    result = mendp.solve(mendp.load(cases.path("tT-average")))
    policy = Policy(good=[result.replace_at, *good], failed=[result.repair_until, *failed])
    assert confirm(dataclasses.replace(result, policy=policy)) is None


@pytest.mark.parametrize("within", [None, "age"])
def test_an_age_that_is_slightly_off_is_not_confirmed(within):
    result = mendp.solve(mendp.load(cases.path("age-weibull")).changed(within=within))
    assert confirm(result) is not None
    assert (
        confirm(dataclasses.replace(result, policy=Policy(replace_at=result.replace_at * (1 + 1e-6)))) is None
    )


def test_a_tie_is_not_vouched_for():
    result = mendp.solve(mendp.Unit("age", 6, breakdown=4, repair=4))
    policy = Policy(good=[result.replace_at], failed=[])  # as good as replacing failed units from there on
    assert confirm(dataclasses.replace(result, policy=policy)) is None


def test_shrinking_drops_and_rounds_only_what_does_not_matter():
    problem = {
        "discount_rate": 0.0371,
        "life": {"hazard": "2.718 * log10(age + 1.234e-3)"},
        "costs": {"replace": 57.31},
    }
    small = shrink(problem, lambda simpler: 57 < simpler["costs"]["replace"] < 57.5)
    assert small == {"life": {"hazard": "1 * log10(age + 0.001)"}, "costs": {"replace": 57.3}}


@pytest.mark.parametrize(
    "words", [["tahara"], ["knopik", "--drop", "rising"], ["knopik", "--cases", "0"], ["--drop", "x"]]
)
def test_bad_input_gets_one_message(run, words):
    result = run("stress", *words)
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)


def test_the_list_names_every_theorem_and_assumption(run):
    listed = json.loads(run("stress", "--json").stdout)["theorems"]
    assert [each["name"] for each in listed] == list(THEOREMS)
    assert "rising-hazard" in run("stress").stdout

import json
import math
import re

import pytest

import mendp
from mendp import Durations, Exponential, Gamma, Mode, Policy, Unit, Weibull
from mendp.explore.comparison import compare
from tests import cases


def test_classes_cost_what_their_closed_forms_say():
    found = compare(mendp.load(cases.path("tT-average")))
    assert found["optimum"].cost == pytest.approx(cases.expected("tT-average")["cost"], rel=1e-9)
    assert found["periodic"].cost == pytest.approx(math.sqrt(60))
    assert found["periodic"].failure_rate == pytest.approx(math.sqrt(12 / 5) / 2)
    assert found["run-to-failure"].excess == pytest.approx(10 / math.sqrt(math.pi / 2) / found.best.cost - 1)
    assert (found["repair-forever"].cost, found["repair-forever"].words) == (
        None,
        "its cost grows without bound",
    )
    costs = [rule.cost for rule in found.rules if rule.cost is not None]
    assert costs == pytest.approx(sorted(costs))


def test_the_near_best_range_of_periodic_replacement():
    # The cost is best * (x + 1/x) / 2 at x times the best age.
    low, high = compare(Unit("age", 6, breakdown=4, repair=3)).near_best["replace_at"]
    root = math.sqrt(1.01**2 - 1)
    assert (low, high) == pytest.approx((2 * (1.01 - root), 2 * (1.01 + root)), rel=1e-7)


def test_the_range_may_run_to_never():
    unit = Unit(Exponential(1), 1, breakdown=4)
    low, high = compare(unit).near_best["replace_at"]
    assert high == math.inf
    assert mendp.evaluate(unit, Policy(replace_at=low)).cost == pytest.approx(5.05)


@pytest.mark.parametrize(
    "name", ["two-modes", "warranty-and-repair", "warranty-with-downtime", "tT-discounted"]
)
def test_no_rule_beats_the_optimum(name):
    found = compare(mendp.load(cases.path(name)))
    assert min(rule.excess for rule in found.rules if rule.cost is not None) == 0
    assert found["block"].cost >= found["age"].cost


def test_availability_and_a_restricted_problem():
    unit = Unit(Gamma(2, 1), 1, breakdown=9, durations=Durations(0.1, 0.5), within="run-to-failure")
    found = compare(unit)
    assert found["run-to-failure"].availability == pytest.approx(2 / 2.5)
    assert found.best.form == "age"
    assert "within = 'run-to-failure'" in str(found)


def test_a_class_without_meaning_gets_a_reason_and_no_figure():
    some = compare(Unit([Mode(Weibull(3, 2), name="<b>", repair=1), Mode(Exponential(9))], 4, breakdown=3))
    assert (some["periodic"].cost, some["periodic"].words) == (None, "not every mode can be repaired")
    assert "&lt;b&gt;" in some._repr_html_()
    once = compare(mendp.load(cases.path("one-cycle-capped")))
    assert (once["block"].cost, once["run-to-failure"].cost) == (None, None)
    assert once.near_best["replace_at"][0] == pytest.approx(once.best.replace_at, rel=1e-6)


def test_an_inspected_units_rule_that_cannot_be_solved_gets_a_reason(monkeypatch):
    def stuck(unit, settings):
        raise mendp.InputError("It is stuck.")

    monkeypatch.setattr("mendp.explore.inspected.solve_inspected", stuck)
    grades = mendp.Grades([[0, 1], [0, 0]], [0.1, 2])
    found = compare(
        mendp.InspectedUnit(grades, inspect=1, replace=5, replace_failed=30, every=1), tolerance=1e-2
    )
    assert (found["free waits"].words, found["fixed interval"].cost) == ("It is stuck", None)


def test_the_command(run):
    hump = run("compare", cases.path("hump")).stdout
    assert "+0.949%" in hump and not re.search(r"-[\d.e-]+%", hump)  # no rule beats the optimum
    rules = {
        r["name"]: r for r in json.loads(run("compare", cases.path("age-never"), "--json").stdout)["rules"]
    }
    assert (rules["block"]["interval"], rules["block"]["cost"]) == (None, pytest.approx(5))
    assert rules["periodic"]["reason"] == "the unit has no repair cost"

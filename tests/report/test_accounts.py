"""What each kind of problem says at the top of its page. No picture is drawn and no check is run."""

import dataclasses
import math
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mendp
from mendp import Policy, Unit, Units
from mendp.kind import kind_of
from mendp.models.inspected.policy import REPLACE, Decision, InspectionPolicy, Schedule
from mendp.records import decision
from mendp.records.kijima.planner import KijimaPlanner
from mendp.report.html.account import cost_in_words
from mendp.report.html.inputs import inputs_section
from mendp.report.inspected.orders import orders
from mendp.report.unit.ages import policy_in_words
from tests import catalogue

EXAMPLES = Path(__file__).parents[2] / "examples"
UNITS = '\n[units]\ntime = "years"\nmoney = "EUR"'


def example(name, old="", new=""):
    return mendp.loads(catalogue.path(name).read_text().replace(old, new) + UNITS)


def told(problem, tolerance=None):
    result = mendp.solve(problem, tolerance=tolerance)
    return result, kind_of(problem).account(result, 0)


@given(st.floats(1e-3, 1e6), st.floats(0, 0.3), st.floats(1e-4, 0.3))
def test_a_rounded_age_is_one_of_those_that_are_all_but_best(age, below, above):
    low, high = age * (1 - below), age * (1 + above)
    words = policy_in_words(Policy(replace_at=age), Units(), {"replace_at": (low, high)}, {})
    assert low * (1 - 1e-7) <= float(re.match(r"replace at age (\S+),", words)[1]) <= high


@pytest.mark.parametrize(
    ("unit", "words"),
    [
        (Unit("0.5", replace=1, breakdown=4), "replace at failure only, never before"),
        (
            Unit("2 * age", replace=5, repair=1, within="periodic"),
            "repair every failure, and replace at age 2.2",
        ),
        (Unit(mendp.Weibull(3, 5), 2, breakdown=8, warranty=2.545), "replace at age 2.545, or at a failure"),
    ],
)
def test_never_and_the_end_of_a_warranty_are_not_rounded(unit, words):
    assert told(unit)[1].decision[0].startswith(words)


def test_one_cycle_gives_a_mean_and_a_spread_and_never_calls_its_score_a_cost():
    result, account = told(example("one-cycle", "risk_weight = 0.05", "max_mean = 50"))
    # The cap binds at 2.454, and a younger age breaks it.
    assert account.decision[0].startswith("replace at 2.46 years")
    assert f"50 EUR a year on average, give or take {math.sqrt(result.variance):.0f} EUR" in account.outcome
    # Run to failure, the mean is 200 E(1 / life).
    assert f"Run to failure, it costs {40 * math.gamma(2 / 3):.1f} EUR a year" in account.outcome
    assert (account.warnings, "forward pass" in account.uncertainty) == ([], True)


def test_a_total_says_how_long_it_runs():
    result, account = told(example("horizon"), 1e-2)
    assert re.fullmatch(r"That costs 12.[23] EUR in all over 5 years.", cost_in_words(account, result))


def test_an_event_with_nothing_to_decide_is_no_part_of_the_decision():
    _, account = told(example("shocks"), 1e-2)
    assert [each[:28] for each in account.decision] == ["replace when damage is above"]
    assert (account.orders, "survive" in f"{account.titles}{account.evidence}") == (None, False)


def test_a_general_model_shows_the_fit_of_each_life_and_draw(tmp_path):
    (tmp_path / "quotes.csv").write_text("time\n1\n2\n6")
    fitted = f"{{ records = '{tmp_path / 'quotes.csv'}', family = 'exponential' }}"
    _, account = told(example("repair-limit", '{ family = "exponential", scale = 3 }', fitted), 1e-2)
    assert "The fit to the records: quote" in account.evidence
    assert "3 failures" in account.evidence and "takes each fit as exact" in account.confidence


def test_repair_histories_give_ages_with_ranges_and_their_fit(monkeypatch):
    def edge(evidence, *_):
        best = evidence.candidates[0]
        return [dataclasses.replace(best, life=best.life.stretched(1.2))]

    monkeypatch.setattr(decision, "edge_of", edge)
    monkeypatch.setattr(KijimaPlanner, "draws", 2)
    monkeypatch.setattr("mendp.records.kijima.chain._NODES", 30)
    life = f"records='{EXAMPLES / 'air_conditioner.csv'}'\nfamily='weibull'\nasset='aircraft'"
    costs = "[costs]\nreplace=10\nbreakdown=1\nrepair=8"
    result, account = told(mendp.loads(f"[life]\n{life}\nrepairs='kijima-2'\n{costs}"), 1e-2)
    assert isinstance(result.problem, mendp.Model)
    assert account.cost_range == pytest.approx((result.cost / 1.2, result.cost), rel=0.02)
    assert "kijima-2" in account.evidence and "Expected regret" in account.uncertainty
    assert not re.search("virtual_age|exceeds", " ".join(account.decision))


def test_the_orders_for_wear_are_a_table():
    unit = example("wear")
    bands = {0: Decision(0.4), 0.25: Decision(0.2), 0.6: Decision(0.05, replace=True), 0.7: REPLACE}
    headline, (_, rows) = orders(unit, InspectionPolicy((Schedule.of_bands(bands),)))
    assert headline[0].startswith("inspect a new unit after 0.4 years")
    assert headline[1] == "replace a unit at once if its wear reads 0.7 or more"
    assert rows == [
        ["below 0.25", "inspect again in 0.4 years"],
        ["from 0.25", "inspect again in 0.2 years"],
        ["from 0.6", "replace in 0.05 years without inspecting"],
        ["from 0.7", "replace"],
    ]


def test_the_table_for_grades_is_the_rule_that_was_priced():
    result, account = told(example("grades", "every = 0.25"), 1e-2)
    assert account.cost == result.rule.cost > result.cost
    assert {"low", "raised", "high"} == {grade for grade, _, _ in account.orders[1]}
    assert any("without inspecting" in order for _, _, order in account.orders[1])
    assert all(order in result.rule.words for _, _, order in account.orders[1])


def test_inputs_have_their_units_and_any_name():
    unit = example("age")
    assert "<td>life.scale (years)</td><td>5</td>" in inputs_section(unit, {"life": {"scale": 5}})
    assert "<td>parameters.modes</td>" in inputs_section(unit, {"parameters": {"modes": 2}, "state": {}})
    assert "durations" not in inputs_section(unit, None)

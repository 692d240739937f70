"""Each check passes on the optimum, and fails on a policy or a cost that is wrong."""

import dataclasses

import pytest

from mendp import Grades, Units, solve
from mendp.models.inspected import Decision, InspectionPolicy, Schedule
from mendp.models.inspected.policy import REPLACE
from mendp.validate import check
from mendp.validate.inspected import simulate
from mendp.validate.inspected.structure import check_structure
from tests.inspected.units import doubtful, solved, unit


def statuses(result, cycles=4000, **changes):
    report = check(dataclasses.replace(result, **changes), cycles=cycles)
    return {each.name: each.status for each in report.checks}


def form(result, policy):
    """The verdicts on the control limit, and on the waits."""
    return [each.status for each in check_structure(dataclasses.replace(result, policy=policy))]


def bands(*schedules):
    return InspectionPolicy(tuple(map(Schedule.of_bands, schedules)))


@pytest.mark.parametrize(
    "name", ["wear-fixed", "wear-hidden", "grades-free", "grades-ageing", "grades-noisy"]
)
def test_the_optimum_passes(name):
    found = statuses(solved(name))
    assert set(found.values()) == {"passed", "not applicable"}
    assert found["simulation"] == found["rule as worded"] == found["control limit"] == "passed"


@pytest.mark.parametrize("name", ["wear-fixed", "grades-ageing", "grades-noisy"])
def test_hidden_failures_and_discounting_are_simulated(name):
    result = solve(unit(name, failure="hidden", downtime=200, discount_rate=0.5))
    cost = simulate(result.problem, result.policy, cycles=50_000).cost
    assert cost.covers(result.cost) and cost.margin() < 0.04 * result.cost


def test_each_cost_is_said_in_its_units():
    report = check(solved("grades-free", units=Units("years", "EUR")), cycles=4000)
    priced = [each.detail for each in report.checks if "cost" in each.detail]
    assert len(priced) == 4 and all("EUR a year" in detail for detail in priced)


def test_a_wrong_limit_fails_the_formula_and_the_simulation():
    found = statuses(solved("wear-fixed"), policy=bands({0: Decision(0.18), 0.9: REPLACE}))
    assert found["analytic optimum"] == found["simulation"] == "failed"


def test_a_wrong_wait_fails_the_formula_even_at_its_true_cost():
    result = solved("grades-free")
    policy = bands({0: Decision(1.0)}, {0: REPLACE}, {0: REPLACE})
    assert statuses(result, policy=policy, cost=5.474190)["analytic optimum"] == "failed"


def test_a_hole_in_the_control_limit_fails():
    policy = bands({0: Decision(0.18), 0.2: REPLACE, 0.25: Decision(0.18), 0.6: REPLACE})
    assert form(solved("wear-fixed"), policy)[0] == "failed"


def test_waits_that_lengthen_fail():
    policy = bands({0: Decision(0.9)}, {0: Decision(2.0)}, {0: REPLACE})
    assert form(solved("grades-free"), policy)[1] == "failed"


def test_a_plan_that_heeds_the_wrong_readings_fails():
    result = solved("grades-noisy")
    plan = dataclasses.replace(result.policy, successors=result.policy.successors[:, ::-1])
    found = statuses(result, policy=plan)
    assert found["control limit"] == found["simulation"] == "failed"


def test_a_plan_that_waits_longer_after_a_worse_reading_fails():
    result = doubtful()
    waits = result.policy.waits.copy()
    waits[result.policy.successors[0, 1]] = 4 * waits[0]
    assert form(result, dataclasses.replace(result.policy, waits=waits))[1] == "failed"


def test_a_rule_whose_price_is_wrong_fails():
    result = dataclasses.replace(solved("grades-ageing"))
    vars(result)["rule"] = dataclasses.replace(result.rule, policy=bands(*[{0: Decision(0.25)}] * 3))
    assert [each.name for each in check(result, cycles=4000).checks if each.status == "failed"] == [
        "rule as worded"
    ]


def test_costs_beyond_the_bounds_fail():
    assert statuses(solved("grades-free"), cost=8.5)["no worse than age replacement"] == "failed"
    assert statuses(solved("grades-noisy"), cost=5.4)["no better than exact readings"] == "failed"


def test_a_form_that_truly_breaks_is_said_and_does_not_fail():
    running_in = Grades([[0, 1, 1], [0, 0, 0.05], [0, 0, 0]], [0.01, 0.01, 1])
    report = check(solve(unit("grades-free", condition=running_in)), cycles=4000)
    (waits,) = (each for each in report.checks if each.name == "waits shorten")
    assert report.passed and "not true" in waits.detail


def test_endless_visits_leave_the_simulation_undecided(monkeypatch):
    result = solved("grades-free", inspect=0)
    monkeypatch.setattr("mendp.validate.inspected.simulation._MAX_VISITS", 20)
    assert statuses(result, cycles=None)["simulation"] == "undecided"

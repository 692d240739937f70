import json
import math

import pytest
from pytest import approx
from scipy.optimize import brentq

import mendp
from mendp import (
    Durations,
    Exponential,
    InputError,
    Policy,
    Unit,
    Weibull,
    evaluate,
    solve,
    solve_constrained,
)
from tests import cases

UNIT = Unit(Weibull(2, 1), replace=1, breakdown=2)


def renewal(age):
    """Cost and failures per unit time of replacing UNIT at this age."""
    failed, length = -math.expm1(-(age**2)), math.sqrt(math.pi) / 2 * math.erf(age)
    return (1 + 2 * failed) / length, failed / length


@pytest.mark.parametrize("limit", [0.4, 0.01])
def test_a_limit_on_failures_brings_the_replacement_forward(limit):
    age = brentq(lambda age: renewal(age)[1] - limit, 1e-4, 1, xtol=1e-15)
    found = solve_constrained(UNIT, max_failure_rate=limit)
    assert [policy.replace_at for policy in found.policies] == [approx(age, rel=1e-8)]
    assert (found.cost, found.failure_rate) == approx(renewal(age), rel=1e-9)
    (dearer, fewer), (cheaper, more) = renewal(age * 0.9999), renewal(age * 1.0001)
    assert found.shadow_prices == {"max_failure_rate": approx((dearer - cheaper) / (more - fewer), rel=1e-4)}


def test_a_slack_limit_changes_nothing_and_costs_nothing():
    found = solve_constrained(UNIT, max_failure_rate=10)
    assert (found.policies, found.shadow_prices) == ((solve(UNIT).policy,), {"max_failure_rate": 0})


def test_both_limits_at_once():
    unit = Unit("age", replace=6, breakdown=4, repair=5, durations=Durations(0.01, 0.02, 0.3))
    found = solve_constrained(unit, max_failure_rate=0.55, min_availability=0.95)
    assert (found.failure_rate, found.availability) == approx((0.55, 0.95), rel=1e-8)
    rivals = [
        evaluate(unit, Policy(repair_until=t / 10, replace_at=u / 10))
        for t in range(4, 9)
        for u in range(10, 16)
    ]
    assert found.cost < min(r.cost for r in rivals if r.failure_rate <= 0.55 and r.availability >= 0.95)


def test_two_policies_are_mixed_where_no_single_one_is_best():
    # Repairing costs 1/2 with availability 1/2; replacing costs 3 and is never down.
    unit = Unit(Exponential(1), replace=3, repair=1, durations=Durations(repair=1))
    found = solve_constrained(unit, min_availability=0.8)
    assert (found.cost, found.shadow_prices["min_availability"]) == approx((2, 5), rel=1e-9)
    assert sum(found.shares) == approx(1)


def test_a_limit_that_cannot_be_met_is_refused():
    with pytest.raises(InputError, match="nearest has 1 failures"):
        solve_constrained(Unit(Exponential(1), replace=1), max_failure_rate=0.5)


def test_the_command(run):
    answer = json.loads(run("solve", cases.path("tT-average"), "--max-failure-rate", 0.5, "--json").stdout)
    assert (answer["failure_rate"], answer["form"]) == (approx(0.5), "(t,T)")


@pytest.mark.parametrize(
    ("limit", "absent"), [({"max_failure_rate": 0.1}, "availab"), ({"min_availability": 0.9}, "failure")]
)
def test_a_refusal_names_only_the_limits_given(limit, absent):
    unit = Unit(Exponential(1), replace=1, durations=Durations(0, 1), within="run-to-failure")
    with pytest.raises(InputError, match=f"ease {next(iter(limit))}$") as refusal:
        solve_constrained(unit, **limit)
    assert absent not in str(refusal.value)


def test_a_share_that_stands_idle_is_said_so():
    # In service, a unit fails 1 / 1.25 times per unit time. Halving that takes half of the fleet out.
    unit = Unit(Exponential(1), replace=1, durations=Durations(0.25))
    found = solve_constrained(unit, max_failure_rate=0.4)
    assert (found.cost, found.availability) == approx((2.4, 0.4), rel=1e-9)
    assert not solve_constrained(unit, max_failure_rate=0.9).notes

    hazard = "0.3 if age<1 else 0.05 if age<8 else 0.6"
    unit = Unit(hazard, 6, breakdown=4, repair=5, durations=Durations(0.16, 0.8, 0.32))
    found = solve_constrained(unit, max_failure_rate=0.05)
    (note,) = found.to_dict()["notes"]
    assert "35.49% of a fleet, or of the time, out of service" in note
    assert f"{evaluate(unit, found.policies[0]).failure_rate:.7g} failures" in note
    assert note in str(found)


def test_the_notes_of_solve_reach_a_constrained_result():
    unit = Unit(Weibull(2, 1), replace=1, breakdown=0.1)
    assert solve_constrained(unit, max_failure_rate=10).notes == solve(unit).notes != ()


def test_no_failures_at_all_needs_a_time_that_is_free_of_them():
    with pytest.raises(mendp.InputError, match="may fail at any age"):
        mendp.solve_constrained(mendp.Unit(mendp.Weibull(3, 10), 1, breakdown=4), max_failure_rate=0)
    safe = mendp.solve_constrained(
        mendp.Unit("0 if age < 2 else age / 10", 1, breakdown=1), max_failure_rate=0
    )
    assert safe.cost == pytest.approx(1 / 2)

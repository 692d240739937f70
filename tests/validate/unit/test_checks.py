import json
from dataclasses import replace

import pytest

import mendp
from mendp import LogLogistic, OneCycle, Policy, Unit, Weibull
from mendp.validate import analytic, simulate
from mendp.validate.checks import check
from mendp.validate.unit.structure import structure, unpredicted
from tests import cases

TAHARA = Unit(Weibull(2, 2**0.5), replace=6, breakdown=4, repair=5)


def statuses(result, **options):
    return {each.name: each.status for each in check(result, cycles=4_000, **options).checks}


def failed(result, **options):
    return {name for name, status in statuses(result, **options).items() if status == "failed"}


@pytest.fixture(scope="module")
def best():
    return mendp.solve(TAHARA)


@pytest.mark.parametrize("name", cases.NAMES)
def test_every_reference_case_passes_and_nothing_is_left_undecided(name):
    found = statuses(mendp.solve(mendp.load(cases.path(name))))
    assert set(found.values()) == {"passed", "not applicable"}
    assert found["analytic optimum"] == found["simulation"] == "passed"


def test_a_worse_policy_at_its_true_cost_fails_every_test_of_optimality(best):
    policy = Policy(repair_until=0.8, replace_at=1.5)
    wrong = replace(best, policy=policy, cost=mendp.evaluate(TAHARA, policy).cost)
    found = failed(wrong)
    assert found >= {
        "analytic optimum",
        "structure",
        "theorem tahara-nishida-equations",
        "lower bound",
        "every age",
    }
    assert not found & {"simulation", "cost of the policy"}


def test_a_worse_policy_at_the_best_cost_fails_both_evaluations(best):
    assert failed(replace(best, policy=Policy(replace_at=0.7))) >= {"simulation", "cost of the policy"}


@pytest.mark.parametrize("factor", [1 - 3e-9, 1 + 3e-9])
def test_the_cost_is_held_to_the_tolerance_of_its_method(best, factor):
    wrong = replace(best, cost=best.cost * factor)
    assert failed(wrong) >= {"analytic optimum", "cost of the policy"}
    assert not failed(replace(wrong, method="vi"))
    assert not failed(wrong, tolerance=1e-6)


def test_an_age_is_held_to_the_tolerance_of_its_method(best):
    wrong = replace(
        best, policy=Policy(repair_until=best.repair_until * (1 + 3e-6), replace_at=best.replace_at)
    )
    assert "analytic optimum" in failed(wrong)
    assert "analytic optimum" not in failed(replace(wrong, method="lp"))


@pytest.mark.parametrize(("good", "failure"), [([3, 4], []), ([], [3, 4])])
def test_a_wrong_action_that_no_installed_unit_meets_is_found(best, good, failure):
    policy = Policy(good=[best.replace_at, *good], failed=[best.repair_until, *failure])
    found = failed(replace(best, policy=policy))
    assert {"every age", "structure"} <= found and "lower bound" not in found


def test_a_wrong_one_cycle_answer_fails():
    result = mendp.solve(mendp.load(cases.path("one-cycle-weighted")))
    assert failed(replace(result, policy=Policy(replace_at=3))) >= {"analytic optimum", "simulation"}
    assert "simulation" in failed(replace(result, variance=2 * result.variance))


def test_a_variance_of_all_but_0_raises_no_alarm():
    unit = Unit(Weibull(30, 1), replace=1, breakdown=1, one_cycle=mendp.OneCycle(max_mean=1000))
    assert not failed(mendp.solve(unit))


def test_rounding_in_the_values_of_very_old_units_raises_no_alarm():
    assert not failed(mendp.solve(Unit(mendp.Exponential(0.213), 1104, breakdown=5.997e8, repair=5.997e8)))


def test_an_mdp_that_beats_a_narrower_formula_is_no_mismatch():
    report = check(mendp.solve(mendp.load(cases.path("hump"))), cycles=2_000)
    assert report.passed and not report.optimum.unrestricted and "cheaper" in report.checks[0].detail


@pytest.mark.parametrize("changes", [{"replace": 0}, {"resale": 6}])
def test_replacing_at_once_is_a_limit_that_only_the_bound_can_judge(changes):
    found = statuses(mendp.solve(TAHARA.changed(**changes)))
    assert (found["simulation"], found["lower bound"]) == ("undecided", "passed")
    assert "failed" not in found.values()


def test_what_cannot_be_judged_is_said_so():
    report = check(mendp.solve(Unit(Weibull(0.5, 1), replace=6, breakdown=4, repair=5)))
    assert report.passed and report.verdict.endswith("could not tell: simulation.")


@pytest.mark.parametrize(
    ("changes", "broken"),
    [
        (lambda r: {"policy": Policy(failed=[0, 0.5, 1], good=[r.replace_at])}, "one switch per status"),
        (lambda r: {"policy": Policy(repair_until=2, replace_at=r.replace_at)}, "t <= T"),
        (lambda r: {"values": -r.values}, "values rise with age"),
        (lambda r: {"cost": r.cost * 1.00001}, "q(T)"),
    ],
)
@pytest.mark.parametrize("rate", [0, 0.05])
def test_each_prediction_of_the_structure_can_fail_alone(changes, broken, rate):
    result = mendp.solve(TAHARA.changed(discount_rate=rate))
    assert list(structure(result, 1e-9, 1e-6).values()) == [None] * 4
    (name,) = (
        name for name, found in structure(replace(result, **changes(result)), 1e-9, 1e-6).items() if found
    )
    assert name.endswith(broken)


@pytest.mark.parametrize(
    "changes", [{"life": Weibull(0.5, 1)}, {"repair": "age"}, {"warranty": 1}, {"within": "periodic"}]
)
def test_no_structure_is_predicted_outside_the_theory(changes):
    assert unpredicted(TAHARA) is None and unpredicted(TAHARA.changed(**changes))


def test_a_report_is_strict_json_and_prints(best):
    report = check(best, cycles=2_000)
    data = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert data.items() >= best.to_dict().items() and data["passed"]
    low, high = data["simulation"]["cost"]["interval"]
    assert low < data["bound"]["cost"] < data["analytic"]["cost"] < high
    assert str(report).startswith(str(best)) and "t &lt;= T" in report._repr_html_()
    with pytest.raises(mendp.InputError, match="solve returns"):
        check(TAHARA)


@pytest.mark.parametrize(
    "terms", [{"breakdown": "4 * (1 + age)"}, {"breakdown": 1e60, "one_cycle": OneCycle()}]
)
def test_costs_that_overflow_at_extreme_ages_raise_no_warning(terms):
    life = Weibull(3, 5) if "one_cycle" in terms else LogLogistic(0.5, 1)
    unit = Unit(life, 2, **terms)
    assert simulate(unit, Policy(), cycles=1000).cycles in (0, 1000)
    assert analytic.optimum(unit) is not None

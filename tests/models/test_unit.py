import math

import pytest

from mendp import Durations, InputError, Policy, Unit, Warranty, Weibull, evaluate

LIFE = Weibull(2, 1)


@pytest.mark.parametrize(
    ("policy", "form"),
    [
        (Policy(), "run-to-failure"),
        (Policy(replace_at=2), "age"),
        (Policy(good=[2, 40], failed=[0, 3]), "age"),
        (Policy(repair_until=2, replace_at=2), "periodic"),
        (Policy(repair_until=1), "first-failure-after"),
        (Policy(repair_until=1, replace_at=2), "(t,T)"),
        (Policy(repair_until=1, replace_at=2, buy_at=1.5), "age"),
        (Policy(repair_until=math.inf), "repair-forever"),
        (Policy(failed=[0, 0.5, 1], replace_at=2), "general"),
        (Policy(failed=[[0], []], replace_at=2), "general"),
    ],
)
def test_the_form_is_that_of_the_reachable_ages(policy, form):
    assert policy.form == form


def test_an_action_holds_from_its_age_on():
    policy = Policy(good=[2, 40], repair_until=1)
    assert [policy.action(age) for age in (1.9, 2, 39, 40)] == ["keep", "replace", "replace", "keep"]
    assert [policy.action(age, "failed") for age in (0, 1)] == ["repair", "replace"]


def test_a_pro_rata_warranty_counts_from_installation():
    unit = Unit(LIFE, replace=10, replace_failed=14, warranty=Warranty(2, "Pro rata"), purchase_age=1)
    assert unit.failure_surcharge([1, 2, 3, 4]).tolist() == [-6, -1, 4, 4]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"replace": -1}, "replace must be 0 or more"),
        ({"replace": True}, "replace must be a number"),
        ({"replace": "6 - age"}, "bought_age"),
        ({"repair": math.nan}, "repair must be a finite"),
        ({"repair": "5 - age"}, "repair is negative at age 5"),
        ({"repair": "sqrt(1 - age)"}, "repair is not a finite number"),
        ({"breakdown": 1, "replace_failed": 7}, "not both"),
        ({"resale": "7 * exp(-age)"}, "resale is above replace"),
        ({"resale": "age", "purchase_age": (0, 9)}, "resale is above replace"),
        ({"within": "periodic"}, "give a repair cost"),
        ({"within": "periodc"}, "Did you mean 'periodic'"),
        ({"purchase_age": (2, 1)}, "in that order"),
        ({"purchase_age": (0, 1), "warranty": 1}, "cannot be combined with a warranty"),
        ({"durations": {"replace": 1}}, "Durations"),
        ({"durations": Durations(repair="1 - age")}, "durations.repair is negative"),
    ],
)
def test_a_bad_unit_is_refused_by_name(fields, message):
    with pytest.raises(InputError, match=message):
        Unit(LIFE, **{"replace": 6, **fields})


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (Policy(repair_until=1), "no repair cost"),
        (Policy(buy_at=3), "on offer"),
        (Policy(replace_at=0), "no time"),
    ],
)
def test_a_policy_that_cannot_be_followed_is_refused(policy, message):
    with pytest.raises(InputError, match=message):
        evaluate(Unit(LIFE, replace=6), policy)

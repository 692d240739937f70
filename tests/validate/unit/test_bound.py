from dataclasses import replace

import numpy as np
import pytest

import mendp
from mendp import Policy, Unit, Weibull
from mendp.models.unit.policy import CLASSES
from mendp.validate.unit.bound import lower_bound
from mendp.validate.unit.bound.inequality import Inequality, gain_of
from tests import cases, soak


def solved(name, **options):
    return mendp.solve(mendp.load(cases.path(name)), **options)


@pytest.mark.parametrize("name", [name for name in cases.NAMES if not mendp.load(cases.path(name)).one_cycle])
def test_it_is_tight_on_the_reference_cases(name):
    bound, cost = lower_bound(solved(name)), cases.expected(name)["cost"]
    assert bound.sharp and bound.gap < 1e-9
    assert cost - 1e-9 * abs(cost) < bound.cost < cost


@pytest.mark.parametrize(
    "name", ["hump", "tT-discounted", "two-modes", "used-choose-age", "warranty-ends-at"]
)
def test_it_finds_the_optimum_from_a_wrong_policy_and_cost(name):
    result, cost = solved(name), cases.expected(name)["cost"]
    bound = lower_bound(replace(result, policy=Policy(buy_at=result.buy_at), cost=cost * (1 + 1e-6)))
    assert bound.sharp and cost * (1 - 1e-7) < bound.cost <= cost


def test_it_is_wide_for_a_grid_that_misses_a_narrow_hump():
    unit = Unit("0.05 * age + 400 * exp(-((age - 2.3) / 0.005)**2)", replace=3, breakdown=4, repair=5)
    best, coarse = mendp.solve(unit), mendp.solve(unit, grid=np.arange(0, 30, 4.0))
    bound = lower_bound(coarse)
    assert bound.gap > 0.05 and bound.sharp
    assert 0.99 * best.cost < bound.cost <= best.cost


@pytest.mark.parametrize("within", CLASSES)
def test_it_bounds_the_class_alone(within):
    unit = Unit(Weibull(2, 1), 6, breakdown=4, repair=5, discount_rate=0.1)
    result = mendp.solve(unit.changed(within=within))
    assert lower_bound(result).gap < 1e-9
    assert (lower_bound(replace(result, unit=unit)).gap > 1e-4) == (within != "(t,T)")


@pytest.mark.parametrize("seed", range(20))
def test_it_never_holds_above_the_optimum_even_on_poor_cells(seed):
    problem = soak.Problem(seed, mild=True)
    unit = soak.build(problem.source()).changed(one_cycle=None, within=None)
    result = mendp.solve(unit)
    assert lower_bound(result).gap < 1e-9
    ages = np.union1d(problem.scale * np.geomspace(1e-12, 1e3, 40), [*unit.purchase_age, *unit.pieces.knots])
    ages = np.union1d(ages, unit.pieces.breaks)
    ages = ages[(ages >= unit.purchase_age[0]) & (ages <= 1e3 * problem.scale)]
    if unit.discount_rate or result.replace_at < np.inf:  # otherwise the ages left out may decide
        with np.errstate(all="ignore"):
            assert not Inequality.on(unit, ages)(gain_of(result) * (1 + 1e-8)).holds


@pytest.mark.parametrize(
    "unit",
    [
        Unit(mendp.Exponential(1), 1e5, breakdown=1e11, repair=0.25),
        Unit(mendp.Gamma(2.4, 1), 0.03, breakdown=4e4, repair=2e-7),
        Unit(mendp.LogLogistic(1.05, 1), 1, breakdown=1),
        Unit(Weibull(0.3, 1e-6), 1, breakdown=1, discount_rate=1e-3),
        Unit(Weibull(30, 1e9), 1e-8, breakdown=1, wasted_life=1e-17),
    ],
    ids=repr,
)
def test_it_is_tight_at_the_extremes(unit):
    assert lower_bound(mendp.solve(unit)).gap < 1e-9


def test_it_copes_with_a_hazard_that_is_infinite_after_a_safe_start():
    from scipy.stats import weibull_min

    bound = lower_bound(mendp.solve(Unit(weibull_min(0.5, loc=3), 1, breakdown=0.2)))
    assert 0.24 * (1 - 1e-8) < bound.cost <= 0.24


def test_one_cycle_and_other_things_are_refused():
    with pytest.raises(mendp.InputError, match="one_cycle"):
        lower_bound(solved("one-cycle-weighted"))
    with pytest.raises(mendp.InputError, match="solve returns"):
        lower_bound(Policy())

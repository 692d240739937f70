import math

import numpy as np
import pytest
from pytest import approx

from mendp import Durations, Exponential, InputError, Mode, OneCycle, Unit, Weibull, solve
from mendp.discretize.one_cycle import frontier


def cycle(shape=3, failed=200, **criterion):
    return Unit(Weibull(shape, 5), replace=100, replace_failed=failed, one_cycle=OneCycle(**criterion))


@pytest.mark.parametrize(("shape", "failed"), [(3, 200), (1.1, 200), (30, 1e9), (3, 100.5)])
def test_the_least_mean(shape, failed):
    best = 5 * (100 / (shape * (failed - 100))) ** (1 / shape)
    assert solve(cycle(shape, failed)).replace_at == approx(best, rel=1e-7)


@pytest.mark.parametrize(("weight", "age"), [(0.001, 3.432647394), (0.1, 1.322173521), (2, 0.2987725227)])
def test_weighting(weight, age):
    assert solve(cycle(risk_weight=weight)).replace_at == approx(age, rel=1e-7)


def test_moments_that_barely_exist():
    result = solve(cycle(2.05, failed=100))
    mean = 20 * math.gamma(1 - 1 / 2.05)
    assert (result.form, result.mean) == ("run-to-failure", approx(mean, rel=1e-9))
    assert result.variance == approx(400 * math.gamma(1 - 2 / 2.05) - mean**2, rel=1e-9)


def test_an_infinite_moment_is_said_so():
    with pytest.raises(InputError, match="mean is infinite"):
        solve(cycle(1))
    with pytest.raises(InputError, match="variance is infinite"):
        solve(cycle(2, risk_weight=0.1))
    with pytest.raises(InputError, match="mean is infinite"):
        solve(cycle().changed(purchase_age=1))
    assert solve(cycle(1.5)).variance == math.inf
    assert "variance is infinite" in solve(cycle(1.5)).notes[0]


def test_downtime_makes_the_moments_finite():
    unit = Unit(Exponential(1), replace=1, durations=Durations(1), purchase_age=2, one_cycle=OneCycle())
    assert solve(unit).mean == approx(0.596347362323194, rel=1e-9)  # the Euler-Gompertz constant


def test_a_cap_at_and_below_the_least_mean():
    least = solve(cycle())
    assert solve(cycle(max_mean=least.mean)).replace_at == approx(least.replace_at, rel=1e-5)
    with pytest.raises(InputError, match="infeasible"):
        solve(cycle(max_mean=least.mean * 0.999))


@pytest.mark.parametrize("criterion", [{"risk_weight": 0.02}, {"risk_weight": 0.3}, {"max_mean": 60}])
def test_no_point_of_the_frontier_is_better_with_several_minima(criterion):
    unit = cycle(**criterion).changed(life=[Mode(Weibull(12, 2), 0.2), Mode(Weibull(6, 9), 0.8)])
    result, curve = solve(unit), frontier(unit)
    if "max_mean" in criterion:
        rivals = curve.variance[curve.mean <= 60]
    else:
        rivals = curve.mean + criterion["risk_weight"] * curve.variance
    assert result.cost <= rivals.min() * (1 + 1e-9)
    assert np.all(np.diff(curve.variance[curve.efficient][np.argsort(curve.mean[curve.efficient])]) <= 1e-9)


def test_what_one_cycle_cannot_hold_is_refused():
    with pytest.raises(InputError, match="repair"):
        solve(cycle().changed(repair=1))


def test_a_variance_that_is_all_but_zero():
    result = solve(Unit(Weibull(30, 10), replace=0.2, breakdown=3, one_cycle=OneCycle(max_mean=0.5)))
    assert result.replace_at == approx(0.4, rel=1e-9)


def test_a_mixture_of_two_moments_that_barely_exist():
    shapes = (2.1, 2.2)
    result = solve(cycle(failed=100).changed(life=[Mode(Weibull(shape, 5), 0.5) for shape in shapes]))
    first, second = (sum(20**k * math.gamma(1 - k / shape) for shape in shapes) / 2 for k in (1, 2))
    assert (result.mean, result.variance) == approx((first, second - first**2), rel=1e-9)

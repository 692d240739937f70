import math

import mpmath as mp
import pytest

from mendp import Durations, Exponential, OneCycle, Unit, Weibull
from mendp.validate.analytic import optimum


def unit(shape=3, scale=5, **criterion):
    return Unit(Weibull(shape, scale), 100, replace_failed=200, one_cycle=OneCycle(**criterion))


def moments(shape, age):
    level = age**shape
    first, second = (
        200**k * mp.gammainc(1 - k / mp.mpf(shape), 0, level) + (100 / age) ** k * mp.exp(-level)
        for k in (1, 2)
    )
    return first, second - first**2


@pytest.mark.parametrize(("shape", "scale"), [(1.05, 1e-6), (2, 1), (30, 1e9)])
def test_the_mean_is_least_at_eq_6(shape, scale):
    best, age = optimum(unit(shape, scale)), shape ** (-1 / shape)
    mean = 200 * mp.gammainc(1 - 1 / shape, 0, 1 / shape) + 100 / age * math.exp(-1 / shape)
    assert best.policy.replace_at == pytest.approx(scale * age, rel=1e-11, abs=0)
    assert best.mean == pytest.approx(float(mean) / scale, rel=1e-11, abs=0)
    assert math.isinf(best.variance) == (shape <= 2)


@pytest.mark.parametrize(("shape", "weight"), [(2.05, 1e-3), (3, 0.4), (30, 100)])
def test_weighting_against_mpmath(shape, weight):
    best = optimum(unit(shape, 1, risk_weight=weight))
    with mp.workdps(30):
        objective = lambda age: mp.fdot((1, weight), moments(shape, age))  # noqa: E731
        near = [best.policy.replace_at * factor for factor in (1, 1.0001)]
        age = mp.findroot(lambda age: mp.diff(objective, age), near)
        expected = [float(value) for value in (age, *moments(shape, age))]
    assert [best.policy.replace_at, best.mean, best.variance] == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_cap_at_the_least_mean_leaves_one_age():
    least = optimum(unit())
    assert optimum(unit(max_mean=least.mean)).policy == least.policy
    assert optimum(unit(max_mean=least.mean * (1 - 1e-9))) is None


def test_no_optimum_where_a_moment_is_infinite():
    assert optimum(unit(1)) is None
    assert optimum(unit(risk_weight=1).changed(life="1 - exp(-age)")) is None
    assert optimum(unit(2, risk_weight=1)) is None
    assert optimum(unit().changed(purchase_age=1)) is None


def test_a_used_unit_with_downtime():
    used = unit().changed(life=Exponential(1), purchase_age=2, durations=Durations(0, 1))
    best = optimum(used.changed(within="run-to-failure"))
    assert best.mean == pytest.approx(float(200 * mp.e * mp.e1(1)), rel=1e-12)

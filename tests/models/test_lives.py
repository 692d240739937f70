import math
import pickle

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mendp import (
    Exponential,
    Gamma,
    Gompertz,
    Hazard,
    InputError,
    Life,
    LogLogistic,
    Lognormal,
    Mode,
    Weibull,
)
from mendp.models.lives.modes import as_life

TWINS = [
    (Weibull(0.4, 3), stats.weibull_min(0.4, scale=3)),
    (Gamma(2.5, 3), stats.gamma(2.5, scale=3)),
    (Lognormal(1, 0.5), stats.lognorm(0.5, scale=math.e)),
    (LogLogistic(2, 5), stats.fisk(2, scale=5)),
    (Gompertz(0.1, 2), stats.gompertz(0.1, scale=0.5)),
    (Exponential(3), stats.expon(scale=3)),
    (Hazard("0.4 / 3 * (age / 3)**-0.6"), stats.weibull_min(0.4, scale=3)),
    (Hazard(lambda age: 0.2 * math.exp(2 * age)), stats.gompertz(0.1, scale=0.5)),
    (Lognormal(0, 1), stats.exp(stats.Normal())),
    (as_life([Mode(Weibull(2, 2**0.5)), Mode("age")]), stats.weibull_min(2)),
]


@pytest.mark.parametrize(("ours", "theirs"), TWINS, ids=lambda life: type(life).__name__)
def test_a_life_is_scipys_also_where_survival_underflows(ours, theirs):
    levels = np.array([1e-9, 0.01, 1, 20, 200])
    ages, wrapped = ours.age_at(levels), as_life(theirs)
    assert ours.cumulative_hazard(ages) == approx(levels, rel=1e-11, abs=0)
    assert ours.hazard(ages[1:3]) == approx(theirs.pdf(ages[1:3]) / (1 - theirs.cdf(ages[1:3])), rel=1e-11)
    assert wrapped.cumulative_hazard(ages) == approx(levels, rel=1e-9, abs=0)
    assert wrapped.hazard(ages) == approx(ours.hazard(ages), rel=1e-9, abs=0)


@pytest.mark.parametrize("shape", [0.3, 2.5, 30, 5000])
@pytest.mark.parametrize("level", [50, 101, 1e4, 1e9])
def test_the_gamma_tail_against_high_precision(shape, level):
    life = Gamma(shape, 1)
    age = float(life.age_at(level))
    with mpmath.workdps(40):
        tail = mpmath.gammainc(shape, age, regularized=False)
        assert life.hazard(age) == approx(
            float(mpmath.mpf(age) ** (mpmath.mpf(shape) - 1) * mpmath.exp(-age) / tail)
        )
        assert level == approx(float(mpmath.loggamma(shape) - mpmath.log(tail)), rel=1e-11)


def test_a_mixture_weighs_its_modes_by_who_is_left():
    life = as_life([Mode(Exponential(1), 0.3), Mode(Exponential(2), 0.7)])
    alive = np.array([0.3 * math.exp(-4), 0.7 * math.exp(-2)])
    assert life.survival(4) == approx(alive.sum())
    assert life.hazards(4) == approx(alive * [1, 0.5] / alive.sum())
    assert life.hazard(1e6) == approx(0.5)


@pytest.mark.parametrize(
    ("hazard", "breaks"),
    [
        ("1 if age < 2 else 3", [2]),
        ("max(1, age - 1.3)", [2.3]),
        ("1 + (4 < age < 4.000001)", [4, 4.000001]),
        (lambda age: 1 if age < 2 else 3, [2]),
        (lambda age: np.maximum(1, age - 1), [2]),
    ],
)
def test_jumps_and_kinks_are_found(hazard, breaks):
    assert list(Hazard(hazard).pieces.breaks) == approx(breaks, rel=1e-14)


def test_a_formula_life_survives_pickling():
    assert pickle.loads(pickle.dumps(Hazard("2 * age"))).cumulative_hazard(3) == approx(9)


@pytest.mark.parametrize(
    ("life", "message"),
    [
        ("1 - age", "negative at age 1"),
        ("1 - 2 * exp(-(age - 3)**2 / 1e-8)", "negative"),
        ("1 / age", "no finite integral"),
        ("sqrt(2 - age)", "near age 2"),
        (stats.norm(1, 1), "below age 0"),
        (stats.poisson(3), "continuous"),
        (stats.gamma, "parameters"),
        (stats.gamma(-1), "valid number"),
        (5, "life must be"),
        ([Mode("1", 0.5), Mode("2")], "every mode a weight"),
        ([Mode("1", 0.5), Mode("2", 0.6)], "sum to 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_life_is_refused(life, message):
    with pytest.raises(InputError, match=message):
        as_life(life)


def test_a_life_of_ones_own_must_agree_with_itself():
    class Slip(Life):
        def _hazard(self, age):
            return age

        def _cumulative_hazard(self, age):
            return age**2

    with pytest.raises(InputError, match="derivative"):
        as_life(Slip())

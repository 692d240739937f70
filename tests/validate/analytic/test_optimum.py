"""The analytic route against references, closed forms and mpmath. No MDP is solved here."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mendp
from mendp import Exponential, Gamma, Gompertz, LogLogistic, Lognormal, Policy, Unit, Weibull
from mendp.validate.analytic import cost, optimum
from tests import cases

BEYOND_THE_PAPERS = ("hump", "warranty-and-repair")


def exactly(value, share=1e-11):
    return pytest.approx(float(value), rel=share, abs=0)


@pytest.mark.parametrize("name", sorted({*cases.NAMES} - {*BEYOND_THE_PAPERS}))
def test_reference_cases(name):
    best = optimum(mendp.load(cases.path(name)))
    assert best.unrestricted
    for key, value in cases.expected(name).items():
        if not key.endswith("switches"):
            found = getattr(best if hasattr(best, key) else best.policy, key)
            assert found == (value if key == "form" else exactly(math.inf if value is None else value))


@pytest.mark.parametrize("name", BEYOND_THE_PAPERS)
def test_beyond_the_papers_it_is_only_an_upper_bound(name):
    unit, expected = mendp.load(cases.path(name)), cases.expected(name)
    best = optimum(unit)
    assert not best.unrestricted
    assert best.cost > 1.005 * expected["cost"]
    failed = [0] * (name != "hump") + expected["failed_switches"]
    assert cost(unit, Policy(failed=failed, replace_at=expected["replace_at"])) == exactly(expected["cost"])


@pytest.mark.parametrize("shape", [1.05, 2, 30])
@pytest.mark.parametrize(("scale", "ratio"), [(1e-6, 1e-8), (1, 0.3), (1e9, 1e-8), (1e9, 3)])
def test_age_replacement_against_the_incomplete_gamma_function(shape, scale, ratio):
    with mp.workdps(30):

        def condition(log_level):
            level = mp.exp(log_level)
            served = mp.gammainc(1 / mp.mpf(shape), 0, level)
            return mp.log((level ** (1 - 1 / mp.mpf(shape)) * served + mp.expm1(-level)) / ratio)

        best = optimum(Unit(Weibull(shape, scale), ratio, breakdown=1))
        age = mp.exp(mp.findroot(condition, shape * math.log(best.policy.replace_at / scale)) / shape)
    assert best.policy.replace_at == exactly(scale * age, 1e-10)
    assert best.cost == exactly(shape * age ** (shape - 1) / scale)


@pytest.mark.parametrize("shape", [1.01, 2.5, 30])
@pytest.mark.parametrize("repair", [1e-8, 1, 1e8])
def test_periodic_replacement_has_a_closed_form(shape, repair):
    best = optimum(Unit(Weibull(shape, 7), 1, breakdown=2 * repair, repair=repair))
    age = 7 * (repair * (shape - 1)) ** (-1 / shape)
    assert (best.policy.form, best.policy.repair_until, best.unrestricted) == ("periodic", math.inf, True)
    assert best.policy.replace_at == exactly(age, 1e-10)
    assert best.cost == exactly(shape / (shape - 1) / age)


@pytest.mark.parametrize("rate", [0, 1e-9, 0.3, 10])
@pytest.mark.parametrize(("R", "D", "C"), [(6, 4, 5), (1, 1e-8, 2e-8), (1e-6, 1, 1 + 5e-7)])
def test_t_and_T_against_the_error_function(R, D, C, rate):
    """With q(x) = x every integral is closed, so the conditions can be solved in high precision."""
    best = optimum(Unit("age", R, breakdown=D, repair=C, discount_rate=rate))
    with mp.workdps(120):
        a, R, D, C = mp.mpf(rate or 1e-20), mp.mpf(R), mp.mpf(D), mp.mpf(C)

        def conditions(t, T):
            g, u, v = D * T, (t + a) / mp.sqrt(2), (T + a) / mp.sqrt(2)
            time = mp.sqrt(mp.pi / 2) * mp.exp(u**2) * (mp.erfc(u) - mp.erfc(v))
            later = D * (1 - mp.exp(u**2 - v**2) - a * time) - g * time
            early = C * (1 - mp.exp(-a * t) * (1 + a * t)) / a**2 + g * mp.expm1(-a * t) / a
            return (C - D + later) / C, (R + early + mp.exp(-a * t) * (D - C)) / R

        t, T = mp.findroot(conditions, (best.policy.repair_until, best.policy.replace_at), tol=1e-30)
        least = D * T / a - R if rate else D * T
    assert best.policy.repair_until == exactly(t, 1e-9)
    assert best.policy.replace_at == exactly(T, 1e-9)
    assert best.cost == exactly(least)


@pytest.mark.parametrize(
    ("life", "mean"),
    [
        (Weibull(0.3, 1e-6), 1e-6 * math.gamma(1 + 1 / 0.3)),
        (Weibull(0.05, 1), math.gamma(21)),
        (Gamma(0.3, 1e9), 0.3e9),
        (Lognormal(2, 4), math.exp(10)),
        (LogLogistic(1.01, 3), 3 * (math.pi / 1.01) / math.sin(math.pi / 1.01)),
        (LogLogistic(1, 3), math.inf),
        (Exponential(4), 4),
    ],
)
def test_running_to_failure_with_heavy_tails(life, mean):
    best = optimum(Unit(life, 2, breakdown=1))
    assert best.policy.form == "run-to-failure"
    assert best.cost == exactly(3 / mean, 1e-10)


@pytest.mark.parametrize(
    ("life", "limit"), [(Exponential(4), 0.25), (Weibull(0.99, 1), 0), ("2 + (1 + age) ** -0.01", 2)]
)
def test_repairing_for_ever_costs_the_limit_of_the_hazard(life, limit):
    best = optimum(Unit(life, 50, breakdown=1, repair=3))
    assert best.policy.form == "repair-forever"
    assert best.cost == exactly(3 * limit, 1e-10)


def test_a_life_with_a_last_age():
    from scipy.stats import uniform

    best = optimum(Unit(uniform(0, 1), 1, breakdown=4))
    assert best.policy.replace_at == exactly(0.5)
    assert best.cost == exactly(8)
    assert cost(Unit(uniform(0, 1), 1, breakdown=4), Policy()) == exactly(10, 1e-10)


@pytest.mark.parametrize("shape", [0.3, 0.5, 0.9])
def test_a_hazard_that_is_infinite_after_a_safe_period(shape):
    from scipy.stats import weibull_min

    unit = Unit(weibull_min(shape, loc=3), 1, breakdown=0.2)
    assert optimum(unit).cost == exactly(1.2 / (3 + math.gamma(1 + 1 / shape)))
    assert optimum(unit.changed(breakdown=50)).cost == exactly(1 / 3)
    assert cost(unit, Policy(replace_at=3)) == exactly(1 / 3)


def test_an_optimum_on_a_jump_is_exact():
    assert optimum(Unit("0.01 if age < 2.3 else 50", 1, breakdown=4)).policy.replace_at == 2.3
    sold = optimum(Unit(Exponential(10), 1, breakdown=1, resale="0.9 if age < 2 else 0", operate="age / 100"))
    assert sold.policy.replace_at == math.nextafter(2, 0)


def test_resale_that_falls_with_age():
    """Nakagawa's eq. 20."""
    best = optimum(Unit("age", 5, repair=1, resale="4 * exp(-age)", within="periodic"))
    rate = lambda T: (5 - 4 * mp.exp(-T) + T**2 / 2) / T  # noqa: E731
    age = mp.findroot(lambda T: 4 * mp.exp(-T) + T - rate(T), 3)
    assert best.policy.replace_at == exactly(age, 1e-10)
    assert best.cost == exactly(rate(age))


def test_a_price_that_falls_to_0_does_not_hide_the_optimum():
    unit = Unit(
        Weibull(5, 100), "max(5 - bought_age / 25, 0)", repair=1, purchase_age=(0, 400), within="periodic"
    )
    assert optimum(unit).policy.replace_at == exactly(100 * 1.25**0.2)


def test_no_optimum_where_the_least_cost_is_not_attained_or_infinite():
    assert optimum(Unit(Weibull(2, 1), 0, breakdown=1)) is None
    assert optimum(Unit("1 + 0.5 * sin(age)", 1, breakdown=4, repair=4.5)) is None
    assert optimum(Unit(Weibull(2, 1), 1, repair=1, within="repair-forever")) is None
    assert optimum(Unit(Gompertz(1, 2), 1, repair=1, within="repair-forever", discount_rate=1)) is None


def test_cost_of_every_feature_at_once():
    unit = Unit(
        [mendp.Mode(Exponential(2), breakdown=3), mendp.Mode(Exponential(4), breakdown=7, repair=1)],
        5,
        operate=0.5,
        resale=2,
        wasted_life=0.3,
        discount_rate=0.1,
        warranty=9,
        durations=mendp.Durations(0.2, 0.4, 0.6),
    )
    planned, failed, repair = (-math.expm1(-0.1 * time) / 0.1 for time in (0.2, 0.4, 0.6))
    decay = 0.1 + 0.5 + 0.25 * 0.1 * repair
    alive = math.exp(-3 * decay)
    served = (1 - alive) / decay
    spent = served * (0.5 + 0.5 * 3 + 0.25 * 1) + alive * (5 - 2 + 0.3 / 0.85)
    time = served * (1 + 0.5 * failed + 0.25 * repair) + alive * planned
    assert cost(unit, Policy(failed=[[0], []], replace_at=3)) == exactly(spent / time / 0.1)


def test_cost_refuses_what_has_no_meaning():
    unit = Unit(Weibull(3, 5), 1, breakdown=1)
    for each, policy, word in (
        (unit, Policy(replace_at=0), "no time"),
        (unit, Policy(repair_until=1), "no repair cost"),
        (unit.changed(one_cycle=mendp.OneCycle()), Policy(), "one_cycle"),
    ):
        with pytest.raises(mendp.InputError, match=word):
            cost(each, policy)


@given(st.integers(0, 10**6))
def test_no_pair_of_thresholds_beats_it_whatever_the_hazard(seed):
    rng = np.random.default_rng(seed)
    shape, repair, rate = rng.uniform(1.2, 6), rng.uniform(0.2, 6), rng.choice([0, 0.3])
    life = [Weibull(shape, 1), LogLogistic(shape, 1), Lognormal(0, 1 / shape), Gamma(shape, 1)][seed % 4]
    unit = Unit(
        life, 1, breakdown=rng.uniform(0, 5), repair=repair, discount_rate=rate, warranty=seed % 3 / 2
    )
    best = optimum(unit)
    assert best.cost == exactly(cost(unit, best.policy))
    for t, T in np.sort(rng.lognormal(0, 1, (4, 2))).tolist():
        assert cost(unit, Policy(repair_until=t, replace_at=T)) >= best.cost * (1 - 1e-12)

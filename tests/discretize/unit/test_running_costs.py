"""Units that are replaced for what they cost, and not because they fail."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq

import mendp
from mendp import Durations, Exponential, Mode, Unit, Weibull
from mendp.explore import compare, forecast
from mendp.explore.unit.block import best_block
from mendp.validate import analytic, check

SATURATING = "100 - 80 * exp(-0.21 * age)"


@pytest.mark.parametrize("life", ["0", "1e-100", Exponential(1e15), Exponential(1e40), Weibull(3, 1e60)])
def test_the_economic_life_does_not_depend_on_how_late_failures_come(life):
    result = mendp.solve(Unit(life, 100, operate=SATURATING))
    assert (result.cost, result.replace_at) == pytest.approx((70.4300246315, 4.73936730381), rel=1e-9)


@given(st.integers(-12, 12), st.integers(-9, 9), st.floats(0.3, 4), st.sampled_from(["0", "1e-40"]))
def test_the_economic_life_of_a_power_in_any_units(time, money, power, life):
    time, money = 10.0**time, 10.0**money
    result = mendp.solve(Unit(life, money, operate=f"{money / time} * (age / {time})**{power}"))
    best = ((power + 1) / power) ** (1 / (power + 1))
    assert result.replace_at == pytest.approx(best * time, rel=1e-6)
    assert result.cost == pytest.approx(best**power * money / time, rel=1e-9)


@pytest.mark.parametrize("life", ["0", Exponential(5e10)])
def test_a_price_above_all_that_a_new_unit_saves_is_never_paid(life):
    result = mendp.solve(Unit(life, 400, repair=1, operate=SATURATING))  # a new one saves 80 / 0.21 in all
    assert (result.replace_at, result.cost) == (math.inf, pytest.approx(100, rel=1e-9))


@pytest.mark.parametrize("life", ["0", Exponential(1e9), Exponential(1e15)])
@pytest.mark.parametrize("price", [0, 5])
def test_faustmanns_rotation(life, price):
    def worth(age):
        return 100 * (1 - math.exp(-age / 30)) ** 3

    def condition(age):
        growth = 10 * (1 - math.exp(-age / 30)) ** 2 * math.exp(-age / 30)
        return growth * -math.expm1(-0.03 * age) - 0.03 * (worth(age) - price)

    result = mendp.solve(Unit(life, price, resale=worth, discount_rate=0.03))
    assert result.replace_at == pytest.approx(brentq(condition, 20, 60), rel=1e-6)


@pytest.mark.parametrize(
    ("operate", "steps", "price"),
    [
        ("500 + 500 * floor(12 * age) / 12", 12, 5e3),
        ("500 + 500 * floor(12 * age) / 12", 12, 5e6),  # The unit is kept beyond the steps that are nodes.
        ("500 * ceil(age)", 1, 5e6),
        ("500 + 500 * (age // 0.25) / 4", 4, 5e3),
        ("500 + 500 * (age - age % 0.5)", 2, 5e3),
        (lambda age: 500 + 500 * math.floor(4 * age) / 4, 4, 5e3),
    ],
)
def test_a_running_cost_in_steps_against_a_sum(operate, steps, price):
    starts = np.arange(600 * steps) / steps
    lived = 10 * np.exp(-starts / 10) * -math.expm1(-0.1 / steps)
    costs = (price + np.cumsum((500 + 500 * starts) * lived)) / np.cumsum(lived)
    result = mendp.solve(Unit(Exponential(10), price, operate=operate))
    assert result.cost == pytest.approx(costs.min(), rel=1e-10)
    if price < 1e6:
        assert result.replace_at == pytest.approx((costs.argmin() + 1) / steps, rel=1e-14)


def test_a_cheap_spell_after_many_steps_is_found():
    result = mendp.solve(
        Unit("0", 10, operate="1 + floor(age) % 2 if age < 700 else -5 if age < 2000 else 9")
    )
    assert (result.replace_at, result.cost) == pytest.approx((2000, (10 + 1050 - 6500) / 2000), rel=1e-10)


def test_too_many_steps_are_refused_for_that_reason():
    with pytest.raises(mendp.ConvergenceError, match="10,000 steps"):
        mendp.solve(Unit("0", 5000, operate="500 * floor(8760 * age) / 8760"))


def test_a_band_just_before_a_step_is_found():
    # The hazard falls between two steps of the breakdown, so keeping pays again shortly before the next.
    unit = Unit(Weibull(0.3503, 6.231), 681.2, breakdown="349.8 * (1 + 0.9218 * floor(age))")
    first, kept_again, second = mendp.solve(unit).good_switches[:3]
    assert first < kept_again < second == first + 1


@pytest.mark.parametrize("life", [Exponential(1e6), [Mode(Exponential(2e6)), Mode(Exponential(2e6))]])
def test_wasted_life_counts_the_ages_at_which_a_cost_overflows(life):
    result = mendp.solve(Unit(life, 1, operate="exp(age)", wasted_life=1e-3))
    plain = mendp.solve(Unit(life, 1, operate="exp(age)", resale=-1e3, breakdown=0))
    assert result.cost == pytest.approx(plain.cost, rel=1e-9) and check(result, cycles=1000).passed


@pytest.mark.parametrize(
    ("counts", "age", "cost"),
    [([1, 3, 5, 0], 1, 28 / 17), ([1, 0, 5, 2, 0, 0], 2, 26 / 29), ([0, 2, 3, 0], 1, 1)],
)
def test_a_histogram_with_empty_bins(counts, age, cost):
    life = stats.rv_histogram((np.array(counts), np.arange(len(counts) + 1.0)), density=False)
    result = mendp.solve(Unit(life, 1, breakdown=5))
    assert (result.replace_at, result.cost) == pytest.approx((age, cost), rel=1e-12)


def test_a_cost_that_outgrows_the_discount_is_not_cut_off_where_it_overflows():
    unit = Unit(Exponential(100), 1, operate="exp(1.3 * age)", discount_rate=1, within="run-to-failure")
    assert mendp.evaluate(unit, mendp.Policy()).cost == math.inf
    with pytest.raises(mendp.InputError, match="finite cost"):
        mendp.solve(unit)


def test_a_tail_that_cannot_be_summed_is_refused_while_its_cost_counts():
    unit = Unit(Exponential(1), 1e-6, operate="1e-6 * exp(0.99 * age)", within="run-to-failure")
    with pytest.raises(mendp.ConvergenceError, match=r"ages beyond 716|past age 716"):
        mendp.solve(unit)
    with pytest.raises(mendp.ConvergenceError, match="cost is unknown"):
        mendp.evaluate(unit, mendp.Policy())
    slower = unit.changed(operate="1e-6 * exp(0.9 * age)")
    assert mendp.evaluate(slower, mendp.Policy()).cost == pytest.approx(11e-6, rel=1e-9)


@pytest.mark.parametrize("life", ["0", Weibull(3, 1e6)])
def test_one_cycle_is_refused_if_it_runs_past_the_last_step(life):
    with pytest.raises(mendp.ConvergenceError, match="10,000 steps"):
        mendp.solve(Unit(life, 1, breakdown="1 + floor(age)", one_cycle=mendp.OneCycle()))


def test_a_block_interval_may_be_far_shorter_than_a_life():
    block = best_block(Unit(Exponential(1e15), 100, operate="8 * age"))
    assert (block.interval, block.evaluation.cost) == pytest.approx((5, 40), rel=1e-6)


def test_a_constant_income_and_a_disposal_fee():
    plain = mendp.solve(Unit(Weibull(3, 5), 1.5, breakdown=4.5))
    result = mendp.solve(Unit(Weibull(3, 5), 1, breakdown=5, resale=-0.5, operate=-3))
    assert (result.replace_at, result.cost) == pytest.approx((plain.replace_at, plain.cost - 3), rel=1e-8)


def test_free_downtime_beats_a_running_cost_however_long_the_life():
    assert mendp.solve(Unit(Exponential(1e15), 0, operate=1, durations=Durations(1))).cost == 0


def test_some_units_of_a_mixture_may_never_fail():
    unit = Unit([Mode("0", 0.3), Mode(Weibull(3, 5), 0.7)], 1, breakdown=5, operate="0.1 * age")
    assert check(mendp.solve(unit), cycles=4000).passed


@pytest.mark.parametrize("height", [100, 2000])
def test_a_cost_that_rests_on_a_rare_survivor_says_so(height):
    result = mendp.solve(Unit(f"{height} * exp(-age)", 1, breakdown=1, operate=0.1))
    assert result.cost == pytest.approx(0.1, rel=1e-12) and "stays for ever" in result.notes[-1]
    assert check(result, cycles=4000).passed


def test_a_unit_that_never_fails_is_compared_forecast_and_drawn():
    from mendp.report import page

    unit = Unit("0", 100, operate="8 * age")
    comparison = compare(unit)
    assert comparison["age"].cost == pytest.approx(40) == comparison["block"].cost
    assert forecast(unit, comparison.best.policy, 2, 4.0).spending == pytest.approx(
        [64, 36 + 100 + 36], rel=1e-3
    )
    assert page(unit).passed


@pytest.mark.parametrize("tolerance", [1e-6, 1e-9, 1e-13])
def test_the_age_to_buy_keeps_its_digits_at_any_tolerance(tolerance):
    price = "2 * (0.3 + 0.7 * exp(-bought_age / 0.15))"
    unit = Unit(Weibull(4, 6), price, breakdown=2, repair=0.4, discount_rate=0.06, purchase_age=(0, 1.5))
    best = analytic.optimum(unit).policy.buy_at
    assert 0 < best < 1.5 and mendp.solve(unit, tolerance=tolerance).buy_at == pytest.approx(best, rel=1e-10)


@pytest.mark.parametrize("life", ["0", "1e-8"])
def test_a_cost_that_recurs_for_ever_is_judged_by_its_mean(life):
    result = mendp.solve(Unit(life, replace=100, operate="1 + (500 if age % 10 > 9 else 0)"))
    assert (result.replace_at, result.cost) == pytest.approx((9, 109 / 9), rel=1e-6)


def test_a_recurring_cost_whose_mean_is_the_cheaper_is_not_ruled_out():
    with pytest.raises(mendp.ConvergenceError, match="depends on ages beyond"):
        mendp.solve(Unit("0", replace=1000, operate="1 + (500 if age % 10 > 9 else 0)"))


def test_an_age_is_exact_although_the_price_dwarfs_all_that_it_changes():
    unit = Unit(Weibull(2, 2e6), 20, breakdown=4e8, repair=4e8, durations=Durations(5e4, 8e3, 0))
    # The cost (20 + T**2 / 1e4) / (T + 5e4) is least where T**2 + 1e5 T = 2e5.
    assert mendp.solve(unit).replace_at == pytest.approx(2e5 / (5e4 + math.sqrt(25e8 + 2e5)), rel=1e-8)

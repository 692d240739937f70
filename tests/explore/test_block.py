import math

import numpy as np
import pytest
from scipy import special, stats
from scipy.optimize import brentq

from mendp import Durations, Exponential, Gamma, InputError, Mode, Unit, Warranty, Weibull
from mendp.explore.unit.block import best_block
from mendp.explore.unit.block_cost import evaluate_block


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_erlang_lives_meet_their_closed_form_in_any_unit_of_time(scale):
    # The renewal function is t/2 - (1 - exp(-2t))/4, and the cost (1 + 10 M(t)) / t.
    best = brentq(lambda t: math.exp(-2 * t) * (1 + 2 * t) - 0.6, 0.1, 3)
    block = best_block(Unit(Gamma(2, scale), 1, breakdown=9))
    assert block.interval == pytest.approx(best * scale, rel=1e-5)
    assert block.evaluation.cost == pytest.approx(5 * (1 - math.exp(-2 * best)) / scale, rel=1e-8)


@pytest.mark.parametrize(
    ("shape", "interval", "error"), [(0.7, 0.5, 1e-7), (1.5, 7, 1e-8), (400, 1210, 1e-7)]
)
def test_failures_are_the_sum_of_the_gamma_convolutions(shape, interval, error):
    renewals = special.gammainc(shape * np.arange(1, 300), interval).sum()
    found = evaluate_block(Unit(Gamma(shape, 1), 1), interval)
    assert found.failure_rate == pytest.approx(renewals / interval, rel=error)


def test_a_life_with_a_last_age():
    found = evaluate_block(Unit(stats.uniform(0, 1), 1), 1.5)
    assert found.failure_rate * 1.5 == pytest.approx(math.exp(1.5) - 1 - 0.5 * math.exp(0.5), rel=1e-8)


def test_an_optimum_at_a_jump_of_the_hazard_is_exact():
    block = best_block(Unit("0.01 if age < 5 else 3", 1, breakdown=9))
    assert block.interval == pytest.approx(5, rel=1e-12)
    assert block.evaluation.cost == pytest.approx(1 / 5 + 0.1, rel=1e-8)


def test_no_interval_pays_without_wear_and_none_is_best_if_units_are_free():
    block = best_block(Unit(Exponential(2), 1, breakdown=9))
    assert (block.interval, block.evaluation.cost) == (math.inf, pytest.approx(5))
    with pytest.raises(InputError, match="shorter"):
        best_block(Unit(Weibull(2, 1), 0, breakdown=9))


def test_every_feature_at_once_agrees_with_a_simulation():
    rate, interval, bought, count = 0.1, 2.5, 0.3, 200_000
    modes = [Mode(Weibull(3, 2), breakdown=9), Mode(Exponential(6), breakdown="1 + age")]
    terms = {
        "warranty": Warranty(1, "pro-rata"),
        "durations": Durations(0.2, "0.3 * age"),
        "purchase_age": bought,
    }
    unit = Unit(modes, 4, operate=0.5, resale="2 * exp(-age)", discount_rate=rate, **terms)
    rng = np.random.default_rng(1)
    left, cost, weight = np.full(count, interval), np.zeros(count), np.ones(count)
    failures, down = np.zeros(count), np.full(count, 0.2)
    while (at := np.flatnonzero(left > 0)).size:
        worn = 2 * ((bought / 2) ** 3 + rng.exponential(size=at.size)) ** (1 / 3) - bought
        time = np.minimum(np.minimum(worn, rng.exponential(6, at.size)), left[at])
        age, failed = bought + time, time < left[at]
        cost[at] += weight[at] * 0.5 * -np.expm1(-rate * time) / rate
        weight[at] *= np.exp(-rate * time)
        failure = 4 * np.minimum(time, 1) + np.where(time == worn, 9, 1 + age)
        cost[at] += weight[at] * np.where(failed, failure, 4 - 2 * np.exp(-age))
        weight[at] *= np.exp(-rate * np.where(failed, 0.3 * age, 0.2))
        left[at], failures[at], down[at] = (
            left[at] - time,
            failures[at] + failed,
            down[at] + failed * 0.3 * age,
        )
    found, length = evaluate_block(unit, interval), interval + down.mean()
    assert found.cost == pytest.approx(cost.mean() / (1 - weight.mean()), rel=4e-3)
    assert found.failure_rate == pytest.approx(failures.mean() / length, rel=4e-3)
    assert found.availability == pytest.approx(interval / length, rel=1e-3)


def test_wasted_life_of_a_memoryless_unit_is_a_fixed_charge_whatever_the_modes_cost():
    life, terms = [Mode(Exponential(4), breakdown=7), Mode(Exponential(4))], {"discount_rate": 0.5}
    charged, plain = (evaluate_block(Unit(life, 1, wasted_life=w, **terms), 3).cost for w in (2, 0))
    assert charged - plain == pytest.approx(2 / (0.5 + 0.5) / math.expm1(0.5 * 3), rel=1e-7)

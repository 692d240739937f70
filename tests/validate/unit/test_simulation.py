import math

import numpy as np
import pytest

import mendp
from mendp import (
    Durations,
    Exponential,
    InputError,
    LogLogistic,
    Mode,
    OneCycle,
    Policy,
    Unit,
    Warranty,
    Weibull,
)
from mendp.validate.unit.simulation import simulate
from tests import soak

TAHARA = Unit("age", replace=6, breakdown=4, repair=5)
FOR_EVER = Policy(failed=[])


def agrees(estimate, value, within=0.1):
    """The interval holds the value, and is narrow enough for that to mean something."""
    return estimate.covers(value) and estimate.margin() <= within * abs(value)


def test_an_exponential_life_gives_its_closed_forms():
    unit = Unit(Exponential(2), replace=3, breakdown=1, operate=0.5, durations=Durations(replace_failed=1))
    found = simulate(unit, Policy(), cycles=50_000)
    assert agrees(found.cost, (4 + 0.5 * 2) / 3, 0.03)
    assert agrees(found.failure_rate, 1 / 3, 0.03)
    assert agrees(found.availability, 2 / 3, 0.03)
    assert not found.cost.covers(1.05 * 5 / 3)
    assert "50,000 cycles" in repr(found)


def test_a_seed_repeats_and_intervals_cover_as_often_as_they_say():
    unit, policy = (
        Unit(Weibull(2, math.sqrt(2)), 6, breakdown=4, repair=5),
        Policy(repair_until=1, replace_at=2),
    )
    assert simulate(unit, policy, cycles=1000, seed=3) == simulate(unit, policy, cycles=1000, seed=3)
    exact = mendp.evaluate(unit, policy).cost
    covered = sum(simulate(unit, policy, cycles=1000, seed=n).cost.covers(exact, 0.8) for n in range(200))
    assert 140 <= covered <= 180


@pytest.mark.parametrize("seed", range(40))
def test_random_features_and_policies_agree_with_the_exact_grid(seed):
    problem = soak.Problem(seed, mild=True)
    unit = soak.build(problem.source()).changed(one_cycle=None)
    bought = problem.rng.uniform(*unit.purchase_age)

    def ages(count):
        return sorted(bought + problem.scale * problem.rng.uniform(0.1, 2, count))

    failed = [[0.0] if cost is None else ages(problem.pick(0, 1, 2, 3)) for cost in unit.repairs]
    policy = Policy(failed=failed, good=ages(problem.pick(1, 2)), buy_at=bought)
    exact, found = mendp.evaluate(unit, policy), simulate(unit, policy, cycles=6_000, seed=seed)
    assert agrees(found.cost, exact.cost, 0.25)
    assert found.failure_rate.covers(exact.failure_rate)
    assert agrees(found.availability, exact.availability)


def test_a_trillion_repairs_a_cycle():
    unit = Unit(Weibull(2, 1), replace=1e12, repair="1 + age / 1e6")
    found = simulate(unit, Policy(failed=[], replace_at=1e6), cycles=10_000)
    assert agrees(found.cost, (2 + 2 / 3) * 1e6, 0.02)
    assert agrees(found.failure_rate, 1e6, 0.03)


def test_millions_of_discounted_repairs_that_take_time():
    unit = Unit(
        Exponential(1e-6), 1, repair=2, operate=1e6, discount_rate=0.1, durations=Durations(repair=3e-6)
    )
    decay = 0.1 + 1e6 * -math.expm1(-0.1 * 3e-6)
    found = simulate(unit, FOR_EVER, cycles=3_000)
    assert agrees(found.cost, 3e6 / decay, 0.05)
    assert agrees(found.availability, 1 / 4, 0.1)


def test_a_rare_mode_ends_a_cycle_of_many_repairs():
    unit = Unit([Mode(Exponential(1e-7), repair=1e-7), Mode(Exponential(2), breakdown=5)], replace=1)
    assert agrees(simulate(unit, Policy(failed=[[], [0]]), cycles=10_000).cost, 1 + 6 / 2)


def test_a_failure_in_a_billion_cycles_is_seen():
    unit = Unit(Exponential(1e9), replace=1, breakdown=1e9)
    assert agrees(simulate(unit, Policy(replace_at=1), cycles=10_000).cost, 2)
    assert agrees(simulate(unit.changed(repair=3e9), Policy(failed=[], replace_at=1), cycles=20_000).cost, 4)


def test_a_life_of_infinite_variance_is_judged_and_one_of_infinite_mean_is_not():
    mean = (math.pi / 1.3) / math.sin(math.pi / 1.3)
    assert agrees(simulate(Unit(LogLogistic(1.3, 1), 1), Policy(), cycles=30_000).cost, 1 / mean)
    for shape in (0.5, 1.0, 1.01):
        cost = simulate(Unit(LogLogistic(shape, 1), 1), Policy(), cycles=5_000).cost
        assert cost.doubt and not cost.covers(cost.value) and cost.interval() == (-math.inf, math.inf)


def test_repair_for_ever_is_judged_only_if_the_rates_settle():
    assert agrees(simulate(Unit(Exponential(2), 5, repair=3), FOR_EVER, cycles=5_000).cost, 1.5)
    for shape in (0.999, 2):
        assert "never replaced" in str(simulate(Unit(Weibull(shape, 1), 5, repair=3), FOR_EVER).cost)


def test_costs_that_outgrow_the_discount_are_not_judged():
    unit = Unit(mendp.Gompertz(1, 1), 1, repair=1, discount_rate=0.9)
    assert simulate(unit, FOR_EVER, cycles=1_000).cost.doubt


def test_one_cycle_moments():
    unit = Unit(Weibull(4, 1), replace=1, breakdown=2, one_cycle=OneCycle())
    found, mean = simulate(unit, Policy(), cycles=50_000), 3 * math.gamma(3 / 4)
    assert agrees(found.mean, mean, 0.02)
    assert agrees(found.variance, 9 * math.gamma(1 / 2) - mean**2)
    wild = simulate(unit.changed(life=Weibull(1.8, 1)), Policy(), cycles=20_000)
    assert agrees(wild.mean, 3 * math.gamma(1 - 1 / 1.8)) and wild.variance.doubt


def test_one_cycle_variance_counts_the_modes():
    modes = [Mode(Weibull(4, 1), 0.5, breakdown=cost) for cost in (0, 4)]
    found = simulate(Unit(modes, replace=1, one_cycle=OneCycle()), Policy(), cycles=20_000)
    assert agrees(found.variance, 13 * math.gamma(1 / 2) - (3 * math.gamma(3 / 4)) ** 2)


def test_warranty_resale_and_wasted_life_by_hand():
    unit = Unit(
        Exponential(1), 4, breakdown=1, resale=1, wasted_life=2, warranty=Warranty(0.5), purchase_age=3
    )
    survives = math.exp(-1)
    cost = 4 + (1 - survives) - 4 * (1 - math.exp(-0.5)) + survives * (2 - 1)
    assert agrees(simulate(unit, Policy(replace_at=4), cycles=50_000).cost, cost / (1 - survives), 0.03)


@pytest.mark.parametrize(
    ("policy", "options", "word"),
    [
        (Policy(), {"cycles": 10}, "cycles"),
        (Policy(), {"cycles": np.inf}, "cycles"),
        (Policy(), {"seed": -1}, "seed"),
        (Policy(replace_at=0), {}, "no time"),
        (2.0, {}, "Policy"),
    ],
)
def test_bad_input_is_named(policy, options, word):
    with pytest.raises(InputError, match=word):
        simulate(TAHARA, policy, **options)

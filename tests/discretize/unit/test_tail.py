"""Never is an answer, and so is an age that almost no unit reaches."""

import math

import pytest
from pytest import approx
from scipy import stats

from mendp import (
    ConvergenceError,
    Durations,
    Exponential,
    Gamma,
    Gompertz,
    InputError,
    LogLogistic,
    Lognormal,
    Mode,
    Unit,
    Weibull,
    solve,
)

METHODS = ["pi", "vi", "lp"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("life", "mean"),
    [
        (Exponential(4), 4),
        (Weibull(0.3, 2), 2 * math.gamma(1 + 1 / 0.3)),
        (Gamma(0.5, 3), 1.5),
        (Gamma(2, 1), 2),
        (Lognormal(0, 5), math.exp(12.5)),
        (LogLogistic(1.05, 1), math.pi / 1.05 / math.sin(math.pi / 1.05)),
        (stats.lomax(1.2), 5),
        (stats.fisk(1.5), math.pi / 1.5 / math.sin(math.pi / 1.5)),
        ("1.5 / (1 + age)", 2),
        (LogLogistic(0.8, 1), math.inf),
    ],
)
def test_run_to_failure(life, mean, method):
    result = solve(Unit(life, replace=6, breakdown=4), method)
    assert (result.form, result.good_switches, result.replace_at) == ("run-to-failure", [], math.inf)
    assert result.cost == approx(10 / mean, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("life", "final_hazard"),
    [
        (Exponential(4), 0.25),
        (Weibull(0.8, 5), 0),
        (Weibull(0.999, 5), 0),
        (Gamma(0.5, 2), 0.5),
        (Lognormal(1, 0.5), 0),
        (LogLogistic(3, 5), 0),
        (stats.expon(scale=4), 0.25),
        ("1 - exp(-age)", 1),
        ("0.5 + 1 / (1 + age)", 0.5),
        ("exp(-age)", 0),
    ],
)
def test_repair_for_ever(life, final_hazard, method):
    result = solve(Unit(life, replace=6, breakdown=4, repair=2), method)
    assert (result.form, result.repair_until, result.replace_at) == ("repair-forever", math.inf, math.inf)
    assert result.cost == approx(2 * final_hazard, rel=1e-9, abs=0)
    assert bool(result.notes) == (final_hazard == 0)


@pytest.mark.parametrize("rate", [1e-9, 0.05, 10])
def test_repair_for_ever_discounted(rate):
    result = solve(Unit(Weibull(0.5, 1), replace=6, breakdown=4, repair=2, discount_rate=rate))
    assert result.form == "repair-forever"
    assert result.cost == approx(2 * math.gamma(1.5) / math.sqrt(rate), rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_hazard_ties_at_every_age_and_shows_no_switch(method):
    result = solve(Unit(Exponential(3), replace=6, breakdown=4, repair=10), method)
    assert (result.good_switches, result.failed_switches, result.cost) == ([], [], approx(10 / 3))


@pytest.mark.parametrize(("shape", "repair"), [(2, 1e-4), (1.05, 1e-8), (30, 1e-8)])
def test_a_period_of_very_many_repairs(shape, repair):
    period = (1 / (repair * (shape - 1))) ** (1 / shape)
    result = solve(Unit(Weibull(shape, 1), replace=1, breakdown=repair, repair=repair))
    assert (result.form, result.replace_at) == ("periodic", approx(period, rel=1e-6))
    assert result.cost == approx(shape / (shape - 1) / period, rel=1e-9)


def test_a_bounded_hazard_with_a_late_period():
    # With a gamma life of shape 2, log(1 + T) - T / (1 + T) = replace / repair.
    period = solve(Unit(Gamma(2, 1), replace=8, breakdown=1, repair=1)).replace_at
    assert math.log1p(period) - period / (1 + period) == approx(8, abs=1e-6)


def test_a_threshold_that_no_unit_reaches_is_found_and_flagged():
    result = solve(Unit(Weibull(1.05, 5), replace=100, breakdown=100))
    assert 100 * result.unit.life.hazard(result.replace_at) == approx(result.cost, rel=1e-8)
    assert "million" in result.notes[0]
    assert result.resolved_until > result.replace_at


@pytest.mark.parametrize("start", [0, 1])
def test_a_life_with_a_last_age(start):
    # Uniform: with u = T - start, the condition is u**2 / 2 + (start + k) u + start - k = 0 for k = 1/4.
    b, c = start * 1.25 + 0.25, start - 0.25
    expected = start + max(-b + math.sqrt(b * b - 2 * c), 0) if c < 0 else start
    result = solve(Unit(stats.uniform(start, 1), replace=1, breakdown=4))
    assert result.replace_at == approx(expected, rel=1e-7)
    assert solve(result.unit.changed(breakdown=0)).cost == approx(1 / (start + 0.5), rel=1e-9)


@pytest.mark.parametrize("life", [stats.weibull_min(0.5, loc=2), stats.beta(2, 0.5), stats.rice(1)])
def test_awkward_distributions_keep_their_mean(life):
    assert solve(Unit(life, replace=1, within="run-to-failure")).cost == approx(1 / life.mean(), rel=1e-9)


def test_a_hazard_that_oscillates_for_ever():
    rising = solve(Unit("0.1 * age * (1 + 0.2 * sin(age))", replace=6, breakdown=4, repair=5))
    assert rising.replace_at < rising.resolved_until < math.inf
    discounted = solve(Unit("1 + sin(age)", replace=6, breakdown=4, repair=1, discount_rate=0.1))
    assert discounted.cost == approx(10 + 1 / 1.01, rel=1e-9)
    with pytest.raises(ConvergenceError, match="no limit"):
        solve(Unit("1 + 0.5 * sin(age)", replace=6, breakdown=4, repair=1))


def test_a_class_with_no_finite_cost_is_refused():
    with pytest.raises(InputError, match="finite cost"):
        solve(Unit(Gompertz(1, 1), replace=6, repair=1, within="repair-forever"))


def test_a_least_cost_that_no_policy_attains_is_refused():
    # The later the repairs stop, the longer the last life: the cost falls for ever, and then jumps.
    with pytest.raises(ConvergenceError, match="attains"):
        solve(Unit(LogLogistic(1.5, 1), replace=0.3, breakdown=2, repair="0.08 * (1 + age)"))


def test_a_replacement_beyond_the_first_grid_beats_repairing_for_ever():
    result = solve(Unit(Gamma(2, 1), replace=16.5, breakdown=1, repair=1))
    assert (result.form, result.replace_at) == ("periodic", approx(math.exp(17.5), rel=1e-6))
    assert 1 - result.cost == approx(math.exp(-17.5), rel=1e-5)


def test_a_grid_that_reaches_far_beyond_any_life():
    unit = Unit(Gompertz(0.01, 1), replace=1, breakdown=1, wasted_life=0.01)
    assert solve(unit, grid=[3, 4, 40, 1e4]).replace_at == 4


def test_a_mixture_whose_kinds_change_places_far_out():
    modes = [Mode(Exponential(1), 0.5, repair=0.2), Mode(Lognormal(0, 0.0861), 0.5, repair=0.4)]
    assert solve(Unit(modes, replace=1, breakdown=1)).cost == 0


def test_a_bounded_life_whose_survival_scipy_subtracts():
    life = stats.triang(0.3, scale=3)
    assert solve(Unit(life, replace=1, wasted_life=0.1)).cost == approx(1 / life.mean(), rel=1e-9)


def test_the_lp_copes_with_long_steps_that_nobody_takes():
    result = solve(Unit("0 if age < 2 else 0.3", replace=1, breakdown=4, repair="1 + 0.5 * age"), "lp")
    assert (result.cost, result.replace_at) == (approx(0.5, rel=1e-9), 2)


def test_a_limit_that_changes_beyond_the_horizon_is_not_trusted():
    # Repairs take all the time in the end, and the second kind takes over at a cumulative hazard of 2e7.
    modes = [Mode(Weibull(6.905, 0.2224), 0.5, repair=2), Mode(Weibull(4.687, 0.07029), 0.5, repair=1)]
    with pytest.raises(ConvergenceError, match="no limit"):
        solve(Unit(modes, replace=1e5, durations=Durations(repair=1)))


@pytest.mark.parametrize("life", ["exp(age) / (1 + exp(age))", stats.invgauss(1, scale=0.5)])
def test_a_hazard_that_overflows_far_out_keeps_its_limit(life):
    assert solve(Unit(life, replace=60, breakdown=4, repair=2)).cost == approx(2, rel=1e-9)


def test_staying_for_ever_is_not_returned_if_an_ever_later_replacement_beats_it():
    # Repair for ever costs 44 a unit of time. A downtime of a hundredth of any great age saves 1% of that.
    life, idle = Lognormal(-10, 0.26), Durations(replace_failed="0.01 * age")
    with pytest.raises(ConvergenceError):
        solve(Unit(life, 1e-3, breakdown=5e3, repair=1e4, operate=44, durations=idle))
    assert solve(Unit(life, 1e-3, breakdown=5e3, repair=1e4, operate=44)).cost == pytest.approx(44, rel=1e-9)

"""Each feature against a closed form."""

import math

import numpy as np
import pytest
from pytest import approx

from mendp import Durations, Exponential, InputError, Mode, Policy, Unit, Weibull, evaluate, solve

EXAMPLE = Unit("age", replace=6, breakdown=4, repair=5)


def test_a_written_policy_has_the_cost_of_the_renewal_formula():
    t, last = 0.8, 2.5
    alive = math.exp((t**2 - last**2) / 2)
    served = math.sqrt(math.pi / 2) * math.exp(t**2 / 2) * (math.erf(last / 2**0.5) - math.erf(t / 2**0.5))
    found = evaluate(EXAMPLE, Policy(repair_until=t, replace_at=last))
    assert found.cost == approx((5 * t**2 / 2 + 4 * (1 - alive) + 6) / (t + served), rel=1e-12)
    assert found.failure_rate == approx((t**2 / 2 + 1 - alive) / (t + served), rel=1e-12)


def test_downtime_is_discounted_and_costs_are_paid_at_its_start():
    unit = Unit(Exponential(2), 6, breakdown=4, repair=3, discount_rate=0.1, durations=Durations(0, 2, 1))
    failure = 0.5 / 0.6
    assert evaluate(unit, Policy()).cost == approx(10 * failure / (1 - failure * math.exp(-0.2)), rel=1e-12)
    assert solve(unit).cost == approx(3 * failure / (1 - failure * math.exp(-0.1)), rel=1e-12)
    assert evaluate(unit, Policy(failed=[])).availability == approx(2 / 3, rel=1e-12)


def test_heavy_discounting_keeps_the_digits_of_a_tiny_cost():
    unit = Unit(Weibull(30, 1), replace=1, breakdown=0, discount_rate=200)
    ages = np.linspace(0, 1.3, 200_001)
    transform = np.trapezoid(30 * ages**29 * np.exp(-(ages**30) - 200 * ages), ages)
    assert solve(unit).cost == approx(transform / (1 - transform), rel=1e-9, abs=0)


def test_rising_running_costs_alone_call_for_replacement():
    result = solve(Unit(Exponential(1e15), replace=8, operate="age"))
    assert (result.replace_at, result.cost) == approx((4, 4), rel=1e-9)


@pytest.mark.parametrize(
    "resale", ["5 if age <= 1 else 0", "5 if age < 1 else 0", lambda age: 5 * (age <= 1)]
)
def test_a_unit_is_sold_just_before_its_value_drops(resale):
    result = solve(Unit(Weibull(2, 10), replace=6, breakdown=4, resale=resale))
    assert result.replace_at == approx(1, rel=1e-15)
    assert result.cost == approx(evaluate(result.unit, result.policy).cost, rel=1e-12)
    assert result.cost < 1.1


@pytest.mark.parametrize("hazard", ["0.01 if age < 3 else 5", lambda age: 0.01 if age < 3 else 5])
def test_an_optimum_on_a_jump_of_the_hazard_is_exact(hazard):
    assert solve(Unit(hazard, replace=1, breakdown=4)).replace_at == 3


@pytest.mark.parametrize("width", [1e-2, 1e-5])
def test_a_hump_narrower_than_any_first_cell_is_found(width):
    unit = Unit(f"0.01 + {3 / width} * exp(-((age - 7) / {width})**2)", replace=1, breakdown=20)
    assert 7 - 6 * width < solve(unit).replace_at < 7


def test_a_band_that_barely_exists_is_found():
    def repair(depth):
        return f"10 - {depth} + (age - 1.2345)**2"

    # With a constant hazard, a failure is worth repairing just where that costs less than 10.
    result = solve(Unit(Exponential(1), replace=6, breakdown=4, repair=repair(1e-6)))
    assert result.failed_switches == approx([1.2335, 1.2355], rel=1e-6)
    assert solve(Unit(Exponential(1), replace=6, breakdown=4, repair=repair(-1e-6))).failed_switches == []


def test_a_repair_cheaper_than_a_breakdown_is_made_at_every_age():
    result = solve(EXAMPLE.changed(repair=3))
    assert (result.form, result.repair_until, result.replace_at) == (
        "periodic",
        math.inf,
        approx(2, rel=1e-8),
    )


def test_the_action_differs_by_mode():
    modes = [Mode(Exponential(1), name="fuse", repair=0.1), Mode("age", name="shaft")]
    result, plain = solve(Unit(modes, replace=6, breakdown=4)), solve(EXAMPLE.changed(repair=None))
    assert (result.cost, result.replace_at) == approx((plain.cost + 0.1, plain.replace_at), rel=1e-8)
    assert [result.policy.action(1, "failed", mode) for mode in (0, 1)] == ["repair", "replace"]
    assert result.form == "general"
    assert "by fuse, repair" in str(result)


@pytest.mark.parametrize("theta", [20, 50, 100, 120])
def test_the_best_age_to_buy(theta):
    price = f"5 * exp(-bought_age / {theta})"
    result = solve(Unit(Weibull(2, 100), price, repair=1, purchase_age=(0, 400), within="periodic"))
    bought = max(theta * math.log(5e4 / (4 * theta**2)), 0)
    assert result.buy_at == approx(bought, rel=1e-6, abs=0)
    assert result.replace_at - bought == approx(math.sqrt(5e4 * math.exp(-bought / theta)), rel=1e-6)


def test_the_ends_of_the_offer_are_exact():
    assert solve(Unit(Weibull(0.5, 1), replace=1, breakdown=1, purchase_age=(1, 7))).buy_at == 7
    assert solve(Unit(Exponential(1), replace=1, breakdown=1, purchase_age=(1, 7))).buy_at == 1


@pytest.mark.parametrize("bought", [0, 2])
def test_a_free_unit_is_flagged_as_a_limit(bought):
    result = solve(Unit("1 + age", replace=0, breakdown=1, purchase_age=bought))
    assert result.cost == approx(1 + bought, rel=1e-7)
    assert "as soon as" in result.notes[0]


@pytest.mark.parametrize("within", [None, "(t,T)"])
def test_a_grid_of_ones_own_gives_the_best_policy_on_it(within):
    grid = [0.5, 1, 1.5, 2, 2.5]
    result = solve(EXAMPLE.changed(within=within), grid=grid)
    costs = [evaluate(EXAMPLE, Policy(repair_until=t, replace_at=last)).cost for t in grid for last in grid]
    assert (result.repair_until, result.replace_at, result.cost) == (1, 2, approx(min(costs), rel=1e-12))
    assert solve(EXAMPLE.changed(breakdown=0, repair=None), grid=grid).form == "run-to-failure"


def test_a_looser_tolerance_needs_fewer_ages():
    loose, tight = solve(EXAMPLE, tolerance=1e-4), solve(EXAMPLE, tolerance=1e-12)
    assert len(loose.ages) < len(tight.ages)
    assert loose.cost == approx(7.425549042019, rel=1e-4)
    assert tight.replace_at == approx(1.856387260505, rel=1e-11)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"method": "newton"}, "method"),
        ({"tolerance": 0}, "tolerance"),
        ({"grid": [1, math.nan]}, "grid"),
        ({"grid": range(10**9)}, "grid"),
        ({"grid": 100}, "grid"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(InputError, match=named):
        solve(EXAMPLE, **arguments)


def test_a_failed_units_switch_beyond_the_planned_replacement():
    result = solve(Unit(Exponential(6), replace=3, breakdown=14, repair="1.5 + age"))
    assert result.replace_at < 12
    assert result.failed_switches == [approx(12.5, rel=1e-8)]


def test_the_last_repair_is_found_where_failures_are_too_rare_to_count():
    result = solve(Unit(Weibull(20, 1), replace=1, breakdown=9, repair=9.5, within="first-failure-after"))
    assert result.repair_until == approx(0.05 * math.gamma(1.05), rel=1e-7)


def test_a_cost_ratio_of_a_hundred_million_with_discounting():
    unit = Unit(Weibull(2, 1), replace=1e-8, repair=1, discount_rate=10, within="periodic")
    result = solve(unit)
    x = 10 * result.replace_at
    repairs = 0.02 * (x**2 / 2 - x**3 / 3 + x**4 / 8 - x**5 / 30)
    assert result.cost == approx((repairs + 1e-8 * math.exp(-x)) / -math.expm1(-x), rel=1e-10, abs=0)


@pytest.mark.parametrize("length", [2.7707644214175473, *np.linspace(2.5, 2.77, 6).tolist()])
def test_any_end_of_a_warranty_is_returned_exactly(length):
    assert solve(Unit(Weibull(3, 5), replace=2, breakdown=8, warranty=length)).replace_at == length


@pytest.mark.parametrize("within", [None, "(t,T)"])
def test_a_huge_repair_that_equals_the_breakdown_is_made_until_the_end(within):
    result = solve(Unit(Weibull(6, 1), replace=1e-8, breakdown=1, repair=1, within=within))
    assert (result.form, result.repair_until) == ("periodic", approx(2e-9 ** (1 / 6), rel=1e-7))


@pytest.mark.parametrize("method", ["pi", "vi", "lp"])
def test_a_unit_that_resells_at_its_price_when_new(method):
    unit = Unit(Exponential(2), replace=6, breakdown=4, repair=2, resale="max(0, 6 - age)")
    kept = solve(unit, method)
    assert (kept.form, kept.cost) == ("repair-forever", approx(1, rel=1e-9))
    sold = solve(unit.changed(life=Weibull(3, 5), discount_rate=0.05), method)
    assert (sold.cost, sold.replace_at) == (approx(19.80532524, rel=1e-9), approx(0.7825224, rel=1e-6))


@pytest.mark.parametrize(
    ("unit", "limit"),
    [
        (EXAMPLE.changed(resale="max(0, 6 - age)", discount_rate=0.05), 20),
        (Unit(Weibull(5, 1), replace=0, breakdown=1), 0),
        (Unit(Weibull(1.2, 1), replace=0, breakdown=1), 0),
    ],
)
def test_replacing_ever_sooner_gives_the_limit_and_a_note(unit, limit):
    result = solve(unit)
    assert (result.cost, result.replace_at, len(result.notes)) == (approx(limit, rel=1e-8, abs=0), 0, 1)


@pytest.mark.parametrize("method", ["pi", "vi", "lp"])
def test_a_price_that_falls_to_nothing(method):
    price = "max(5 - bought_age / 25, 0)"
    result = solve(Unit(Weibull(2, 100), price, breakdown=8, purchase_age=(0, 400)), method)
    assert (result.buy_at, result.replace_at) == (0, approx(83.40857, rel=1e-6))


def test_a_grid_of_ones_own_is_kept_to_when_units_are_free():
    assert solve(Unit("age", replace=0, breakdown=1), grid=[0.5, 1]).replace_at == 0.5


def test_a_notebook_shows_the_result_and_a_name_stays_text():
    modes = [Mode(Exponential(1), name="<b>", repair=0.1), Mode("age")]
    shown = solve(Unit(modes, replace=6, breakdown=0))._repr_html_()
    assert "&lt;b&gt;" in shown and "<b>" not in shown and "<td>form</td><td>general</td>" in shown


def test_an_advantage_that_fades_into_rounding_is_no_switch():
    result = solve(EXAMPLE.changed(repair=4, resale="3 * exp(-age)"))
    assert (result.form, result.failed_switches) == ("periodic", [])


def test_a_cost_ratio_far_beyond_any_real_one():
    result = solve(Unit(Weibull(2, 1), replace=1e-14, breakdown=1))
    assert (result.replace_at, result.cost) == approx((1e-7, 2e-7), rel=1e-9, abs=0)


def test_a_failure_that_earns_money_under_a_warranty_gets_a_note():
    assert "earns money" in solve(Unit("age", 6, replace_failed=3, warranty=1)).notes[0]
    assert not solve(Unit("age", 6, replace_failed=16, warranty=1)).notes

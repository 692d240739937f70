import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from mendp import Durations, Gamma, Lognormal, Policy, Unit, Warranty, Weibull, evaluate, solve
from mendp.models.unit.policy import CLASSES


def powers(low, high):
    return st.integers(round(low * 97), round(high * 97)).map(lambda n: 10 ** (n / 97))


@st.composite
def problems(draw):
    """A function from the units of time and money to a unit."""
    family, shape = draw(st.sampled_from([Weibull, Gamma, Lognormal])), draw(powers(-0.3, 0.9))
    breakdown, repair = draw(powers(-1, 2)), draw(st.none() | powers(-1, 1))
    rate, cover, bought, down = (draw(st.just(0) | powers(-2, 0)) for _ in range(4))
    kind = draw(st.sampled_from(["free", "pro-rata"]))

    def make(time=1.0, money=1.0):
        return Unit(
            Lognormal(math.log(time), 1 / shape) if family is Lognormal else family(shape, time),
            replace=money,
            breakdown=breakdown * money,
            repair=repair and repair * money,
            operate=0.1 * money / time,
            discount_rate=rate / time,
            warranty=Warranty(cover * time, kind),
            purchase_age=bought * time,
            durations=Durations(down * time / 100, down * time / 30, down * time / 50),
        )

    return make


@given(problems(), powers(-6, 9), powers(-6, 9))
def test_the_units_of_time_and_money_change_nothing_else(make, time, money):
    plain, scaled = solve(make()), solve(make(time, money))
    assert scaled.form == plain.form
    assert scaled.cost == approx(
        plain.cost * money / (1 if plain.unit.discount_rate else time), rel=1e-9, abs=0
    )
    assert [age / time for age in scaled.good_switches] == approx(plain.good_switches, rel=1e-6)
    assert [age / time for age in scaled.failed_switches] == approx(plain.failed_switches, rel=1e-6)


@given(problems(), *[st.lists(powers(-1, 1), max_size=3, unique=True).map(sorted)] * 2)
def test_no_policy_beats_the_one_found(make, good, failed):
    unit = make()
    result, bought = solve(unit), unit.purchase_age[0]
    rival = Policy(good=[bought + age for age in good], failed=failed if unit.repairable else [0])
    assert evaluate(unit, result.policy).cost == approx(result.cost, rel=1e-9, abs=0)
    assert evaluate(unit, rival).cost >= result.cost * (1 - 1e-9)


@given(problems(), st.sampled_from(CLASSES[:-1]))
def test_a_class_costs_no_less_and_its_cost_is_its_policys(make, within):
    unit = make()
    unit = unit if unit.repairable else unit.changed(repair=0.7)
    best, restricted = solve(unit), solve(unit.changed(within=within))
    assert restricted.form != "general"
    assert evaluate(unit, restricted.policy).cost == approx(restricted.cost, rel=1e-9, abs=0)
    assert restricted.cost >= best.cost * (1 - 1e-9)
    assert best.form != within or restricted.cost == approx(best.cost, rel=1e-9)


@pytest.mark.parametrize("rate", [1e-3, 1e-6, 1e-12])
@given(powers(0.1, 1), powers(-0.5, 1))
def test_rate_times_discounted_cost_tends_to_the_average(rate, shape, repair):
    unit = Unit(Weibull(shape, 1), replace=1, breakdown=2, repair=repair)
    average, discounted = solve(unit), solve(unit.changed(discount_rate=rate))
    cycle = 1 / evaluate(unit, average.policy).replacement_rate
    assert rate * discounted.cost == approx(average.cost, rel=2 * rate * cycle + 1e-9)

"""Nakagawa 1979: units bought at age x for c0(x), with breakdown c1, repair c2 and hazard r."""

import math

import numpy as np

from mendp.discretize import Result
from mendp.kind import Tables
from mendp.models import Policy, Unit
from mendp.models.tolerances import COINCIDENT, TINY
from mendp.validate.analytic import cost
from mendp.validate.analytic.renewal import Cycle

from . import assumptions as shared
from .assumptions import costs_of
from .claims import age_replacement, around, meets, priced, said, slack, spans
from .draws import Dice, Source
from .theorem import Assumption

# Eq. 13 is tested this share of the age at replacement to either side of the best age to buy. That is beyond
# the error allowed in an age, and so far that the cost, which is flat there, changes by more than rounding.
_STEP, _ROUGH_STEP = 1.7e-4, 1e-3


def _used(dice: Dice, within: str) -> Tables:
    costs = {"replace": dice.money, "breakdown": dice.cost(0.2, 100), "repair": dice.cost(0.02, 5)}
    age = dice.age(0.02, 1) if dice.chance(0.8) else 0
    return {"within": within, "life": dice.rising(), "costs": costs, "purchase": {"age": age}}


def _age_setting(dice: Dice) -> Tables:
    problem = _used(dice, "age")
    del problem["within"], problem["costs"]["repair"]
    return problem | ({"life": dice.falling()} if dice.chance(0.15) else {})


def _purchase_setting(dice: Dice) -> Tables:
    problem, x = _used(dice, "periodic"), f"bought_age / {dice.age(0.2, 2)}"
    curves = [
        f"exp(-{x})",
        f"exp(-({x}) ** {dice.between(1, 3)})",
        f"max(1 - {x}, {dice.between(0.02, 0.5)})",
    ]
    problem["costs"]["replace"] = f"{dice.money} * (0.01 + {curves[dice.rng.integers(3)]})"
    return problem | {"purchase": {"age": [0, dice.age(0.3, 2)]}}


def _muth_setting(dice: Dice) -> Tables:
    problem = _used(dice, "first-failure-after")
    problem["costs"]["breakdown"] = dice.cost(0.05, 5)
    return problem


_PLAIN = (shared.AVERAGE_COST, shared.CONSTANT_COSTS, shared.NO_EXTRAS, shared.ONE_MODE)
_GIVEN = (*_PLAIN, shared.POSITIVE_PRICE, shared.NO_WARRANTY, shared.GIVEN_AGE)
_REPAIRABLE = Assumption("repairable", lambda unit: 0 < costs_of(unit)[2] < math.inf, "repair is above 0")
_OF_AGE = (shared.MONOTONE_HAZARD, shared.AGE_REPLACEMENT, shared.DEARER_FAILURE, *_GIVEN)
_OF_PERIODIC = (shared.RISING_HAZARD, shared.within("periodic"), *_GIVEN)
_OF_MUTH = (shared.RISING_HAZARD, shared.within("first-failure-after"), _REPAIRABLE, *_GIVEN)
_OF_PURCHASE = (
    shared.within("periodic"),
    Assumption("chosen-age", lambda unit: not shared.GIVEN_AGE.holds(unit), "purchase.age is a range"),
    *_PLAIN,
)


def _one_age(dice: Dice, problem: Tables) -> None:
    problem["purchase"]["age"] = dice.age(0.1, 1)


def _no_repair(dice: Dice, problem: Tables) -> None:
    del problem["costs"]["repair"]


THEOREMS = Source("Nakagawa 1979")


@THEOREMS.states("nakagawa-age", _OF_AGE, _age_setting)
def _age(result: Result) -> str | None:
    """Under condition 6 the best age is finite and unique, solves eq. 7 and lies below the bound of eq. 9;
    else running to failure is best.
    """
    # The upper bound of eq. 9 says that the cost at the root of eq. 7 is below C(x).
    unit, c1 = result.unit, costs_of(result.unit)[1]
    to_failure = cost(unit.changed(one_cycle=None), Policy(buy_at=result.buy_at))
    return age_replacement(result, lambda ages: c1 * unit.life.hazard(ages), result.cost, to_failure, "eq. 7")


@THEOREMS.states("nakagawa-periodic", _OF_PERIODIC, lambda dice: _used(dice, "periodic"))
def _periodic(result: Result) -> str | None:
    """The best period solves eq. 11 if that has a root, and then costs eq. 12."""
    life, c2, x, age = result.unit.life, costs_of(result.unit)[2], result.buy_at, result.replace_at
    if wrong := meets(result, age, lambda ages: c2 * life.hazard(ages), result.cost, "replace_at", "eq. 12"):
        return wrong
    if age >= result.resolved_until:
        return None
    near = around(result, age)
    spent = result.unit.costs.purchase(x) + c2 * (life.cumulative_hazard(near) - life.cumulative_hazard(x))
    rates = spent / (near - x + TINY)
    if spans(result, rates, result.cost):
        return None
    return f"eq. 10 gives {priced(result, rates[1])}, not {priced(result, result.cost)}"


@THEOREMS.states("nakagawa-purchase", _OF_PURCHASE, _purchase_setting, chosen_age=_one_age)
def _purchase(result: Result) -> str | None:
    """The best age to buy solves eq. 13, or lies at an end of the offer or a kink of the price."""
    unit, c2, x = result.unit, costs_of(result.unit)[2], result.buy_at
    (youngest, oldest), T = unit.purchase_age, result.replace_at - x
    if result.replace_at >= result.resolved_until:
        return None
    # Eq. 13 says that this has no slope. Its differences also serve at a kink and at the ends of the offer.
    step = (_STEP if result.method == "pi" else _ROUGH_STEP) * (x + T)
    ages = np.clip(x + step * np.array([0, -1, 1]), youngest, oldest)
    worn = unit.life.cumulative_hazard(ages + T)
    spent = unit.costs.purchase(ages) + c2 * (worn - unit.life.cumulative_hazard(ages))
    if spent.min() < spent[0] - COINCIDENT * (spent[0] + c2 * worn[0]):
        side = "older" if spent.argmin() == 2 else "younger"
        return (
            f"eq. 13 fails: for the same time in service, a unit {side} than {said(result, x, 9)} costs less"
        )
    return None


@THEOREMS.states("nakagawa-muth", _OF_MUTH, _muth_setting, repairable=_no_repair)
def _muth(result: Result) -> str | None:
    """Under Muth's rule nothing is repaired if c0 + c1 <= c2; else repairs end at the root of eq. 17."""
    (c0, c1, c2), x, t = costs_of(result.unit), result.buy_at, result.repair_until
    if c0 + c1 <= c2:
        close = t - x <= slack(result)[1] * result.unit.scale_of_age
        return None if close else f"c0 + c1 <= c2, but failures are repaired until {said(result, t)}"
    left = Cycle(Unit(result.unit.life, c0, purchase_age=x)).life_left
    return meets(result, t, lambda ages: c2 / left.over(ages)[0], result.cost, "repair_until", "eq. 17")

"""Kaio and Osaki 1979: H is the modes' hazards, each weighted by what its failure adds to the price."""

import numpy as np

from mendp.discretize import Result
from mendp.models import Policy, Unit
from mendp.validate.analytic import cost
from mendp.validate.analytic.shape import trend

from . import assumptions as shared
from .assumptions import breakdowns
from .claims import age_replacement
from .draws import Dice, drawing
from .theorem import Assumption, Problem, Theorem


def _monotone(unit: Unit) -> bool:
    H = trend(unit.life, unit.purchase_age[0], np.array(breakdowns(unit)))
    return not (H.rises and H.falls)


def _theorem_1(result: Result) -> str | None:
    unit, weights = result.unit, np.array(breakdowns(result.unit))
    alpha, c0, k = unit.discount_rate, unit.price, float(unit.costs.wasted_life(0.0))
    level = (alpha * (result.cost + c0) if alpha else result.cost) + k
    to_failure = cost(unit.changed(one_cycle=None), Policy(buy_at=result.buy_at))
    return age_replacement(result, lambda ages: weights @ unit.hazards(ages), level, to_failure, "eq. 8")


def _setting(dice: Dice) -> Problem:
    def exponentials() -> Problem:
        return {"lives": [dice.exponential(), dice.exponential()], "mixed": True}

    def gammas() -> Problem:
        first = dice.family("gamma", 1.5, 6)
        return {
            "lives": [first, first | {"shape": round(first["shape"] + dice.between(0.1, 1), 3)}],
            "mixed": True,
        }

    kind = dice.pick(
        exponentials,
        gammas,
        lambda: {"lives": [dice.family("weibull", 1.3, 6)] * 2, "mixed": True},
        lambda: {"lives": [dice.rising(), dice.rising()], "mixed": False},
        lambda: {"lives": [dice.exponential(), dice.rising()], "mixed": False},
        lambda: {"lives": [dice.falling(), dice.falling()], "mixed": False},
    )
    share = round(dice.rng.uniform(0.05, 0.95), 2)
    modes = [
        life | {"breakdown": dice.cost(0.3, 100)} | ({"weight": weight} if kind["mixed"] else {})
        for life, weight in zip(kind["lives"], (share, round(1 - share, 2)), strict=True)
    ]
    wasted = dice.between(0.01, 1, dice.money / dice.time) if dice.chance(0.7) else 0
    rate = dice.rate(1e-9, 10) if dice.chance(0.2) else dice.rate(0.01, 1)
    return {"discount_rate": rate, "modes": modes, "costs": {"replace": dice.money, "wasted_life": wasted}}


def _weak_and_strong(dice: Dice, problem: Problem) -> None:
    weak = dice.family("weibull", 2, 8) | {"scale": dice.age(0.1, 0.5)}
    strong = dice.pick(dice.exponential, dice.lognormal, lambda: dice.family("weibull", 2, 8))
    problem["modes"] = [life | {"weight": 0.5, "breakdown": dice.cost(1, 50)} for life in (weak, strong)]


_ASSUMPTIONS = (
    Assumption("monotone-H", _monotone, "H of eq. 6 never falls, or never rises"),
    Assumption("discounted", lambda unit: unit.discount_rate > 0, "costs are discounted"),
    shared.DEARER_FAILURE,
    shared.POSITIVE_PRICE,
    shared.AGE_REPLACEMENT,
    shared.CONSTANT_COSTS,
    shared.NO_WARRANTY,
    shared.no_extras("there is no downtime, operate or resale", allowed="wasted_life"),
    shared.NEW_UNITS,
)

THEOREMS = (
    Theorem(
        "kaio-osaki",
        "Kaio and Osaki 1979",
        _ASSUMPTIONS,
        _theorem_1,
        "if H rises and q(inf) > 0, the best age is finite and unique and costs eq. 8; else running to"
        " failure is best and costs eq. 4",
        drawing(
            _setting,
            _ASSUMPTIONS,
            monotone_H=_weak_and_strong,
            discounted=lambda dice, problem: problem.update(discount_rate=0),
        ),
    ),
)

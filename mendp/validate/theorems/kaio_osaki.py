"""Kaio and Osaki 1979: H is the modes' hazards, each weighted by what its failure adds to the price."""

import numpy as np

from mendp.discretize import Result
from mendp.kind import Tables
from mendp.models import Policy, Unit
from mendp.validate.analytic import cost
from mendp.validate.analytic.shape import trend
from mendp.validate.unit.bound.inequality import gain_of

from . import assumptions as shared
from .assumptions import breakdowns
from .claims import age_replacement
from .draws import Dice, Source
from .theorem import Assumption


def _monotone(unit: Unit) -> bool:
    H = trend(unit.life, unit.purchase_age[0], np.array(breakdowns(unit)))
    return not (H.rises and H.falls)


def _setting(dice: Dice) -> Tables:
    def gammas() -> list[Tables]:
        first = dice.family("gamma", 1.5, 6)
        return [first, first | {"shape": round(first["shape"] + dice.between(0.1, 1), 3)}]

    kind = dice.pick(
        lambda: {"lives": [dice.exponential(), dice.exponential()], "mixed": True},
        lambda: {"lives": gammas(), "mixed": True},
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


def _weak_and_strong(dice: Dice, problem: Tables) -> None:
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

THEOREMS = Source("Kaio and Osaki 1979")


@THEOREMS.states(
    "kaio-osaki",
    _ASSUMPTIONS,
    _setting,
    monotone_H=_weak_and_strong,
    discounted=lambda dice, problem: problem.update(discount_rate=0),
)
def _theorem_1(result: Result) -> str | None:
    """If H rises and q(inf) > 0, the best age is finite and unique and costs eq. 8; else running to failure
    is best and costs eq. 4.
    """
    unit, weights = result.unit, np.array(breakdowns(result.unit))
    level = gain_of(result) + float(unit.costs.wasted_life(0.0))
    to_failure = cost(unit.changed(one_cycle=None), Policy(buy_at=result.buy_at))
    return age_replacement(result, lambda ages: weights @ unit.hazards(ages), level, to_failure, "eq. 8")

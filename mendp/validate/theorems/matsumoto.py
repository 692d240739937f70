"""Matsumoto and Szidarovszky 2015: one cycle, with cp the price and cf the cost of a failure."""

import math

import numpy as np

from mendp.discretize import Result
from mendp.kind import Tables
from mendp.models import OneCycle, Unit, Weibull
from mendp.validate.analytic import optimum
from mendp.validate.analytic.one_cycle import Formulas

from . import assumptions as shared
from .assumptions import costs_of
from .claims import meets, priced, said, slack
from .draws import Dice, Source
from .theorem import Assumption

# Past this cumulative hazard a planned replacement changes no digit of a moment, so it ties with never.
_UNREACHED = 30.0


def _weibull(shape: int) -> Assumption:
    def holds(unit: Unit) -> bool:
        return isinstance(unit.life, Weibull) and unit.life.shape > shape

    return Assumption("weibull", holds, f"the life is Weibull with shape above {shape}")


def _criterion(unit: Unit) -> OneCycle:
    return unit.one_cycle or OneCycle()


def _means(unit: Unit) -> tuple[float, float]:
    """The least mean, and that of running to failure, which is cf E(1/X)."""
    if unit.one_cycle is None or not Formulas.fits(unit):
        return math.nan, math.nan
    moments = Formulas(unit)
    means = moments.at(np.array([*moments.minima(1, 0), math.inf]))[0]
    return float(means.min()), float(means[-1])


def _small_weight(unit: Unit) -> bool:
    weight = _criterion(unit).risk_weight
    return not weight or 2 * weight * _means(unit)[1] < 1


def _tight_cap(unit: Unit) -> bool:
    cap = _criterion(unit).max_mean
    if cap is None:
        return False
    least, to_failure = _means(unit)
    return least <= cap < to_failure


def _setting(dice: Dice, shape: float = 1.1) -> Tables:
    costs = {"replace": dice.money, "breakdown": dice.cost(0.05, 100)}
    life = dice.family("weibull", shape, 30 if dice.chance(0.3) else 6)
    return {"life": life, "costs": costs, "one_cycle": {}}


def _to_failure(problem: Tables) -> float:
    life, costs = problem["life"], problem["costs"]
    return (costs["replace"] + costs["breakdown"]) * math.gamma(1 - 1 / life["shape"]) / life["scale"]


def _weighted(dice: Dice) -> Tables:
    problem = _setting(dice, 2.1)
    problem["one_cycle"]["risk_weight"] = dice.between(0.001, 0.49, 1 / _to_failure(problem))
    return problem


def _capped(dice: Dice) -> Tables:
    problem = _setting(dice, 2.1)
    problem["costs"]["breakdown"] = dice.cost(0.3, 100)
    costs = problem["costs"]
    life = Weibull(problem["life"]["shape"], problem["life"]["scale"])
    unit = Unit(life, costs["replace"], breakdown=costs["breakdown"], one_cycle=OneCycle())
    least, most = _means(unit)
    problem["one_cycle"]["max_mean"] = float(f"{least + dice.between(0.01, 0.99) * (most - least):.7g}")
    return problem


def _other_life(dice: Dice, problem: Tables) -> None:
    problem["life"] = dice.pick(lambda: dice.family("loglogistic", 2.2, 6), lambda: dice.lognormal(0.7))


def _risky(dice: Dice, problem: Tables) -> None:
    problem["life"]["shape"] = max(problem["life"]["shape"], 2.5)
    problem["one_cycle"] = {"risk_weight": dice.between(0.6, 30, 1 / _to_failure(problem))}


def _long_run(dice: Dice, problem: Tables) -> None:
    del problem["one_cycle"]


def _loose(dice: Dice, problem: Tables) -> None:
    problem["one_cycle"]["max_mean"] = dice.between(1.01, 1.5, _to_failure(problem))


_PLAIN = (
    shared.DEARER_FAILURE,
    shared.POSITIVE_PRICE,
    shared.AGE_REPLACEMENT,
    shared.CONSTANT_COSTS,
    shared.NO_WARRANTY,
    shared.NO_EXTRAS,
    shared.NEW_UNITS,
)
_NEUTRAL = Assumption(
    "least-mean", lambda unit: unit.one_cycle == OneCycle(), "the criterion is the mean of one cycle alone"
)
_WEIGHTED = Assumption(
    "weighted",
    lambda unit: unit.one_cycle is not None and unit.one_cycle.max_mean is None,
    "the criterion is one cycle's mean plus a weight times its variance",
)
_SMALL = Assumption("small-weight", _small_weight, "weight * cf < 1 / (2 E(1/X)), which is condition 14")
_TIGHT = Assumption("tight-cap", _tight_cap, "max_mean can be met, but not by running to failure")
_OF_MEAN = (_weibull(1), _NEUTRAL, *_PLAIN)
_OF_WEIGHTING = (_weibull(2), _WEIGHTED, _SMALL, *_PLAIN)
_OF_CAP = (_weibull(2), _TIGHT, *_PLAIN)


THEOREMS = Source("Matsumoto and Szidarovszky 2015")


@THEOREMS.states("matsumoto-mean", _OF_MEAN, _setting, weibull=_other_life, least_mean=_risky)
def _mean(result: Result) -> str | None:
    """The mean is least at the age of eq. 6."""
    (cp, added, _), life = costs_of(result.unit), result.unit.life
    if result.replace_at == math.inf:
        return _finite(result)
    return meets(result, result.replace_at, lambda T: added * T * life.hazard(T), cp, "T", "eq. 6")


@THEOREMS.states(
    "matsumoto-weighting",
    _OF_WEIGHTING,
    _weighted,
    weibull=_other_life,
    weighted=_long_run,
    small_weight=_risky,
)
def _finite(result: Result) -> str | None:
    """The best age is finite."""
    if result.replace_at < math.inf:
        return None
    life, best = result.unit.life, optimum(result.unit)
    age = math.inf if best is None else best.policy.replace_at
    hidden = age < math.inf and (age >= result.resolved_until or life.cumulative_hazard(age) > _UNREACHED)
    return None if hidden else "the best age is not finite"


@THEOREMS.states("matsumoto-cap", _OF_CAP, _capped, weibull=_other_life, tight_cap=_loose)
def _cap(result: Result) -> str | None:
    """The best age is finite, and lies between the two at which the mean meets its cap."""
    cap, age = _criterion(result.unit).max_mean or math.inf, result.replace_at
    if age == math.inf:
        return "the best age is not finite"
    if not Formulas.fits(result.unit):
        return None
    share = slack(result)[1]
    means = Formulas(result.unit).at((age - result.buy_at) * np.array([1 - share, 1, 1 + share]))[0]
    if means.min() > cap * (1 + slack(result)[0]):
        mean = priced(result, means[1])
        return f"the mean at {said(result, age, 9)} is {mean}, above the cap of {priced(result, cap)}"
    return None

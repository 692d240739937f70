"""A result beside the analytic route: its optimum, and its cost of the same policy."""

import math
from dataclasses import dataclass

from mendp.discretize import Result
from mendp.models import Policy, Unit
from mendp.validate import analytic
from mendp.validate.analytic.one_cycle import Moments
from mendp.validate.checks.outcome import Check, Difference

from .simulation.simulator import takes_no_time

_AGES = ("buy_at", "repair_until", "replace_at")
# Two costs this close, relative, are one cost to both routes.
_TIE = 1e-11
# An age is left open if moving it by this share leaves the cost tied.
_NUDGE = 1e-3


@dataclass(frozen=True)
class Tolerances:
    """The relative differences that are allowed."""

    cost: float
    age: float


def cost_floor(result: Result) -> float:
    """A cost below this is the difference of far larger terms, or a limit of 0, and has no relative error."""
    unit = result.unit
    if unit.one_cycle is not None:
        return 0.0
    return 1e-6 * unit.price / (1.0 if unit.discount_rate else unit.scale_of_age)


def variance_floor(result: Result) -> float:
    """A variance below this is lost in the rounding of the mean."""
    return 1e-12 * (result.mean or 0.0) ** 2


def relative(first: float, second: float, floor: float = 0.0) -> float:
    """How far apart two values are. Never is as far from any age as can be."""
    if first == second:
        return 0.0
    return abs(first - second) / max(abs(first), abs(second), floor) if math.isfinite(first - second) else 1.0


def differences(result: Result, optimum: analytic.Optimum) -> tuple[Difference, ...]:
    """The cost, and each age or moment that the problem has."""
    unit = result.unit
    rows = [("cost", result.cost, optimum.cost, cost_floor(result))]
    if result.mean is not None and optimum.mean is not None:
        rows.append(("mean", result.mean, optimum.mean, 0.0))
    if result.variance is not None and optimum.variance is not None:
        rows.append(("variance", result.variance, optimum.variance, variance_floor(result)))
    wanted = (unit.purchase_age[0] < unit.purchase_age[1], unit.repairable, True)
    for name, ours, theirs, shown in zip(
        _AGES, _ages(result.policy), _ages(optimum.policy), wanted, strict=True
    ):
        if shown:
            rows.append((name, ours, theirs, 1e-3 * unit.purchase_age[1] if name == "buy_at" else 0.0))
    return tuple(Difference(name, a, b, relative(a, b, floor)) for name, a, b, floor in rows)


def check_optimum(result: Result, optimum: analytic.Optimum | None, allowed: Tolerances) -> Check:
    """Whether both routes find the same optimum."""
    name = "analytic optimum"
    if optimum is None:
        return Check(name, "not applicable", "no formula covers this problem")
    cost, *others = differences(result, optimum)
    if result.cost < optimum.cost and cost.relative > allowed.cost and not optimum.unrestricted:
        return Check(
            name, "passed", f"the MDP is cheaper by {cost.relative:.2g} than the formula's narrower class"
        )
    if cost.relative > _allowed_in_cost(result.unit, allowed):
        return Check(name, "failed", f"the cost is {cost.mdp:.12g}, but {cost.analytic:.12g} by the formula")
    if result.form == "general" and not optimum.unrestricted:
        return Check(name, "passed", "the formula's narrower class costs all but the same")
    apart = [each for each in others if each.relative > allowed.age]
    if not apart:
        return Check(name, "passed", f"cost within {allowed.cost:g} and ages within {allowed.age:g}")
    worst = max(apart, key=lambda each: (each.name in _AGES, each.relative))
    detail = f"{worst.name} is {worst.mdp:.10g}, but {worst.analytic:.10g} by the formula"
    if all(each.name in _AGES and min(each.mdp, each.analytic) >= result.resolved_until for each in apart):
        return Check(name, "undecided", f"{detail}; the cost agrees, and that age is beyond those resolved")
    ages = [each for each in apart if each.name in _AGES]
    if ages and all(_left_open(result, optimum, each) for each in ages):
        return Check(name, "undecided", f"{detail}; the cost agrees, and does not depend on that age")
    return Check(name, "failed", detail)


def check_cost(result: Result, allowed: Tolerances) -> Check:
    """Whether the policy really costs what the result says."""
    name, cost = "cost of the policy", _cost(result.unit, result.policy)
    if math.isnan(cost):
        return Check(name, "undecided", "the analytic route cannot evaluate it")
    apart = relative(cost, result.cost, cost_floor(result))
    detail = f"{cost:.10g} by an independent integral, a difference of {apart:.1g}"
    return Check(name, "passed" if apart <= _allowed_in_cost(result.unit, allowed) else "failed", detail)


def _allowed_in_cost(unit: Unit, allowed: Tolerances) -> float:
    """A variance that is minimised under a cap moves with the age in the first order."""
    return allowed.age if unit.one_cycle and unit.one_cycle.max_mean is not None else allowed.cost


def _cost(unit: Unit, policy: Policy) -> float:
    """What the unit's criterion minimises, or NaN."""
    if takes_no_time(unit, policy):
        return math.nan
    if unit.one_cycle is None:
        return analytic.cost(unit, policy)
    if not Moments.fits(unit):
        return math.nan
    mean, variance = Moments(unit).one(policy.replace_at - policy.buy_at)
    weight = unit.one_cycle.risk_weight
    return variance if unit.one_cycle.max_mean is not None else mean + (weight * variance if weight else 0)


def _ages(policy: Policy) -> tuple[float, float, float]:
    """No unit fails after its planned replacement, so repairs end there at the latest."""
    return policy.buy_at, min(policy.repair_until, policy.replace_at), policy.replace_at


def _left_open(result: Result, optimum: analytic.Optimum, age: Difference) -> bool:
    """Whether the cost is flat around this age, or the two policies tie although it differs widely."""
    unit, policies = result.unit, [result.policy]
    for factor in (1 - _NUDGE, 1 + _NUDGE) if age.relative < _NUDGE else ():
        moved = dict(zip(_AGES, _ages(optimum.policy), strict=True)) | {age.name: age.analytic * factor}
        if optimum.policy.repair_until >= optimum.policy.replace_at and age.name != "buy_at":
            moved["repair_until"] = moved["replace_at"] = age.analytic * factor
        bought = min(max(moved["buy_at"], unit.purchase_age[0]), unit.purchase_age[1])
        repairs = moved["repair_until"] if optimum.policy.repair_until > optimum.policy.buy_at else 0.0
        policies.append(Policy(buy_at=bought, repair_until=repairs, replace_at=moved["replace_at"]))
    return all(relative(_cost(unit, policy), optimum.cost, cost_floor(result)) <= _TIE for policy in policies)

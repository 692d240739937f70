"""A result beside the analytic route: its optimum, and its cost of the same policy."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mendp.discretize import Result
from mendp.models import Policy, Unit
from mendp.models.tolerances import TIE
from mendp.validate import analytic
from mendp.validate.analytic.renewal import SUPPORTED
from mendp.validate.checks.outcome import Check, Difference
from mendp.validate.theorems.claims import SLACK

from .simulation.simulator import takes_no_time

_AGES = ("buy_at", "repair_until", "replace_at")
# An age is left open if moving it by this share leaves the cost tied.
_NUDGE = 1e-3
# An age to buy that is below this share of the oldest on offer is all but 0, and has no relative error.
_NEARLY_NEW = 1e-3


@dataclass(frozen=True)
class Standard:
    """What a result is held to.

    Attributes
    ----------
    cost, age
        The relative differences that are allowed.
    loose
        Whether they are wider than the method's own, because the user asked for less.
    floors
        For the cost and each moment that is compared, the size below which it has no relative error.
    price
        The cost of any policy, by the analytic route.
    first_order
        Whether the cost moves with the ages in the first order, and so is only as exact as they are.
    """

    cost: float
    age: float
    loose: bool
    floors: dict[str, float]
    price: Callable[[Policy], float]
    first_order: bool = False

    @classmethod
    def of(
        cls, method: str, tolerance: float | None, floors: dict[str, float], price: Callable[[Policy], float]
    ) -> "Standard":
        cost, age = SLACK[method]
        if tolerance is None or tolerance <= cost:
            return cls(cost, age, False, floors, price)
        return cls(tolerance, max(age, 100 * tolerance), True, floors, price)

    @property
    def in_cost(self) -> float:
        return self.age if self.first_order else self.cost


def relative(first: float, second: float, floor: float = 0.0) -> float:
    """How far apart two values are. Never is as far from any age as can be."""
    if first == second:
        return 0.0
    return abs(first - second) / max(abs(first), abs(second), floor) if math.isfinite(first - second) else 1.0


def cost_in_units(result: Result, cost: float, digits: int = 10) -> str:
    """A cost by the result's criterion, with its unit if the problem names one."""
    units = result.unit.units
    return units.cost(cost, result.criterion, digits) if units else units.number(cost, digits)


def differences(result: Result, optimum: analytic.Optimum, allowed: Standard) -> tuple[Difference, ...]:
    """The cost, and each age or moment that the problem has."""
    unit = result.unit
    rows = [(key, getattr(result, key), getattr(optimum, key), low) for key, low in allowed.floors.items()]
    bought, repaired, replaced = zip(
        _AGES, thresholds(result.policy), thresholds(optimum.policy), strict=True
    )
    nearly_new = _NEARLY_NEW * unit.purchase_age[1]
    if "purchase_range" in unit.features:
        rows.append((*bought, nearly_new))
    if unit.repairable:  # If neither policy repairs, this is the age to buy again.
        rows.append((*repaired, nearly_new if repaired[1:] == bought[1:] else 0.0))
    rows.append((*replaced, 0.0))
    return tuple(Difference(name, a, b, relative(a, b, floor)) for name, a, b, floor in rows)


def check_optimum(result: Result, optimum: analytic.Optimum | None, allowed: Standard) -> Check:
    """Whether both routes find the same optimum."""
    name = "analytic optimum"
    if optimum is None:
        return Check(name, "not applicable", "no formula covers this problem")
    cost, *others = differences(result, optimum, allowed)
    if result.cost < optimum.cost and cost.relative > allowed.cost and not optimum.unrestricted:
        detail = f"the MDP is cheaper by {cost.relative:.2g} than the formula's narrower class"
        return Check(name, "passed", detail)
    if cost.relative > allowed.in_cost:
        ours, theirs = (cost_in_units(result, each, 12) for each in (cost.mdp, cost.analytic))
        return Check(name, "failed", f"the cost is {ours}, but {theirs} by the formula")
    if result.form == "general" and not optimum.unrestricted:
        return Check(name, "passed", "the formula's narrower class costs all but the same")
    apart = [each for each in others if each.relative > allowed.age]
    if not apart:
        return Check(
            name, "passed", f"cost within {allowed.cost:g} and ages within {allowed.age:g}, relative"
        )
    worst = max(apart, key=lambda each: (each.name in _AGES, each.relative))
    said = result.unit.units.span if worst.name in _AGES else result.unit.units.number
    detail = f"{worst.name} is {said(worst.mdp, 10)}, but {said(worst.analytic, 10)} by the formula"
    if all(each.name in _AGES and min(each.mdp, each.analytic) >= result.resolved_until for each in apart):
        return Check(name, "undecided", f"{detail}; the cost agrees, and that age is beyond those resolved")
    ages = [each for each in apart if each.name in _AGES]
    if ages and all(_left_open(result, optimum, each, allowed) for each in ages):
        return Check(name, "undecided", f"{detail}; the cost agrees, and does not depend on that age")
    return Check(name, "failed", detail)


def check_cost(result: Result, allowed: Standard) -> Check:
    """Whether the policy really costs what the result says."""
    name, cost = "cost of the policy", _cost(result.unit, result.policy, allowed)
    if math.isnan(cost):
        return Check(name, "undecided", "the analytic route cannot evaluate it")
    apart = relative(cost, result.cost, allowed.floors["cost"])
    detail = f"{cost_in_units(result, cost)} by an independent integral, a relative difference of {apart:.1g}"
    return Check(name, "passed" if apart <= allowed.in_cost else "failed", detail)


def _cost(unit: Unit, policy: Policy, allowed: Standard) -> float:
    return math.nan if takes_no_time(unit, policy) or not SUPPORTED.covers(unit) else allowed.price(policy)


def thresholds(policy: Policy) -> tuple[float, float, float]:
    """No unit fails after its planned replacement, so repairs end there at the latest."""
    return policy.buy_at, min(policy.repair_until, policy.replace_at), policy.replace_at


def _left_open(result: Result, optimum: analytic.Optimum, age: Difference, allowed: Standard) -> bool:
    """Whether the cost is flat around this age, or the two policies tie although it differs widely."""
    unit, policies = result.unit, [result.policy]
    for factor in (1 - _NUDGE, 1 + _NUDGE) if age.relative < _NUDGE else ():
        moved = dict(zip(_AGES, thresholds(optimum.policy), strict=True)) | {age.name: age.analytic * factor}
        if optimum.policy.repair_until >= optimum.policy.replace_at and age.name != "buy_at":
            moved["repair_until"] = moved["replace_at"] = age.analytic * factor
        bought = min(max(moved["buy_at"], unit.purchase_age[0]), unit.purchase_age[1])
        repairs = moved["repair_until"] if optimum.policy.repair_until > optimum.policy.buy_at else 0.0
        policies.append(Policy(buy_at=bought, repair_until=repairs, replace_at=moved["replace_at"]))
    costs = (_cost(unit, policy, allowed) for policy in policies)
    return all(relative(cost, optimum.cost, allowed.floors["cost"]) <= TIE for cost in costs)

"""Tahara and Nishida 1974: R is the price, D the breakdown and C the repair."""

import math

import numpy as np

from mendp.discretize import Result
from mendp.kind import Tables
from mendp.models import Unit
from mendp.validate.analytic.renewal import TIME, Cycle
from mendp.validate.unit.bound.inequality import gain_of
from mendp.validate.unit.structure import drift

from . import assumptions as shared
from .assumptions import costs_of
from .claims import around, meets, replaced_then_kept, said, seen, slack, spans
from .draws import Dice, Source
from .theorem import Assumption

# Costs that differ by less than this share were meant to be equal, as in 0.1 + 0.2 and 0.3.
_EQUAL = 1e-15


def _ordered(unit: Unit) -> bool:
    R, D, C = costs_of(unit)
    return R > 0 and C > 0 and D >= 0 and D * (1 - _EQUAL) <= C <= (R + D) * (1 + _EQUAL)


def _strictly_ordered(unit: Unit) -> bool:
    R, D, C = costs_of(unit)
    return 0 < D * (1 + _EQUAL) < C < (R + D) * (1 - _EQUAL)


def _strict_setting(dice: Dice) -> Tables:
    R = dice.money
    D = dice.cost(1e-4, 1e4) if dice.chance(0.2) else dice.cost(0.05, 10)
    costs = {"replace": R, "breakdown": D, "repair": float(f"{D + dice.between(0.02, 0.98, R):.10g}")}
    return {"life": dice.unbounded(), "costs": costs}


def _setting(dice: Dice) -> Tables:
    problem = _strict_setting(dice)
    costs = problem["costs"]
    R, D = costs["replace"], costs["breakdown"]
    if dice.chance(0.3):
        costs |= dice.pick(
            lambda: {"repair": R + D},
            lambda: {"repair": D},
            lambda: {"breakdown": 0, "repair": dice.between(0.02, 0.98, R)},
        )
    if dice.chance(0.5):
        problem["discount_rate"] = dice.rate(1e-9, 10) if dice.chance(0.3) else dice.rate(0.01, 1)
    return problem


def _any_rise(dice: Dice) -> Tables:
    return _setting(dice) | {"life": dice.rising()}


def _disorder(dice: Dice, problem: Tables) -> None:
    costs = problem["costs"]
    R, D = costs["replace"], costs["breakdown"]
    costs["repair"] = dice.between(0.1, 0.9, D) if D and dice.chance(0.6) else dice.between(1.1, 3, R + D)


_PLAIN = (
    shared.CONSTANT_COSTS,
    shared.NO_WARRANTY,
    shared.NO_EXTRAS,
    shared.ONE_MODE,
    shared.NEW_UNITS,
    Assumption("any-policy", lambda unit: unit.within is None, "within does not restrict the policy"),
)
_ORDERED = Assumption("ordered-costs", _ordered, "failures can be repaired, and R + D >= C >= D >= 0 (eq. 6)")
_STRICT = Assumption("ordered-costs", _strictly_ordered, "R + D > C > D > 0 (eq. 25)")
_OF_FORM = (shared.RISING_HAZARD, _ORDERED, *_PLAIN)
_OF_EXTREMES = (shared.RISING_HAZARD, shared.UNBOUNDED_HAZARD, _ORDERED, *_PLAIN)
_OF_EQUATIONS = (shared.RISING_HAZARD, shared.UNBOUNDED_HAZARD, _STRICT, shared.AVERAGE_COST, *_PLAIN)


THEOREMS = Source("Tahara and Nishida 1974")


@THEOREMS.states("tahara-nishida", _OF_FORM, _any_rise, ordered_costs=_disorder)
def _form(result: Result) -> str | None:
    """At all ages, a failed unit is repaired until t and a working one kept until T, with t <= T."""
    good, failed = seen(result, result.policy.good), [seen(result, edges) for edges in result.policy.failed]
    if len(good) > 1:
        return replaced_then_kept(result, good[0], good[1])
    for edges in failed:
        if len(edges) > 1:
            first, second = (said(result, age) for age in edges[:2])
            return f"a failed unit is replaced at {first}, but repaired at {second}"
        t, T = min(edges, default=result.resolved_until), min(good, default=math.inf)
        if t > T * (1 + slack(result)[1]):
            return f"a failed unit is repaired beyond {said(result, T)}, at which a working one is replaced"
    return None if all(edges == failed[0] for edges in failed) else "t differs between the failure modes"


@THEOREMS.states("tahara-nishida-values", _OF_FORM, _any_rise, ordered_costs=_disorder)
def _values_rise(result: Result) -> str | None:
    """What a working unit will cost rises with its age (eq. 11)."""
    known = result.ages < result.resolved_until
    ages, values = result.ages[known], result.values[known]
    fall = np.maximum.accumulate(values) - values - drift(result, ages, slack(result)[0])
    if fall.max(initial=0) > slack(result)[1] * max(result.unit.price, np.abs(values).max(initial=0)):
        age, less = said(result, ages[fall.argmax()]), result.unit.units.amount(fall.max(), 3)
        return f"a working unit at {age} costs {less} less than a younger one"
    return None


@THEOREMS.states("tahara-nishida-extremes", _OF_EXTREMES, _setting, ordered_costs=_disorder)
def _extremes(result: Result) -> str | None:
    """t = 0 if C = R + D, t = T if C = D, T is never if D = 0, and otherwise 0 < t < T < never."""
    (R, D, C), share, last = costs_of(result.unit), slack(result)[1], result.resolved_until
    t, T, span = min(result.repair_until, last), min(result.replace_at, last), result.unit.units.span
    if math.isclose(C, R + D, rel_tol=_EQUAL) and t > share * min(T, result.unit.scale_of_age):
        return f"C = R + D, but t is {span(t)}, not 0"
    if math.isclose(C, D, rel_tol=_EQUAL) and not math.isclose(t, T, rel_tol=share):
        return f"C = D, but t is {span(t)} and T is {span(T)}"
    if D == 0 and last > T:
        return f"D = 0, but a working unit is replaced at {said(result, T)}"
    # Near an extreme, t is closer to 0 or to T than the ages are resolved.
    if (R + D) * (1 - share) > C and t <= result.buy_at:
        return "C < R + D, but no failure is repaired"
    if D * (1 + share) < C and last > T and t >= T:
        return f"C > D, but failures are repaired up to T = {span(T)}"
    if last == T and D * result.unit.life.hazard(last) > gain_of(result) * (1 + share):
        return "D > 0, but a working unit is never replaced"
    return None


@THEOREMS.states("tahara-nishida-equations", _OF_EQUATIONS, _strict_setting, ordered_costs=_disorder)
def _equations(result: Result) -> str | None:
    """t, T and the cost solve eqs. 37 to 39."""
    (R, D, C), life, A = costs_of(result.unit), result.unit.life, result.cost
    t, T = min(result.repair_until, result.replace_at), result.replace_at
    if wrong := meets(result, T, lambda ages: D * life.hazard(ages), A, "T", "eq. 39, D q(T) = A,"):
        return wrong
    if t >= result.resolved_until:
        return None
    # With eq. 39, eqs. 38 and 37 need no q(T), and so hold where the hazard jumps too.
    near = around(result, t)
    if not spans(result, C * life.cumulative_hazard(near) + D + R - C - A * (near - t), A * t):
        return f"eq. 38 fails at t = {result.unit.units.span(t, 9)}"
    cycle = Cycle(Unit(life, R))
    to_go = cycle.table(cycle.none).to_go(near[0], T, np.zeros(3))
    alive = np.exp(life.cumulative_hazard(near) - life.cumulative_hazard(T)) if math.inf > T else 0
    sides = A * to_go.over(near)[TIME] + D * np.minimum(alive, 1)
    if spans(result, sides, C):
        return None
    return f"eq. 37 fails at t = {result.unit.units.span(t, 9)}: b(t) is {(sides[1] - C) / (D or 1):.3g}"

"""Knopik 2006: where the best age lies beside the end of a renewing free warranty."""

import math

from mendp.discretize import Result
from mendp.kind import Tables
from mendp.validate.analytic.warranty import breakpoints

from . import assumptions as shared
from .assumptions import costs_of
from .claims import meets, slack
from .draws import Dice, Source
from .theorem import Assumption


def _setting(dice: Dice) -> Tables:
    costs = {"replace": dice.money, "breakdown": dice.cost(0.3, 30)}
    return {"life": dice.rising(), "costs": costs, "warranty": {"length": dice.age(0.2, 3)}}


_ASSUMPTIONS = (
    shared.RISING_HAZARD,
    Assumption(
        "free-warranty",
        lambda unit: unit.warranty is not None and unit.warranty.kind == "free",
        "there is a renewing free-replacement warranty",
    ),
    shared.DEARER_FAILURE,
    shared.POSITIVE_PRICE,
    shared.AGE_REPLACEMENT,
    shared.AVERAGE_COST,
    shared.CONSTANT_COSTS,
    shared.NO_EXTRAS,
    shared.ONE_MODE,
    shared.NEW_UNITS,
)


THEOREMS = Source("Knopik 2006, from eq. 1")


@THEOREMS.states(
    "knopik",
    _ASSUMPTIONS,
    _setting,
    free_warranty=lambda _, problem: problem["warranty"].update(kind="pro-rata"),
)
def _regimes(result: Result) -> str | None:
    """The best age lies after a warranty shorter than w1, at the end of one from w1 to w2, and at w2 inside a
    longer one.
    """
    unit, share, span = result.unit, slack(result)[1], result.unit.units.span
    (cp, cd, _), w = costs_of(unit), unit.warranty.length if unit.warranty else 0.0
    (w1, w2), age = breakpoints(unit.life, cp, cd), result.replace_at
    if w < w1 * (1 - share):
        if age <= w:
            return (
                f"the warranty is shorter than w1 = {span(w1)}, but the best age, {span(age)}, is within it"
            )
        return meets(result, age, lambda T: cd * unit.life.hazard(T), result.cost, "the age", "cd h = g")
    best = min(w, w2)
    exactly = w1 * (1 + share) < w < w2 * (1 - share)
    if best >= result.resolved_until or math.isclose(age, best, rel_tol=0 if exactly else 2 * share):
        return None
    return (
        f"with w1 = {span(w1)} and w2 = {span(w2)} the best age must be {span(best, 9)}, not {span(age, 9)}"
    )

"""What theory says of the solved MDP when the hazard never falls and the costs are constant."""

import math

import numpy as np

from mendp.discretize import Result
from mendp.models import Unit
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import ROUNDING
from mendp.models.unit.features import Support
from mendp.validate.analytic.shape import trend

from .bound.inequality import gain_of

__all__ = ["structure", "unpredicted"]

SUPPORTED = Support("the theory", "repair discount_rate operate resale used purchase_range within")


def unpredicted(unit: Unit) -> str | None:
    """Say why theory predicts no structure for a unit.

    Parameters
    ----------
    unit : Unit

    Returns
    -------
    str or None
        The reason, or None if `structure` applies.

    Examples
    --------
    >>> unpredicted(Unit("1 / (1 + age)", replace=6, breakdown=4))
    'the hazard falls at some ages'
    """
    if objection := SUPPORTED.objection(unit):
        return objection
    if unit.within not in (None, *([] if unit.repairable else ["age"])):
        return "the policy is held within a class"
    if _breakdown(unit) < 0:
        return "a failure costs less than a planned replacement"
    return "the hazard falls at some ages" if trend(unit.life).falls else None


def structure(result: Result, cost_tolerance: float, age_tolerance: float) -> dict[str, str | None]:
    """Test each prediction of theory on a solved unit, for which `unpredicted` gives None.

    Parameters
    ----------
    result : Result
    cost_tolerance, age_tolerance : float
        The relative errors that are allowed in the result.

    Returns
    -------
    dict
        For each prediction that applies, None if it holds, and otherwise what was found.

    References
    ----------
    Tahara and Nishida (1974), "Optimal replacement policy for minimal repair model".

    Examples
    --------
    >>> structure(mendp.solve(Unit("age", replace=6, breakdown=4, repair=5)), 1e-9, 1e-6)
    {'one switch per status': None, 't <= T': None, 'values rise with age': None, 'A = D q(T)': None}
    """
    unit, policy, span = result.unit, result.policy, result.unit.units.span
    repair = float(unit.costs.repair.cost(0.0)[0]) if unit.repairable else math.inf
    found: dict[str, str | None] = {}

    # A policy's edges start from keeping or repairing, so a single one turns to replacing for good.
    extra = [", ".join(map(span, ages)) for ages in (policy.good, *policy.failed) if len(ages) > 1]
    found["one switch per status"] = f"the action changes at {extra[0]}" if extra else None

    if _breakdown(unit) <= repair < math.inf:
        t, last = min(policy.failed[0], default=math.inf), min(policy.good, default=math.inf)
        found["t <= T"] = None if t <= last * (1 + age_tolerance) else f"t = {span(t)} and T = {span(last)}"

    ages = result.ages[result.ages <= result.resolved_until]
    values = result.values[: len(ages)]
    fall = np.maximum.accumulate(values) - values
    allowed = 100 * cost_tolerance * (np.abs(values) + abs(values[0]) + unit.price + _breakdown(unit))
    allowed += drift(result, ages, cost_tolerance)
    fallen = np.flatnonzero(fall > allowed)
    found["values rise with age"] = f"they fall at {unit.units.age(ages[fallen[0]])}" if len(fallen) else None

    if policy.buy_at * (1 + age_tolerance) < policy.replace_at < unit.life.end * (1 - age_tolerance):
        found.update(_last_age(result, repair, cost_tolerance, age_tolerance))
    return found


def drift(result: Result, ages: Array, cost_tolerance: float) -> Array:
    """What the values at these ages may be off by, since each is a cost less the gain times a span of ages.

    If a unit never fails and is never replaced, no renewal ends that span, and the gain's own error adds up.
    """
    endless = result.unit.life.scale_of_age == result.replace_at == math.inf and not result.unit.discount_rate
    return (cost_tolerance if endless else ROUNDING) * abs(gain_of(result)) * ages


def in_words(prediction: str) -> str:
    """A key of `structure`, with its meaning if it is in the paper's symbols."""
    if prediction == "t <= T":
        return f"repairs end by the planned replacement ({prediction})"
    if "q(T)" in prediction:
        return f"at that replacement, running on costs just the average ({prediction})"
    return prediction


def _last_age(
    result: Result, repair: float, cost_tolerance: float, age_tolerance: float
) -> dict[str, str | None]:
    """At the planned replacement, keeping for one more moment costs just what a moment costs on average."""
    unit, rate, breakdown = result.unit, result.unit.discount_rate, _breakdown(result.unit)
    average = gain_of(result)
    steady = float(unit.costs.running(0.0) - rate * unit.costs.planned.cost(0.0))
    ages = result.replace_at * np.array([1 - age_tolerance, 1, 1 + age_tolerance])
    before, at, after = steady + min(repair, breakdown) * unit.life.hazard(ages)
    slack = cost_tolerance * (abs(average) + abs(steady))
    name = f"{'rate (V + R)' if rate else 'A'} = {'C' if repair < breakdown else 'D'} q(T)"
    holds = before - slack <= average <= after + slack
    name += " + running cost" if steady else ""
    return {name: None if holds else f"{unit.units.amount(average, 10)} against {unit.units.amount(at, 10)}"}


def _breakdown(unit: Unit) -> float:
    """What a failure adds to a planned replacement."""
    return float(unit.costs.failure.cost(0.0)[0] - unit.costs.planned.cost(0.0))

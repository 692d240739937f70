"""What claims share: how exact a solution is held to be, and whether an age meets a condition."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from mendp.discretize import Result
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import COINCIDENT, TINY

# By method, the relative errors allowed in a cost and in an age.
SLACK = {"pi": (1e-9, 1e-6), "vi": (1e-8, 1e-4), "lp": (1e-8, 1e-4)}


def slack(result: Result) -> tuple[float, float]:
    """The relative errors allowed in the result's cost and in its ages."""
    return SLACK.get(result.method, SLACK["lp"])


def said(result: Result, age: float, digits: int = 7) -> str:
    """An age in the problem's unit of time, to follow "at" or "until"."""
    return result.unit.units.age(age, digits)


def priced(result: Result, cost: float) -> str:
    """A cost under the result's criterion, in the problem's units."""
    return result.unit.units.cost(cost, result.criterion, 9)


def around(result: Result, age: float) -> Array:
    """The ages that `age` may stand for."""
    share = slack(result)[1]
    return np.array([max(age * (1 - share), result.buy_at), age, age * (1 + share)])


def spans(result: Result, values: Iterable[float], level: float) -> bool:
    """Whether `level` lies among `values`, to the error allowed in a cost."""
    values, error = list(values), slack(result)[0] * abs(level)
    return min(values) - error <= level <= max(values) + error


def seen(result: Result, ages: Iterable[float]) -> list[float]:
    """Those of `ages` at which the policy was resolved."""
    return [age for age in ages if age < result.resolved_until]


def meets(
    result: Result, age: float, side: Callable[[Array], Array], level: float, name: str, equation: str
) -> str | None:
    """What is wrong if `age` is not where the rising function `side` reaches `level`.

    Never is right only if `side` is below `level`, or falling, at the last age that was resolved.
    """
    if age >= result.resolved_until:
        before, last = side(result.resolved_until * np.array([0.5, 1]))
        if last > level + slack(result)[1] * abs(level) and last >= before * (1 - COINCIDENT):
            return f"{name} is never, but {equation} has a root before {said(result, result.resolved_until)}"
        return None
    values = side(around(result, age))
    if spans(result, values, level):
        return None
    place = f"{name} = {result.unit.units.span(age, 9)}"
    return f"{equation} fails at {place}: its sides are {values[1]:.9g} and {level:.9g}"


def one_switch(result: Result) -> str | None:
    """What is wrong if a working unit is kept again at some age after the first replacement."""
    later = seen(result, (age for age in result.good_switches if age > result.replace_at))
    if not later:
        return None
    return replaced_then_kept(result, result.replace_at, later[0])


def replaced_then_kept(result: Result, replaced: float, kept: float) -> str:
    """What to say of a working unit that is kept at a later age than one at which it is replaced."""
    return f"a working unit is replaced at {said(result, replaced)}, but kept at {said(result, kept)}"


def age_replacement(
    result: Result, side: Callable[[Array], Array], level: float, to_failure: float, equation: str
) -> str | None:
    """The two branches of age replacement, where the rising `side` equals `level` at the best age.

    `to_failure` is the cost of running to failure. `level` is that of the result's own cost.
    """
    ours, theirs = priced(result, result.cost), priced(result, to_failure)
    if result.cost > to_failure + slack(result)[0] * abs(to_failure):
        return f"it costs {ours}, and running to failure only {theirs}"
    if result.replace_at >= result.resolved_until:
        if not math.isclose(result.cost, to_failure, rel_tol=slack(result)[0], abs_tol=TINY):
            return f"running to failure costs {theirs}, not {ours}"
    elif side(np.array([result.resolved_until]))[0] < level - slack(result)[1] * abs(level):
        return f"a unit is replaced at {said(result, result.replace_at)}, although no finite age can be best"
    return meets(result, result.replace_at, side, level, "replace_at", equation) or one_switch(result)

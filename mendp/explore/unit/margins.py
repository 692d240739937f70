"""How far each age of the best policy can move before the cost rises by a given share."""

import math
from collections.abc import Callable

import numpy as np

from mendp.discretize import Result
from mendp.kind import kind_of
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Policy, Unit

_AGE_TOLERANCE = 1e-9


def near_best(best: Result, margin: float) -> dict[str, tuple[float, float]]:
    """For each age, the range in which the cost stays within `margin` while the other ages are held."""
    unit, (youngest, oldest) = best.unit, best.unit.purchase_age
    bought, first, last = best.buy_at, best.repair_until, best.replace_at
    # What is done beyond the ages that a unit reaches must not change the form when an age moves.
    failed = [[age for age in edges if age < last] for edges in best.policy.failed]
    failed = [[0.0] * (sum(a <= bought for a in e) % 2) + [a for a in e if a > bought] for e in failed]
    ages: dict[str, tuple[Callable[[float], Policy], float, float, float]] = {
        "replace_at": (
            lambda age: Policy(failed=failed, replace_at=age, buy_at=bought),
            bought,
            last,
            math.inf,
        )
    }
    if None not in unit.repairs and best.form != "general":
        ages["repair_until"] = (
            lambda age: Policy(repair_until=age, replace_at=last, buy_at=bought),
            bought,
            min(first, last),
            last,
        )
    if youngest < oldest:
        ages["buy_at"] = (
            lambda age: Policy(failed=failed, replace_at=last, buy_at=age),
            youngest,
            bought,
            min(oldest, last),
        )
    ceiling, ranges = best.cost + margin * abs(best.cost), {}
    for name, (policy_at, low, age, high) in ages.items():

        def near(age: float, policy_at: Callable[[float], Policy] = policy_at) -> bool:
            return _cost(unit, policy_at(age)) <= ceiling

        ranges[name] = (_edge(near, unit, age, low), _edge(near, unit, age, high))
    return ranges


def _cost(unit: Unit, policy: Policy) -> float:
    try:
        return kind_of(unit).cost(unit, policy)
    except (InputError, ConvergenceError):
        return math.inf


def _edge(near: Callable[[float], bool], unit: Unit, start: float, limit: float) -> float:
    """Walk from `start` towards `limit`, and find the last age that is still `near`."""
    youngest = unit.purchase_age[0]
    levels = unit.life.cumulative_hazard(youngest) + np.exp2(np.arange(-8.0, 6.5, 0.5))
    marks = np.concatenate([unit.life.age_at(levels), np.array(unit.pieces.breaks[:50])])
    oldest = np.max(marks[np.isfinite(marks)], initial=max(youngest, unit.scale_of_age))
    around = (start if start < math.inf else oldest) * 1.25 ** np.arange(-8.0, 9)
    knots = np.array(unit.pieces.knots)  # they crowd round a narrow hump
    knots = knots[(knots > marks.min()) & (knots < oldest)]
    marks = np.concatenate([marks, around, knots[:: 1 + len(knots) // 40], oldest * 8.0 ** np.arange(1, 8)])
    marks = np.unique(marks[(marks > min(start, limit)) & (marks < max(start, limit))]).tolist()
    inside = start
    for outside in [*(marks if limit > start else marks[::-1]), limit]:
        if outside != start and not near(outside):
            break
        inside = outside
    else:
        return limit
    for _ in range(60):
        if not abs(outside - inside) > _AGE_TOLERANCE * inside or outside == math.inf:
            break
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if near(middle) else (inside, middle)
    return inside

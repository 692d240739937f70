"""How far each age of the best policy can move before the cost rises by a given share."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from mendp.discretize import Result
from mendp.kind import kind_of
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Policy, Unit

# The ends of a range are bisected as far as the best age itself is known.
_AGE_TOLERANCE = 1e-9


def near_best(best: Result, margin: float) -> dict[str, tuple[float, float]]:
    """For each age, the range in which the cost stays within `margin` while the other ages are held."""
    unit, (youngest, oldest) = best.unit, best.unit.purchase_age
    bought, first, last = best.buy_at, best.repair_until, best.replace_at
    # What is done beyond the ages that a unit reaches must not change the form when an age moves.
    failed = [[age for age in edges if age < last] for edges in best.policy.failed]
    failed = [[0.0] * (sum(a <= bought for a in e) % 2) + [a for a in e if a > bought] for e in failed]
    ceiling = best.cost + margin * abs(best.cost)

    def around(name: str, low: float, age: float, high: float, **others: Any) -> tuple[float, float]:
        def near(moved: float) -> bool:
            policy = Policy(**{"buy_at": bought, "replace_at": last, **others, name: moved})
            with suppress(InputError, ConvergenceError):  # then it has no cost, and is not near
                return kind_of(unit).cost(unit, policy) <= ceiling
            return False

        return _edge(near, unit, age, low), _edge(near, unit, age, high)

    ranges = {"replace_at": around("replace_at", bought, last, math.inf, failed=failed)}
    if None not in unit.repairs and best.form != "general":
        ranges["repair_until"] = around("repair_until", bought, min(first, last), last)
    if youngest < oldest:
        ranges["buy_at"] = around("buy_at", youngest, bought, min(oldest, last), failed=failed)
    return ranges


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

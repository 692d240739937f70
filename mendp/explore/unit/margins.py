"""How far each age of the best policy can move before the cost rises by a given share."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from mendp.discretize import Result
from mendp.kind import kind_of
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Policy, Unit
from mendp.models.formulas.pieces import Array

# The ends of a range are placed as closely as the best age itself is known.
_AGE_TOLERANCE = 1e-9
# Brent's method takes under ten steps where the cost is smooth, and many more where it jumps.
_MAX_STEPS = 200
# Of the ages at which the hazard or a cost breaks or bends, about so many of each kind are tried.
_BREAKS, _KNOTS = 50, 40


def near_best(best: Result, margin: float) -> dict[str, tuple[float, float]]:
    """For each age, the range in which the cost stays within `margin` while the other ages are held."""
    unit, (youngest, oldest) = best.unit, best.unit.purchase_age
    bought, first, last = best.buy_at, best.repair_until, best.replace_at
    # What is done beyond the ages that a unit reaches must not change the form when an age moves.
    failed = [[age for age in edges if age < last] for edges in best.policy.failed]
    failed = [[0.0] * (sum(a <= bought for a in e) % 2) + [a for a in e if a > bought] for e in failed]
    allowed = margin * abs(best.cost)

    def around(name: str, low: float, age: float, high: float, **others: Any) -> tuple[float, float]:
        @cache
        def excess(moved: float) -> float:
            """By how many margins the cost is too high. It is 1 at most, and where there is no cost."""
            if moved == age:
                return -1.0
            policy = Policy(**{"buy_at": bought, "replace_at": last, **others, name: moved})
            with suppress(InputError, ConvergenceError):
                return min(1.0, (kind_of(unit).cost(unit, policy) - best.cost - allowed) / (allowed or 1))
            return 1.0

        return _edge(excess, unit, age, low), _edge(excess, unit, age, high)

    ranges = {"replace_at": around("replace_at", bought, last, math.inf, failed=failed)}
    if None not in unit.repairs and best.form != "general":
        ranges["repair_until"] = around("repair_until", bought, min(first, last), last)
    if youngest < oldest:
        ranges["buy_at"] = around("buy_at", youngest, bought, min(oldest, last), failed=failed)
    return ranges


def _marks(unit: Unit, start: float) -> Array:
    """The ages to try on the way from `start`: over the whole life, around `start`, and far beyond."""
    youngest = unit.purchase_age[0]
    levels = unit.life.cumulative_hazard(youngest) + np.exp2(np.arange(-8.0, 6.5, 0.5))
    marks = np.concatenate([unit.life.age_at(levels), np.array(unit.pieces.breaks[:_BREAKS])])
    oldest = np.max(marks[np.isfinite(marks)], initial=max(youngest, unit.scale_of_age))
    around = (start if start < math.inf else oldest) * 1.25 ** np.arange(-8.0, 9)
    knots = np.array(unit.pieces.knots)  # they crowd round a narrow hump
    knots = knots[(knots > marks.min()) & (knots < oldest)]
    beyond = oldest * 8.0 ** np.arange(1, 8)
    return np.unique(np.concatenate([marks, around, knots[:: 1 + len(knots) // _KNOTS], beyond]))


def _edge(excess: Callable[[float], float], unit: Unit, start: float, limit: float) -> float:
    """Walk from `start` towards `limit`, and find the last age that has no `excess`."""
    marks = [age for age in _marks(unit, start).tolist() if min(start, limit) < age < max(start, limit)]
    inside = start
    for outside in [*(marks if limit > start else marks[::-1]), limit]:
        if excess(outside) > 0:
            break
        inside = outside
    else:
        return limit
    if math.inf in (inside, outside):
        return inside
    close = _AGE_TOLERANCE * (min(inside, outside) or _AGE_TOLERANCE * max(inside, outside))
    return float(brentq(excess, inside, outside, xtol=close, maxiter=_MAX_STEPS, disp=False))

"""Block replacement: a new unit at every failure, and at fixed times whatever the age of the one in place.

It needs a clock beside the unit's age, so no `Policy` describes it. This file seeks the best interval.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from mendp.discretize import Evaluation, evaluate
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Policy, Unit
from mendp.models.formulas.pieces import Array

from .block_cost import ACCEPTED, SEARCH_CELLS, WANTED, Renewal, evaluate_block, mean_life

# Intervals are scanned from this share of the median life to this many mean lives. Each stretch of them is so
# many times as long as the last, and has so many cells.
_SHORTEST, _LONGEST, _STRETCH, _SCAN_CELLS = 1e-9, 64.0, 16, 2**11
# So many dips of the scan are polished, if they come within this share of the best cost.
_DIPS, _CLOSE = 3, 1e-2
# The cost is flat at its least, so an interval cannot be placed more closely than this share of it.
_PLACED = 1e-8
# Each age to buy at costs a whole search. So many even ages and corners are tried, and the best is placed to
# this share of the gap between its neighbours.
_AGES, _CORNERS, _AGE_PLACED = 13, 20, 1e-4


@dataclass(frozen=True)
class Block:
    """The best block policy. An infinite `interval` is running to failure."""

    interval: float
    buy_at: float
    evaluation: Evaluation


def best_block(unit: Unit) -> Block:
    """The interval, and the age to buy at, with the least cost. Failures are replaced and never repaired."""
    youngest, oldest = unit.purchase_age
    if youngest < oldest:
        unit = unit.changed(purchase_age=_best_purchase(unit))
    interval, _ = _best_interval(unit)
    return Block(interval, unit.purchase_age[0], evaluate_block(unit, interval))


def _best_interval(unit: Unit) -> tuple[float, float]:
    """The best interval and its cost. The cost has a dip before each multiple of a sharp life."""
    renewal, bought = Renewal(unit), unit.purchase_age[0]

    def rough_cost(interval: float) -> float:
        return float(renewal.cost_of(renewal.totals(interval, SEARCH_CELLS)[:, -1]))

    level = unit.life.cumulative_hazard(bought)
    median, late = unit.life.age_at(level + np.array([math.log(2), 10])) - bought
    spans = [span for span in (median, mean_life(unit, 0), late / 8) if 0 < span < math.inf]
    spans = spans or [unit.scale_of_age]
    intervals, costs = _scan(renewal, _SHORTEST * min(unit.scale_of_age, *spans), _LONGEST * max(spans))
    try:
        never = evaluate(unit, Policy()).cost
    except ConvergenceError:  # the longest interval of the scan stands in for it
        never = math.inf
    best = math.inf, never * (1 - math.copysign(WANTED, never))
    dips = 1 + np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:]))
    for dip in dips[np.argsort(costs[dips])[:_DIPS]]:
        if costs[dip] > best[1] + _CLOSE * abs(best[1]):
            break
        low, high = intervals[max(dip - 2, 0)], intervals[min(dip + 2, len(intervals) - 1)]
        found = minimize_scalar(rough_cost, bounds=(low, high), options={"xatol": _PLACED * high}).x
        corners = [age - bought for age in unit.pieces.breaks if low < age - bought < high]
        interval = float(min([*corners, found], key=rough_cost))
        if (cost := float(renewal.cost_of(renewal.settled(interval)))) < best[1]:
            best = interval, cost
    if min(costs[0], costs[-1]) < best[1] - ACCEPTED * abs(best[1]):
        if costs[0] < costs[-1]:
            raise InputError("the shorter the interval, the lower its cost, so no interval is best")
        longest = unit.units.span(intervals[-1], 3)
        raise ConvergenceError(f"the best interval lies beyond {longest}, where it was not sought")
    return best


def _scan(renewal: Renewal, shortest: float, longest: float) -> tuple[Array, Array]:
    """The cost of many intervals. Each stretch of them has cells to suit its length."""
    stretches = math.ceil(math.log(longest / shortest, _STRETCH))
    intervals, costs, skip = [], [], _SCAN_CELLS // _STRETCH
    for horizon in longest / float(_STRETCH) ** np.arange(stretches)[::-1]:
        intervals.append(np.linspace(0, horizon, _SCAN_CELLS + 1)[1 + skip :])
        costs.append(renewal.cost_of(renewal.totals(horizon, _SCAN_CELLS))[skip:])
    return np.concatenate(intervals), np.nan_to_num(np.concatenate(costs), nan=math.inf, posinf=math.inf)


def _best_purchase(unit: Unit) -> float:
    def cost(age: float) -> float:
        return _best_interval(unit.changed(purchase_age=float(age)))[1]

    youngest, oldest = unit.purchase_age
    corners = [age for age in unit.pieces.breaks if youngest < age < oldest]
    ages = np.union1d(np.linspace(youngest, oldest, _AGES), corners[:_CORNERS])
    place = int(np.argmin([cost(age) for age in ages]))
    low, high = ages[max(place - 1, 0)], ages[min(place + 1, len(ages) - 1)]
    found = minimize_scalar(cost, bounds=(low, high), options={"xatol": _AGE_PLACED * (high - low)}).x
    return float(min(ages[place], found, key=cost))

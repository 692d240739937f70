"""Block replacement: a new unit at every failure, and at fixed times whatever the age of the one in place.

It needs a clock beside the unit's age, so no `Policy` describes it. What accrues from one block
replacement to the next, an interval T later, solves the renewal equation

    V(T) = z(T) + integral of V(T - x) dK(x) over 0 < x < T,

where z is what the first unit brings, and K the discounted distribution of its life. The clock, like
the unit's age, stands still in downtime.
"""

import math
from dataclasses import dataclass

import numpy as np

from mendp.discretize import Evaluation, evaluate
from mendp.discretize.renewal import convolve, solve_renewal
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Mode, Policy, Unit
from mendp.models.formulas.pieces import Array, ladder
from mendp.models.lives.life import at_extreme_ages
from mendp.models.lives.modes import Modes
from mendp.models.unit.costs import annuity
from mendp.models.unit.features import Support

SUPPORTED = Support(
    "block replacement",
    "repair modes discount_rate operate varying_operate resale wasted_life warranty downtime varying_costs"
    " used purchase_range within",
)
_COST, _TIME, _FAILURES, _DOWNTIME = range(4)
# The scheme is of second order. Cells for finding the dips of the cost, for placing one, and at most.
_SCAN_CELLS, _SEARCH_CELLS, _MAX_CELLS = 2**11, 2**12, 2**18
# The relative change, on doubling the cells, at which we stop, and the largest that we would report.
_WANTED, _ACCEPTED = 1e-8, 1e-5
# Intervals are sought from this share of the median life to this many mean lives, a stretch at a time.
_SHORTEST, _LONGEST, _STRETCH = 1e-9, 64.0, 16
_DIPS = 3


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


def evaluate_block(unit: Unit, interval: float) -> Evaluation:
    """What block replacement at this interval achieves, for a unit that is bought at one age."""
    if interval == math.inf:
        return evaluate(unit, Policy())
    plain = _settled(_Renewal(unit.changed(discount_rate=0.0)), interval)
    cost = _cost(unit, _settled(_Renewal(unit), interval) if unit.discount_rate else plain)
    failures, downtime = (plain[[_FAILURES, _DOWNTIME]] / plain[_TIME]).tolist()
    return Evaluation(float(cost), failures, failures + 1 / float(plain[_TIME]), 1 - downtime)


class _Renewal:
    """The renewal equation of one unit."""

    def __init__(self, unit: Unit) -> None:
        SUPPORTED.require(unit)
        self.unit, self.bought, self.rate = unit, unit.purchase_age[0], unit.discount_rate
        self.mean_life = _mean_life(unit, self.rate) if unit.costs.wasted_life else 0.0

    def cost(self, interval: float) -> float:
        return float(_cost(self.unit, self.totals(interval, _SEARCH_CELLS)[:, -1]))

    @at_extreme_ages
    def totals(self, horizon: float, cells: int) -> Array:
        """V by (stream, node), at the ends of `cells` equal cells up to `horizon`."""
        nodes = np.linspace(0, horizon, cells + 1)
        marks = (
            np.array([*self.unit.pieces.knots, *self.unit.pieces.breaks, self.unit.life.end]) - self.bought
        )
        marks = np.concatenate([marks, ladder(nodes[1] * 1e-9, nodes[32], 16)])  # for a hazard infinite at 0
        edges = np.union1d(nodes, marks[(marks > 0) & (marks < horizon)])
        middles, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
        at_nodes = np.searchsorted(edges, nodes)
        offset = middles / nodes[1] - np.repeat(np.arange(cells), np.diff(at_nodes)) - 0.5

        def by_cell(values: Array) -> Array:
            return np.add.reduceat(values, at_nodes[:-1], axis=-1)

        alive, accrued, renewed, lived = self._service(edges, middles)
        first = np.pad(np.cumsum(accrued, axis=1), ((0, 0), (1, 0)))
        first += self._ending(edges, alive, np.pad(np.cumsum(lived), (1, 0)))
        inside = np.cumsum(accrued, axis=1) - accrued / 2
        inside += self._ending(middles, lived / widths, np.cumsum(lived) - lived / 2)
        # The second unit's share is taken from z's mean on each cell, because z may jump. What is left of
        # V is continuous and starts at 0, so it is taken as linear between the nodes.
        mass, moment, z = by_cell(renewed), by_cell(renewed * offset), first[:, at_nodes]
        second = convolve(by_cell(inside * widths) / nodes[1], mass) - convolve(np.diff(z), moment)
        kernel = mass / 2 - moment + np.append(0, (mass / 2 + moment)[:-1])
        return z[:, 1:] + solve_renewal(second, kernel)

    def _service(self, edges: Array, middles: Array) -> tuple[Array, Array, Array, Array]:
        """Discounted survival to each edge; and between edges the streams, K's mass and the time lived."""
        unit, age = self.unit, self.bought + middles
        levels = unit.life.cumulative_hazard(self.bought + edges)
        levels = np.fmax.accumulate(levels - levels[0])
        alive, rise = np.exp(-levels - self.rate * edges), np.nan_to_num(np.diff(levels), posinf=1e300)
        decay = rise + self.rate * np.diff(edges)
        share = alive[:-1] * np.where(decay > 0, -np.expm1(-decay) / decay, 1.0)
        failed, lived = share * rise, share * np.diff(edges)
        hazards = unit.hazards(age)
        shares = np.nan_to_num(hazards / hazards.sum(axis=0), nan=1 / len(hazards))
        surcharge = (shares * unit.costs.failure.cost(age)).sum(axis=0)
        downtime = unit.costs.failure.downtime(age)
        down = _times(failed, annuity(downtime, self.rate))
        cost = _times(failed, unit.price + surcharge) + _times(lived, unit.costs.running(age))
        renewed = _times(failed, np.exp(-self.rate * downtime))
        return alive, np.array([cost, lived + down, failed, down]), renewed, lived

    def _ending(self, time: Array, alive: Array, lived: Array) -> Array:
        """The streams of the block replacement, if it finds the first unit still at work."""
        unit, age = self.unit, self.bought + time
        cost = _times(alive, unit.price + unit.costs.planned.cost(age))
        if unit.costs.wasted_life:
            cost += _times(
                np.where(alive > 0, np.maximum(self.mean_life - lived, 0), 0), unit.costs.wasted_life(age)
            )
        down = _times(alive, annuity(unit.costs.planned.downtime(age), self.rate))
        return np.array([cost, down, np.zeros_like(down), down])


def _best_interval(unit: Unit) -> tuple[float, float]:
    """The best interval and its cost. The cost has a dip before each multiple of a sharp life."""
    from scipy.optimize import minimize_scalar

    renewal, bought = _Renewal(unit), unit.purchase_age[0]
    level = unit.life.cumulative_hazard(bought)
    median, late = unit.life.age_at(level + np.array([math.log(2), 10])) - bought
    spans = [span for span in (median, _mean_life(unit, 0), late / 8) if 0 < span < math.inf]
    spans = spans or [unit.scale_of_age]
    intervals, costs = _scan(renewal, _SHORTEST * min(unit.scale_of_age, *spans), _LONGEST * max(spans))
    try:
        never = evaluate(unit, Policy()).cost
    except ConvergenceError:  # the longest interval of the scan stands in for it
        never = math.inf
    best = math.inf, never * (1 - math.copysign(_WANTED, never))
    dips = 1 + np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:]))
    for dip in dips[np.argsort(costs[dips])[:_DIPS]]:
        if costs[dip] > best[1] + 1e-2 * abs(best[1]):
            break
        low, high = intervals[max(dip - 2, 0)], intervals[min(dip + 2, len(intervals) - 1)]
        found = minimize_scalar(renewal.cost, bounds=(low, high), options={"xatol": 1e-8 * high}).x
        corners = [age - bought for age in unit.pieces.breaks if low < age - bought < high]
        interval = float(min([*corners, found], key=renewal.cost))
        if (cost := float(_cost(unit, _settled(renewal, interval)))) < best[1]:
            best = interval, cost
    if min(costs[0], costs[-1]) < best[1] - _ACCEPTED * abs(best[1]):
        if costs[0] < costs[-1]:
            raise InputError("the shorter the interval, the lower its cost, so no interval is best")
        raise ConvergenceError(f"the best interval lies beyond {intervals[-1]:.3g}, where it was not sought")
    return best


def _scan(renewal: _Renewal, shortest: float, longest: float) -> tuple[Array, Array]:
    """The cost of many intervals. Each stretch of them has cells to suit its length."""
    stretches = math.ceil(math.log(longest / shortest, _STRETCH))
    intervals, costs, skip = [], [], _SCAN_CELLS // _STRETCH
    for horizon in longest / float(_STRETCH) ** np.arange(stretches)[::-1]:
        intervals.append(np.linspace(0, horizon, _SCAN_CELLS + 1)[1 + skip :])
        costs.append(_cost(renewal.unit, renewal.totals(horizon, _SCAN_CELLS))[skip:])
    return np.concatenate(intervals), np.nan_to_num(np.concatenate(costs), nan=math.inf, posinf=math.inf)


def _best_purchase(unit: Unit) -> float:
    from scipy.optimize import minimize_scalar

    def cost(age: float) -> float:
        return _best_interval(unit.changed(purchase_age=float(age)))[1]

    youngest, oldest = unit.purchase_age
    corners = [age for age in unit.pieces.breaks if youngest < age < oldest]
    ages = np.union1d(np.linspace(youngest, oldest, 13), corners[:20])
    place = int(np.argmin([cost(age) for age in ages]))
    low, high = ages[max(place - 1, 0)], ages[min(place + 1, len(ages) - 1)]
    found = minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-4 * (high - low)}).x
    return float(min(ages[place], found, key=cost))


def _settled(renewal: _Renewal, interval: float) -> Array:
    """V at the interval, on as many cells as it takes."""
    cells, totals = _SEARCH_CELLS, renewal.totals(interval, _SEARCH_CELLS // 2)[:, -1]
    while True:
        coarse, totals = totals, renewal.totals(interval, cells)[:, -1]
        sizes = np.abs(totals) + np.array([renewal.unit.price, 0, 1e-6, totals[_TIME]])
        change = np.max(np.abs(totals - coarse) / np.maximum(sizes, 1e-300))
        if change <= (_WANTED if cells < _MAX_CELLS else _ACCEPTED):
            return totals
        if (cells := 2 * cells) > _MAX_CELLS:
            raise ConvergenceError(f"the renewal equation did not settle for an interval of {interval:.6g}")


@at_extreme_ages
def _cost(unit: Unit, totals: Array) -> Array:
    return totals[_COST] / totals[_TIME] / (unit.discount_rate or 1)


def _mean_life(unit: Unit, rate: float) -> float:
    """The discounted mean life of a unit just bought, from what paying 1 at every failure would cost."""
    life = (
        [Mode(mode.life, mode.weight) for mode in unit.life.modes]
        if isinstance(unit.life, Modes)
        else unit.life
    )
    cost = evaluate(Unit(life, 1, discount_rate=rate, purchase_age=unit.purchase_age), Policy()).cost
    return 1 / (rate * (1 + cost)) if rate else 1 / cost if cost else math.inf


def _times(weight: Array, value: Array) -> Array:
    """A product in which what is undefined at an age that no unit reaches counts for nothing."""
    return np.where((weight > 0) & (value != 0), weight * value, 0.0)

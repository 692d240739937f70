"""The cost of block replacement at a given interval, from the renewal equation.

What accrues from one block replacement to the next, an interval T later, solves

    V(T) = z(T) + integral of V(T - x) dK(x) over 0 < x < T,

where z is what the first unit brings, and K the discounted distribution of its life. Four streams accrue:
cost, time, failures and downtime. The clock, like the unit's age, stands still in downtime.
"""

import math

import numpy as np

from mendp.discretize import Evaluation, evaluate
from mendp.discretize.renewal import convolve, solve_renewal
from mendp.mdp import ConvergenceError
from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import Array, ladder
from mendp.models.lives.life import at_extreme_ages
from mendp.models.tolerances import TINY, VAST
from mendp.models.unit.costs import annuity
from mendp.models.unit.features import Support

SUPPORTED = Support(
    "block replacement",
    "repair modes discount_rate operate varying_operate resale wasted_life warranty downtime varying_costs"
    " used purchase_range within",
)
_COST, _TIME, _FAILURES, _DOWNTIME = range(4)
# The scheme is of second order. The cells with which an interval is placed, and the most that price it.
SEARCH_CELLS, _MAX_CELLS = 2**12, 2**18
# The relative change, on doubling the cells, at which we stop, and the largest that we would report.
WANTED, ACCEPTED = 1e-8, 1e-5
# Fewer failures in an interval than this need no relative accuracy.
_FEW_FAILURES = 1e-6
# A hazard may be infinite at 0, so this many of the first cells are cut finer, down to this share of one.
_FIRST_CELLS, _FINEST = 32, 1e-9


def evaluate_block(unit: Unit, interval: float) -> Evaluation:
    """What block replacement at this interval achieves, for a unit that is bought at one age."""
    if interval == math.inf:
        return evaluate(unit, Policy())
    plain = Renewal(unit.changed(discount_rate=0.0)).settled(interval)
    renewal = Renewal(unit)
    cost = renewal.cost_of(renewal.settled(interval) if unit.discount_rate else plain)
    failures, downtime = (plain[[_FAILURES, _DOWNTIME]] / plain[_TIME]).tolist()
    return Evaluation(float(cost), failures, failures + 1 / float(plain[_TIME]), 1 - downtime)


class Renewal:
    """The renewal equation of one unit."""

    def __init__(self, unit: Unit) -> None:
        SUPPORTED.require(unit)
        self.unit, self.bought, self.rate = unit, unit.purchase_age[0], unit.discount_rate
        self.mean_life = mean_life(unit, self.rate) if unit.costs.wasted_life else 0.0

    @at_extreme_ages
    def cost_of(self, totals: Array) -> Array:
        """The long-run or discounted cost, from the streams of one interval."""
        return totals[_COST] / totals[_TIME] / (self.rate or 1)

    def settled(self, interval: float) -> Array:
        """V at the interval, on as many cells as it takes."""
        cells, totals = SEARCH_CELLS, self.totals(interval, SEARCH_CELLS // 2)[:, -1]
        while True:
            coarse, totals = totals, self.totals(interval, cells)[:, -1]
            sizes = np.abs(totals) + np.array([self.unit.price, 0, _FEW_FAILURES, totals[_TIME]])
            change = np.max(np.abs(totals - coarse) / np.maximum(sizes, TINY))
            if change <= (WANTED if cells < _MAX_CELLS else ACCEPTED):
                return totals
            if (cells := 2 * cells) > _MAX_CELLS:
                span = self.unit.units.span(interval, 6)
                raise ConvergenceError(f"the renewal equation did not settle for an interval of {span}")

    @at_extreme_ages
    def totals(self, horizon: float, cells: int) -> Array:
        """V by (stream, node), at the ends of `cells` equal cells up to `horizon`."""
        nodes = np.linspace(0, horizon, cells + 1)
        marks = (
            np.array([*self.unit.pieces.knots, *self.unit.pieces.breaks, self.unit.life.end]) - self.bought
        )
        marks = np.concatenate([marks, ladder(nodes[1] * _FINEST, nodes[_FIRST_CELLS], 16)])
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
        alive, rise = np.exp(-levels - self.rate * edges), np.nan_to_num(np.diff(levels), posinf=VAST)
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


def mean_life(unit: Unit, rate: float) -> float:
    """The discounted mean life of a unit just bought, from what paying 1 at every failure would cost."""
    cost = evaluate(unit.life_only.changed(discount_rate=rate), Policy()).cost
    return 1 / (rate * (1 + cost)) if rate else 1 / cost if cost else math.inf


def _times(weight: Array, value: Array) -> Array:
    """A product in which what is undefined at an age that no unit reaches counts for nothing."""
    return np.where((weight > 0) & (value != 0), weight * value, 0.0)

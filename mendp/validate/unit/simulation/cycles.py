"""What each cycle, from one installation to the next, costs and takes."""

import math
from dataclasses import dataclass

import numpy as np

from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import Array, ladder
from mendp.models.unit.costs import annuity

from .endings import CannotDraw, Endings, exponentials, replaced, shares
from .repairs import BIAS, draw_repairs, stretches

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_TOO_RARE = 1e-20  # Endless cycles of less weight may only be lives that overflowed.
_DISCOUNTED_AWAY = 1e-27  # The discount factor in the last stretch of repairs that is drawn.
_FIRST_CELL, _SHORTEST = 1e-15, 1e-200  # A running cost is integrated from this share of a time, never of 0.

# The rows of a batch of cycles. COST, TIME and DOWNTIME are discounted, and the next unit's price is in COST.
# SPREAD is the variance of COST over the modes that may have ended the cycle. WORK counts the draws.
COST, TIME, DOWNTIME, FAILURES, SPREAD, WEIGHT, FRINGE, WORK = range(8)


class NeverEnds(CannotDraw):
    """Some units stay for ever, so the long run is not made of cycles."""


@dataclass(frozen=True)
class Cycles:
    """Draws the cycles of a policy. With a `window` of ages, draws only what a unit does within it."""

    unit: Unit
    policy: Policy
    rate: float
    window: tuple[float, float] | None = None

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """A batch, by (row, cycle)."""
        unit, costs, policy, rate = self.unit, self.unit.costs, self.policy, self.rate
        start, stop = self.window or (policy.buy_at, policy.replace_at)
        rows, failure = np.zeros((8, count)), np.full(count, math.inf)
        endings = Endings.of(unit, policy)
        rare = endings.exposure(start + 5 / rate if rate else math.inf)[1][-1]
        draws, rows[WEIGHT], rows[FRINGE] = exponentials(rng, 1 + bool(costs.wasted_life), count, rare)
        if self.window is None:
            failure = endings.draw(rng, draws[0])
        end = np.minimum(failure, stop)
        if not rate and np.isinf(end).any():
            if rows[WEIGHT, np.isinf(end)].sum() < _TOO_RARE * count:
                raise CannotDraw("it is infinite, or rests on lives too extreme to draw")
            raise NeverEnds("some units are never replaced, so the long run is a limit at infinite age")

        if not rate and self.window is None and stop == math.inf and endings.may_never_come():
            raise CannotDraw("it rests on a unit that stays for ever, which is too rare to draw")

        spans = stretches(unit, policy, rate, start, stop)
        repairs = draw_repairs(rng, unit, policy, rate, spans, end)
        fade = np.exp(-rate * (repairs.age - start))
        spent = repairs.cost * fade
        if rate and spent[fade < _DISCOUNTED_AWAY].sum() > BIAS * spent.sum():
            raise CannotDraw("its costs grow as fast as they are discounted")
        amounts = spent, repairs.downtime * fade, repairs.count, None
        rows[[COST, DOWNTIME, FAILURES, WORK]] = [np.bincount(repairs.cycle, each, count) for each in amounts]
        # Each repair's downtime puts off all the service that follows it.
        slowed = np.flatnonzero(repairs.taken)
        service = self._service(start, np.concatenate([end, repairs.age[slowed]]))
        for row, total in zip((TIME, COST), service, strict=True):
            early = np.bincount(repairs.cycle[slowed], repairs.taken[slowed] * total[count:], count)
            rows[row] += repairs.left * total[:count] + early

        if self.window is None:
            weight = repairs.left * np.exp(-rate * (end - start))
            failed = (failure < math.inf) & (weight > 0)
            planned = (failure == math.inf) & (weight > 0)
            extra, downtime = np.zeros((2, count))
            extra[failed], rows[SPREAD, failed] = self._surcharge(end[failed])
            downtime[failed] = costs.failure.downtime(end[failed])
            if planned.any():
                extra[planned] = self._wasted(stop, draws[-1, planned]) + costs.planned.cost(stop)
                downtime[planned] = costs.planned.downtime(stop)
            rows[COST] += weight * (costs.purchase(start) + extra)
            rows[DOWNTIME] += weight * annuity(downtime, rate)
            rows[FAILURES] += failed
        rows[TIME] += rows[DOWNTIME]
        return rows

    def _surcharge(self, age: Array) -> tuple[Array, Array]:
        """Its mean and variance over the modes that are replaced at each age, so no rare mode is missed."""
        chance = shares(self.unit, age) * replaced(self.unit, self.policy, age)
        chance /= chance.sum(axis=0)
        costs = self.unit.costs.failure.cost(age)
        mean = (chance * costs).sum(axis=0)
        return mean, (chance * (costs - mean) ** 2).sum(axis=0)

    def _wasted(self, age: float, draws: Array) -> Array | float:
        """The charge for the time that each replaced unit would have gone on working."""
        if not (charge := float(self.unit.costs.wasted_life(age))):
            return 0.0
        life = self.unit.life
        left = np.maximum(life.age_at(life.cumulative_hazard(age) + draws) - age, 0)
        return charge * annuity(left, self.rate)

    def _service(self, start: float, age: Array) -> tuple[Array, Array]:
        """The discounted time in service from `start` to each age, and what operating for that time costs."""
        unit, running, rate = self.unit, self.unit.costs.running, self.rate
        time = annuity(age - start, rate)
        if running.constant is not None:
            return time, running.constant * time

        def integral(low: Array, high: Array) -> Array:
            points = low[:, None] + (high - low)[:, None] * (1 + _POINTS) / 2
            return (high - low) / 2 * ((running(points) * np.exp(-rate * (points - start))) @ _WEIGHTS)

        age = np.minimum(age, start + 200 / rate) if rate else age
        longest = max(float(age.max()) - start, _SHORTEST)
        knots = np.array([*unit.pieces.knots, *unit.pieces.breaks])
        rungs = start + ladder(min(longest, unit.scale_of_age) * _FIRST_CELL, longest, 4)
        nodes = np.union1d(np.append(start, rungs), knots[(knots > start) & (knots < rungs[-1])])
        totals = np.append(0, np.cumsum(integral(nodes[:-1], nodes[1:])))
        cell = np.searchsorted(nodes, age, side="right") - 1
        return time, totals[cell] + integral(nodes[cell], age)

"""The renewal equation of a forecast, on one lattice of times.

A unit's future is the rest of its present cycle, and then cycles that start at installation. Planned
replacements that follow one another without a failure fall on exact dates, and are counted there.
All other cycles start at times that have a density, which is solved for on a lattice of times.
"""

import math
from dataclasses import dataclass

import numpy as np

from mendp.discretize.renewal import convolve, solve_renewal
from mendp.models import InputError, Policy, Unit
from mendp.models.formulas.pieces import EPSILON, Array

SPENDING, FAILURES, REPLACEMENTS, PLANNED = range(4)
# A planned replacement this close to a period's end, relative to its date, is on it and in the next period.
_SAME_DATE = 1e-9
# More nodes at a cycle's start, in steps, for a hazard that is infinite or huge there.
_EARLY = np.geomspace(1e-9, 6, 48)
# Above this cumulative hazard, its differences have too few digits.
_HUGE = 1e8
# A finite stand-in for an infinite rise of the cumulative hazard, as at the end of a bounded life.
_CERTAIN = 1e300
# A run of planned replacements with less weight than this is lost in rounding. So many are summed at once.
_UNLIKELY, _AT_ONCE = EPSILON / 16, 1024


@dataclass(frozen=True)
class _Cycle:
    """From some age to the next installation.

    times, totals: each stream's expected total up to each time, without the planned replacement.
    due, planned: the time of the planned replacement, and its expected streams.
    restart: when the next unit then starts.
    ends, ending: when the next unit starts after a failure in each cell, and the chance of that.
    """

    times: Array
    totals: Array
    due: float
    planned: Array
    restart: float
    ends: Array
    ending: Array

    def before(self, dates: Array, began: Array | float = 0.0) -> Array:
        """The totals before each of the dates, for a cycle that began then."""
        running = np.array([np.interp(dates - began, self.times, total) for total in self.totals])
        return running + np.multiply.outer(self.planned, began + self.due < dates * (1 - _SAME_DATE))


def on_lattice(
    unit: Unit, policy: Policy, starts: Array, counts: Array, step: float, per_period: int, periods: int
) -> Array:
    """The totals by (stream, period), for `counts` units of the present ages `starts`."""
    steps = per_period * periods
    dates = np.arange(periods + 1) * (per_period * step)

    def spread(times: Array | list[float], amounts: Array | list[float]) -> Array:
        """Share each amount between the two nearest lattice times, keeping its mean time."""
        place = np.minimum(np.divide(times, step), steps + 1)
        below = place.astype(int)
        later = amounts * (place - below)
        shares = np.bincount(below, amounts - later, steps + 3) + np.bincount(below + 1, later, steps + 3)
        return shares[: steps + 1]

    cycle = _cycle(unit, policy, policy.buy_at, step, steps)
    survives = cycle.planned[PLANNED]
    totals, first = np.zeros((4, periods + 1)), np.zeros((2, steps + 1))
    for age, count in zip(starts.tolist(), counts.tolist(), strict=True):
        now = cycle if age == policy.buy_at else _cycle(unit, policy, age, step, steps)
        totals += count * now.before(dates)
        first[0] += count * spread(now.ends, now.ending)
        if now.restart <= dates[-1]:
            first[1] += count * spread([now.restart], now.planned[PLANNED:])
            turns = np.arange((dates[-1] - now.restart) // cycle.restart + 1)
            weights = count * now.planned[PLANNED] * survives**turns
            began = now.restart + turns * min(cycle.restart, dates[-1])
            for part in np.array_split(np.flatnonzero(weights > _UNLIKELY), 1 + len(turns) // _AT_ONCE):
                totals += cycle.before(dates[:, None], began[part]) @ weights[part]

    middles = (cycle.times[1:] + cycle.times[:-1]) / 2
    streams = [
        spread(np.append(middles, cycle.due), np.append(np.diff(total), planned))
        for total, planned in zip(cycle.totals, cycle.planned, strict=True)
    ]
    failed, planned = spread(cycle.ends, cycle.ending), spread([cycle.restart], [survives])
    # Every start of a cycle, less those that follow planned replacements alone and are counted above.
    started = solve_renewal(first.sum(axis=0), failed + planned) - solve_renewal(first[1], planned)
    amounts = convolve(np.array(streams), started)
    totals[:, 1:] += (np.cumsum(amounts, axis=1) - amounts / 2)[:, per_period::per_period]
    return np.diff(totals)


def _cycle(unit: Unit, policy: Policy, start: float, step: float, steps: int) -> _Cycle:
    """The midpoint rule on each cell, with its exact cumulative hazard."""
    costs, stop = unit.costs, Policy(good=policy.good, buy_at=start).replace_at
    length = min(stop - start, (steps + 1) * step, unit.life.end - start)
    marks = np.array([*unit.pieces.breaks, *unit.pieces.knots, *policy.failed_switches]) - start
    times = np.concatenate([np.arange(min(length / step, steps + 2)) * step, _EARLY * step, marks])
    times = np.append(np.unique(times[(times >= 0) & (times < length)]), length)
    widths = np.diff(times)
    middles = times[:-1] + widths / 2
    ages, levels = start + middles, unit.life.cumulative_hazard(start + times)
    hazards = unit.hazards(ages)
    hazard = hazards.sum(axis=0)
    rises = np.where(levels[:-1] < _HUGE, np.maximum(np.diff(levels), 0), hazard * widths)
    shares = np.where((hazard > 0) & (hazard < math.inf), hazards / hazard, 1 / len(hazards))
    modes = range(len(hazards))
    replaced = np.array([policy.replaces_failed(ages, m) | (unit.repairs[m] is None) for m in modes])
    replacing = (shares * replaced).sum(axis=0)
    rises = np.where(replacing > 0, np.minimum(rises, _CERTAIN), rises)
    decay = np.where(replacing > 0, rises * replacing, 0)
    weights = np.exp(-np.concatenate([[0], np.cumsum(decay)]))
    reached = weights[:-1] > 0
    working = weights[:-1] * np.where(decay > 0, -np.expm1(-decay) / decay, 1)
    failures = np.where(reached, shares * (rises * working), 0)
    if costs.repair.downtime and (failures * ~replaced * costs.repair.downtime(ages)).any():
        raise InputError(
            "its repairs take time, so its age and the calendar drift apart, and that cannot be forecast."
            " Remove durations.repair for a forecast"
        )

    price = float(costs.purchase(policy.buy_at))
    per_failure = np.where(replaced, price + costs.failure.cost(ages), costs.repair.cost(ages))
    spending = costs.running(ages) * working * widths + (failures * per_failure).sum(axis=0)
    ending = (failures * replaced).sum(axis=0)
    totals = np.zeros((4, len(times)))
    totals[:PLANNED, 1:] = np.cumsum([np.where(reached, spending, 0), failures.sum(axis=0), ending], axis=1)
    ends = middles + np.where(reached, costs.failure.downtime(ages), 0)
    if stop - start > length or not weights[-1] > 0:
        return _Cycle(times, totals, math.inf, np.zeros(4), math.inf, ends, ending)
    planned = weights[-1] * np.array([price + float(costs.planned.cost(stop)), 0, 1, 1])
    return _Cycle(times, totals, length, planned, length + float(costs.planned.downtime(stop)), ends, ending)

"""The repairs of cycles whose ends are known.

Where a stretch of ages holds very many repairs or very few, its Poisson process is drawn at another rate,
and each event stands for that many more or fewer repairs. Every mean stays exact, and the work is bounded.
"""

import math
from dataclasses import dataclass

import numpy as np

from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import Array, ladder
from mendp.models.tolerances import VAST
from mendp.models.unit.costs import annuity

from .endings import CannotDraw, band_edges, replaced, shares

# The mean number of events that a cycle draws in one stretch.
_FEWEST, _MOST = 0.1, 4.0
# With a discount, a stretch ends where the weight has fallen to exp(-this). Nothing counts after the last.
_DISCOUNTS = np.array([1, 2, 3, 4.5, 6, 8, 12, 18, 28, 44, 70])
_FIRST_TIME = 1e-6  # The table that places those ends starts at this share of a typical time.
BIAS = 1e-4  # A simulation that would miss a greater share of the cost is refused.


@dataclass(frozen=True)
class Repairs:
    """Events in order of cycle. Each stands for `count` repairs, and all amounts are discounted for downtime.

    `taken` is the discount weight that an event's downtime takes away, and `left` what each cycle keeps.
    """

    cycle: Array
    age: Array
    count: Array
    cost: Array
    downtime: Array
    taken: Array
    left: Array


def stretches(unit: Unit, policy: Policy, rate: float, start: float, stop: float) -> Array:
    """The (low, high) ages of each stretch in which some failures are repaired."""
    edges = band_edges(policy, start, stop)
    if rate and not replaced(unit, policy, edges[:-1]).all():
        # A rough table is enough, because it only guides the sampling.
        first = min(1 / rate, unit.scale_of_age) * _FIRST_TIME
        ages = np.append(start, start + ladder(first, _DISCOUNTS[-1] / rate, 32))
        fade = rate * (ages - start)
        if unit.costs.repair.downtime:
            middle = (ages[:-1] + ages[1:]) / 2
            share = (shares(unit, middle) * ~replaced(unit, policy, middle)).sum(axis=0)
            failures = np.diff(unit.life.cumulative_hazard(ages)) * share
            steps = failures * -np.expm1(-rate * unit.costs.repair.downtime(middle))
            fade[1:] += np.cumsum(np.nan_to_num(steps, posinf=VAST))
        cuts = np.interp(_DISCOUNTS, fade, ages)
        edges = np.union1d(edges[edges <= cuts[-1]], cuts[cuts < stop])
    repairing = ~replaced(unit, policy, edges[:-1]).all(axis=0)
    return np.column_stack([edges[:-1], edges[1:]])[repairing]


def draw_repairs(
    rng: np.random.Generator, unit: Unit, policy: Policy, rate: float, spans: Array, end: Array
) -> Repairs:
    """The repairs within `spans` of cycles that last until the ages `end`."""
    life, slowed = unit.life, bool(rate and unit.costs.repair.downtime)
    low, high = life.cumulative_hazard(spans.T)
    reached = life.cumulative_hazard(np.minimum(end, spans[-1, 1]))[:, None] if len(spans) else end[:, None]
    mean = np.maximum(np.minimum(reached, high) - low, 0)
    mean[:, np.isnan(high)] = np.maximum(reached - low, 0)[:, np.isnan(high)]
    if not np.isfinite(mean).all():
        raise CannotDraw("it repairs up to ages at which the number of failures cannot be computed")
    drawn = np.where(mean > 0, np.clip(mean, _FEWEST, _MOST * (1 + slowed)), 0)
    cycle, span = np.divmod(np.repeat(np.arange(mean.size), rng.poisson(drawn).ravel()), max(len(spans), 1))
    place = rng.random(len(cycle))
    if slowed:
        place = place[np.lexsort((place, span, cycle))]
    age = life.age_at(low[span] + place * mean[cycle, span])
    age = np.clip(age, spans[span, 0], np.nextafter(spans[span, 1], 0))

    by_mode = shares(unit, age) * ~replaced(unit, policy, age) * (mean[cycle, span] / drawn[cycle, span])
    cost = (by_mode * unit.costs.repair.cost(age)).sum(axis=0)
    count = by_mode.sum(axis=0)
    downtime = count * annuity(unit.costs.repair.downtime(age), rate)
    if not slowed:
        return Repairs(cycle, age, count, cost, downtime, np.zeros(len(age)), np.ones(len(end)))

    # A factor 1 - count * (1 - exp(-rate * downtime)) for each event has the same mean as the true discount.
    lost = rate * downtime
    logs = np.maximum(np.log1p(-np.minimum(lost, 1)), -50)
    totals = np.bincount(cycle, logs, len(end))
    before = np.exp(np.cumsum(logs) - logs - (np.cumsum(totals) - totals)[cycle])
    if (before * np.maximum(lost - 1, 0)).sum() > BIAS * math.sqrt(len(end)):
        raise CannotDraw("the downtime of its repairs is discounted too steeply to draw")
    return Repairs(cycle, age, count, before * cost, before * downtime, before * lost, np.exp(totals))

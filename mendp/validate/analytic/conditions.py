"""The derivatives of a cycle's ``cost - rate * time`` in each threshold, with the rounding in them.

A threshold is locally best where its derivative turns from negative to positive. With constant costs the
condition for T is ``D q(T) = rate``, and that for t is Tahara and Nishida's eq. 32.
"""

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import NOISE, TINY
from mendp.models.unit.costs import annuity

from .quadrature import ToGo
from .renewal import COST, LOSS, TIME, Cycle, Repaired


def net(added: Array, noise: Array, rate: float) -> tuple[Array, Array]:
    """Cost less `rate` times time, and the rounding error of that."""
    return added[COST] - rate * added[TIME], noise[COST] + abs(rate) * noise[TIME]


def waiting(cycle: Cycle, rule: Repaired, ages: Array) -> tuple[Array, Array]:
    """What a moment's delay of a planned replacement adds to cost and time, and the error of each."""
    costs, rate = cycle.unit.costs, cycle.unit.discount_rate
    rates, planned = cycle.rates(rule, ages), cycle.planned(ages)[: TIME + 1]
    added = rates[: TIME + 1] - rates[LOSS] * planned
    noise = NOISE * (np.abs(rates[: TIME + 1]) + np.abs(rates[LOSS] * planned))
    if costs.planned.cost.constant is None:
        slope, error = cycle.mesh.slope(costs.planned.cost, ages)
        added[COST], noise[COST] = added[COST] + slope, noise[COST] + error
    if costs.planned.downtime.constant is None:
        slope, error = cycle.mesh.slope(lambda age: annuity(costs.planned.downtime(age), rate), ages)
        weights = np.array([[cycle.unit.price * rate], [1]])
        added, noise = added + weights * slope, noise + weights * error
    if costs.wasted_life:
        left = cycle.life_left.over(ages)[0]
        change = costs.wasted_life(ages) * ((cycle.mesh.hazards(ages).sum(axis=0) + rate) * left - 1)
        added[COST], noise[COST] = added[COST] + change, noise[COST] + NOISE * costs.wasted_life(ages)
        if costs.wasted_life.constant is None:
            slope, error = cycle.mesh.slope(costs.wasted_life, ages)
            added[COST], noise[COST] = added[COST] + slope * left, noise[COST] + error * left
    return added, noise


def corners(cycle: Cycle, slope: Array, noise: Array) -> list[float]:
    """Where stopping is locally best without a zero of its `slope`: on one side of a jump in its cost."""
    sides = np.array([cycle.mesh.before_breaks, cycle.mesh.breaks])
    before, after = (cycle.planned(ages)[: TIME + 1] for ages in sides)
    size = np.abs(after) + np.abs(before) + np.array([[cycle.unit.price], [0]])
    jumps = (np.abs(after - before) > NOISE * size).any(axis=0)
    at = np.searchsorted(cycle.mesh.scan, sides)
    # The cost must still fall up to the age before a jump, and must rise from the age after one.
    return sides[jumps & (np.array([[1], [-1]]) * slope[at] <= noise[at])].tolist()


def repairing(cycle: Cycle, ages: Array, later: Array, rate: float) -> tuple[Array, Array]:
    """What repairing a failure adds over replacing, with these totals to come, and the error of that."""
    repair, replace = cycle.failure(cycle.all, ages), cycle.failure(cycle.none, ages)
    carried = (replace[:, LOSS] - repair[:, LOSS])[:, None] * later[: TIME + 1]
    added = repair[:, : TIME + 1] - replace[:, : TIME + 1] + carried
    size = np.abs(repair[:, : TIME + 1]) + np.abs(replace[:, : TIME + 1]) + np.abs(carried)
    if len(added) == 1:
        return net(added[0], NOISE * size[0], rate)
    shares = (cycle.mesh.hazards(ages) + TINY) * np.array(cycle.all)[:, None]
    shares = (shares / shares.sum(axis=0))[:, None]
    return net((shares * added).sum(axis=0), NOISE * (shares * size).sum(axis=0), rate)


def buying_older(cycle: Cycle, to_go: ToGo, ages: Array, later: Array, rate: float) -> tuple[Array, Array]:
    """What buying a little older adds, with these totals to come on that path, and the error of that."""
    rates, oldest = to_go.rates(ages), cycle.unit.purchase_age[1]
    carried, skipped = rates[LOSS] * later[: TIME + 1], rates[: TIME + 1]
    value, noise = net(carried - skipped, NOISE * (np.abs(carried) + np.abs(skipped)), rate)
    slope, error = cycle.mesh.slope(cycle.unit.costs.purchase, np.minimum(ages, np.nextafter(oldest, 0)))
    return value + slope, noise + error

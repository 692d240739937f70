"""The optimality inequality of a unit on some cells, to be tried with one cost rate after another.

Take a trial rate g off every unit of time. If no policy can then make a cycle's cost negative, none
has a long-run cost below g. With a discount, g is the rate times the total, the first price included.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mendp.discretize import Result
from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import TINY, VAST
from mendp.models.unit.costs import annuity
from mendp.models.unit.features import Support

from .ages import first_ages
from .collocation import POINTS
from .sweep import peak, sweep

SUPPORTED = Support(
    "the lower bound",
    "repair modes discount_rate operate varying_operate resale wasted_life warranty downtime varying_costs"
    " used purchase_range within",
)
# Stands for an infinite value, and leaves room to multiply.
_HUGE = 1e290
# Buying and selling at once may cost exactly nothing, which must not look negative.
_FREE_EXCHANGE = 4e-15
# A rate that changes by less than this share over decades of age has reached its limit.
_SETTLED = 1e-9
_OVERFLOWING = 1e200  # The cells end where a term gets so large.
_AT_A_POLE = 1e-6  # A cell this narrow beside its age, whose hazard still varies widely, touches a pole.

Phase = tuple[bool, bool, bool]
"""Whether failures may be replaced, whether they may be repaired, and whether the phase may stop."""

# Stopping one phase starts the next, and stopping the last replaces the unit.
_PHASES = {
    None: [(True, True, True)],
    "run-to-failure": [(True, False, False)],
    "age": [(True, False, True)],
    "periodic": [(False, True, True)],
    "repair-forever": [(False, True, False)],
    "first-failure-after": [(False, True, True), (True, False, False)],
    "(t,T)": [(False, True, True), (True, False, True)],
}


class Trial(NamedTuple):
    """`margin` is the bound on a cycle's net cost, and `losses` says how much of it was lost in each cell."""

    margin: float
    losses: Array

    @property
    def holds(self) -> bool:
        return self.margin >= 0


def gain_of(result: Result) -> float:
    """The cost rate that goes with a result's cost."""
    rate = result.unit.discount_rate
    return rate * (result.cost + float(result.unit.costs.purchase(result.buy_at))) if rate else result.cost


class Inequality:
    """The unit's rates and costs at every point of the cells between `ages`."""

    def __init__(self, unit: Unit, ages: Array) -> None:
        SUPPORTED.require(unit)
        self.unit, self.ages, self.widths, costs = unit, ages, np.diff(ages), unit.costs
        low, high, rate = ages[:-1, None], ages[1:, None], unit.discount_rate
        # A break is the first age of its new branch.
        self.points = points = np.clip(high - (high - low) * POINTS, low, np.nextafter(high, 0))
        points[:, -1] = ages[:-1]
        self.hazards, self.operate = _hazards(unit, ages, points), costs.running(points)

        # What each action costs now, and its discounted time. The next price is paid before the downtime.
        events = costs.planned, costs.failure, costs.repair
        self.times = [annuity(event.downtime(points), rate) for event in events]
        self.stop = costs.planned.cost(points) + unit.price * rate * self.times[0]
        self.replace = costs.failure.cost(points) + unit.price * rate * self.times[1]
        self.repair = costs.repair.cost(points)
        self.offered = int(np.searchsorted(ages, unit.purchase_age[1]))
        self.prices = costs.purchase(np.minimum(points[: self.offered + 1], unit.purchase_age[1]))

    @staticmethod
    @np.errstate(over="ignore", invalid="ignore")  # it seeks the age at which the terms overflow
    def on(unit: Unit, ages: Array) -> "Inequality":
        """On `ages`, up to where something overflows."""
        whole = Inequality(unit, ages)
        events = whole.hazards * (1 + np.abs(whole.replace) + whole.repair + sum(whole.times))
        size = (events.sum(axis=0) + np.abs(whole.operate)) * whole.widths[:, None] + np.abs(whole.stop)
        known = np.logical_and.accumulate((size < _OVERFLOWING).all(axis=1))
        return whole if known.all() else Inequality(unit, ages[: max(known.sum(), whole.offered + 1) + 1])

    def terms(self, gain: float, phase: Phase) -> tuple[Array, Array, Array]:
        """`failure`, `flow` and `stop`, as the sweep takes them."""
        (may_replace, may_repair, may_stop), (planned, failed, repairing) = phase, self.times
        failure = np.empty((*self.points.shape, len(self.hazards), 4))
        hazard, replace, repair, lost = failure.transpose(3, 2, 0, 1)
        hazard[:], lost[:] = self.hazards, self.unit.discount_rate * repairing
        replace[:] = self.replace - gain * failed if may_replace else math.inf
        repair[:] = self.repair - gain * repairing if may_repair else math.inf
        repair[[cost is None for cost in self.unit.repairs]] = math.inf
        stop = self.stop + self._wasted - gain * planned if may_stop else np.full(planned.shape, math.inf)
        return failure, self.operate - gain, stop

    def __call__(self, gain: float) -> Trial:
        """Try the cost rate `gain`."""
        unit, values, sweeps = self.unit, None, []
        for phase in reversed(_PHASES[unit.within][0 if unit.repairable else -1 :]):
            failure, flow, stop = self.terms(gain, phase)
            stop, last = stop if values is None else values, self.beyond(failure, flow)
            values, loss, onward = sweep(failure, flow, unit.discount_rate, self.widths, stop, last, True)
            sweeps.append((loss, onward))
        assert values is not None

        # A cycle starts with the best purchase. The last cell on offer counts only at its youngest age.
        totals = self.prices + values[: self.offered + 1]
        least = np.array([*(-peak(-row) for row in totals[:-1]), totals[-1, -1]])
        cell = int(least.argmin())
        losses = np.zeros(len(self.widths))
        losses[cell] = max(totals[cell].min() - least[cell], 0)
        start, weight = cell, 1.0
        for loss, onward in reversed(sweeps):
            weights = weight * np.append(1, np.cumprod(onward[start:-1]))
            losses[start:] += np.where(weights > 0, weights * loss[start:], 0)
            reached = max(int(np.count_nonzero(weights)) - 1, 0)
            start, weight = start + reached, weights[reached]
        return Trial(float(least[cell] + _FREE_EXCHANGE * self.prices[cell, -1]), losses)

    @cached_property
    def _wasted(self) -> Array | float:
        if not self.unit.costs.wasted_life:
            return 0.0
        charge = self.unit.costs.wasted_life(self.points)
        return np.where(charge == 0, 0, charge * self._life_left())

    def _life_left(self) -> Array:
        """The discounted mean time to the next failure, at every point."""
        unit = self.unit
        if unit.curves:  # the cells may end where a cost overflows, long before the life does
            further = first_ages(unit.life_only, Policy())
            ages = np.append(self.ages, further[further > self.ages[-1]])
            return Inequality(unit.life_only, ages)._life_left()[: len(self.widths)]
        failure = np.zeros((*self.stop.shape, 1, 4))
        failure[..., 0, 0], failure[..., 2] = self.hazards.sum(axis=0), math.inf
        flow, never = np.full(self.stop.shape, -1.0), np.full(self.stop.shape, math.inf)
        if (last := self.beyond(failure, flow)) == -math.inf:
            return never
        return -sweep(failure, flow, self.unit.discount_rate, self.widths, never, last, False)[0]

    @np.errstate(over="ignore", divide="ignore", invalid="ignore")  # an action may cost infinity
    def beyond(self, failure: Array, flow: Array) -> float:
        """The least value of keeping a unit beyond the last age, if its rates go on as they do there."""
        age, rate = self.ages[-1], self.unit.discount_rate
        step = min(max(age / self.unit.longest_scale, 16) ** 0.25, 1e3)
        earlier = np.searchsorted(self.ages, age / step ** np.array([2, 1, 0])).clip(1, len(flow)) - 1
        hazard, replace, repair, lost = failure[earlier, 0].T
        # The modes are repaired in the order of the value below which that pays.
        order = np.argsort((repair - replace)[:, -1] / (1 - lost[:, -1]))
        least = math.inf
        for count in range(len(order) + 1):
            repaired = np.isin(np.arange(len(order)), order[:count])[:, None]
            if not np.isfinite(costs := np.where(repaired, repair, replace))[:, -1].all():
                continue
            net = flow[earlier, 0] + (hazard * costs).sum(axis=0)
            decay = rate + (hazard * np.where(repaired, lost, 1))[:, -1].sum()
            if decay * age > 1:  # a hazard that falls as 1 / age leaves more time than its inverse
                value = net[-1] / decay if net[-1] >= 0 else net[-1] / (decay - 1 / age)
            elif (limit := _limit(net, self.ages[earlier + 1], flow[-1, 0])) < 0:
                value = -math.inf
            else:
                value = min(limit / decay if decay else math.inf, limit * age * 1e6)
            least = min(least, value)
        return min(least, _HUGE)


def _limit(values: Array, ages: Array, floor: float) -> float:
    """Where three values lead, if they fall as a power of age does. Never below `floor`."""
    first, second = -np.diff(values)
    if not second > _SETTLED * (abs(values[-1]) + abs(floor)):
        return float(values[-1] - max(second, 0))
    spans = np.diff(np.log(ages))
    ratio = (second / spans[1]) / (first / spans[0])
    rest = 2 * second * ratio / (1 - ratio) if 0 < ratio < 1 else math.inf
    return float(max(values[-1] - rest, min(floor, values[-1])))


def _hazards(unit: Unit, ages: Array, points: Array) -> Array:
    """By (mode, cell, point). A cell that touches an infinite hazard is tiny, and gets its mean."""
    hazards = unit.hazards(points)
    total, low, high = hazards.sum(axis=0), ages[:-1], ages[1:]
    even = np.ptp(total, axis=1) <= 3 * total.min(axis=1)
    singular = (low == 0) | ((high - low < _AT_A_POLE * high) & ~even)
    levels = unit.life.cumulative_hazard([low[singular], high[singular]])
    middle = np.nan_to_num(hazards[:, singular, len(POINTS) // 2], posinf=VAST) + TINY
    mean = np.maximum(levels[1] - levels[0], 0) / (high - low)[singular]
    hazards[:, singular] = (mean * (middle / middle.sum(axis=0)))[..., None]
    return hazards

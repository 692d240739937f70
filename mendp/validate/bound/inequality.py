"""The optimality inequality of a unit on some cells, to be tried with one cost rate after another.

Take a trial rate g off every unit of time. If no policy can then make a cycle's cost negative, none
has a long-run cost below g. With a discount, g is the rate times the total, the first price included.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...models import Unit
from ...models.pieces import Array
from .collocation import POINTS
from .sweep import peak, sweep

# Stands for an infinite value, and leaves room to multiply.
_HUGE = 1e290
# Buying and selling at once may cost exactly nothing, which must not look negative.
_ROUNDING = 4e-15

# A phase says whether failures may be replaced, whether they may be repaired, and whether it may stop.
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


@dataclass(frozen=True)
class Trial:
    """`margin` is the bound on a cycle's net cost, and `blame` how much of it was lost in each cell."""

    margin: float
    blame: Array

    @property
    def holds(self) -> bool:
        return self.margin >= 0


class Inequality:
    """The unit's rates and costs at every point of the cells between `ages`."""

    def __init__(self, unit: Unit, ages: Array) -> None:
        low, high = ages[:-1, None], ages[1:, None]
        # A break is the first age of its new branch.
        points = np.clip(high - (high - low) * POINTS, low, np.nextafter(high, 0))
        points[:, -1] = ages[:-1]
        hazards = _hazards(unit, ages, points)
        modes, rate = range(len(hazards)), unit.discount_rate

        def downtime(time: Array) -> Array:
            return -np.expm1(-rate * time) / rate if rate else time

        # What each action costs now, and its discounted time. The next price is paid before the downtime.
        self.times = [downtime(curve(points)) for curve in vars(unit.durations).values()]
        planned, failed, _ = self.times
        self.stop = unit.price * rate * planned - unit.resale(points)
        self.replace = np.array(
            [unit.failure_surcharge(points, m) + unit.price * rate * failed for m in modes]
        )
        self.repair = np.array(
            [points * 0 + math.inf if cost is None else cost(points) for cost in unit.repairs]
        )
        self.operate, self.hazards = unit.operate(points), hazards

        repairs = np.where(np.isinf(self.repair[:, :1]), 0, self.repair)
        size = (hazards * (1 + np.abs(self.replace) + repairs + sum(self.times))).sum(axis=0) + np.abs(
            self.operate
        )
        known = np.logical_and.accumulate(
            ((size * (high - low) < 1e200) & (np.abs(self.stop) < 1e200)).all(axis=1)
        )
        if not known.all() and known.any():  # end where something overflows
            self.__init__(unit, ages[: known.sum() + 1])  # type: ignore[misc]
            return
        self.unit, self.ages, self.widths = unit, ages, np.diff(ages)
        self.phases = _PHASES[unit.within][0 if unit.repairable else -1 :]
        if unit.wasted_life:
            charge = unit.wasted_life(points)
            self.stop = self.stop + np.where(charge == 0, 0, charge * self._life_left())
        self.offered = int(np.searchsorted(ages, unit.purchase_age[1]))
        self.prices = unit.replace(np.minimum(points[: self.offered + 1], unit.purchase_age[1]))

    def __call__(self, gain: float) -> Trial:
        """Try the cost rate `gain`."""
        rate, (planned, failed, repairing) = self.unit.discount_rate, self.times
        stop, flow, sweeps = self.stop - gain * planned, self.operate - gain, []
        failure = np.empty((*flow.shape, len(self.hazards), 4))
        hazard, replace, repair, lost = failure.transpose(3, 2, 0, 1)
        hazard[:], lost[:] = self.hazards, rate * repairing
        for may_replace, may_repair, may_stop in reversed(self.phases):
            replace[:] = self.replace - gain * failed if may_replace else math.inf
            repair[:] = self.repair - gain * repairing if may_repair else math.inf
            stop = stop if may_stop else np.full(stop.shape, math.inf)
            last = self._beyond(failure, flow)
            stop, loss, onward = sweep(failure, flow, rate, self.widths, stop, last, True)
            sweeps.append((loss, onward))

        # A cycle starts with the best purchase. The last cell on offer counts only at its youngest age.
        totals = self.prices + stop[: self.offered + 1]
        least = np.array([*(-peak(-row) for row in totals[:-1]), totals[-1, -1]])
        cell = int(least.argmin())
        blame = np.zeros(len(self.widths))
        blame[cell] = max(totals[cell].min() - least[cell], 0)
        start, weight = cell, 1.0
        for loss, onward in reversed(sweeps):
            weights = weight * np.append(1, np.cumprod(onward[start:-1]))
            blame[start:] += np.where(weights > 0, weights * loss[start:], 0)
            reached = max(np.count_nonzero(weights) - 1, 0)
            start, weight = start + reached, weights[reached]
        return Trial(float(least[cell] + _ROUNDING * self.prices[cell, -1]), blame)

    def _life_left(self) -> Array:
        """The discounted mean time to the next failure, at every point."""
        failure = np.zeros((*self.stop.shape, 1, 4))
        failure[..., 0, 0], failure[..., 2] = self.hazards.sum(axis=0), math.inf
        flow, never = np.full(self.stop.shape, -1.0), np.full(self.stop.shape, math.inf)
        if (last := self._beyond(failure, flow)) == -math.inf:
            return never
        return -sweep(failure, flow, self.unit.discount_rate, self.widths, never, last, False)[0]

    def _beyond(self, failure: Array, flow: Array) -> float:
        """The least value of keeping a unit beyond the last age, if its rates go on as they do there."""
        age, rate = self.ages[-1], self.unit.discount_rate
        earlier = np.searchsorted(self.ages, age * np.array([1e-6, 1e-3, 1])).clip(1, len(flow)) - 1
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
    if not second > 1e-13 * (abs(values[-1]) + abs(floor)):
        return float(values[-1])
    spans = np.diff(np.log(ages))
    ratio = (second / spans[1]) / (first / spans[0])
    rest = 2 * second * ratio / (1 - ratio) if 0 < ratio < 1 else math.inf
    return float(max(values[-1] - rest, min(floor, values[-1])))


def _hazards(unit: Unit, ages: Array, points: Array) -> Array:
    """By (mode, cell, point). A cell that touches an infinite hazard is tiny, and gets its mean."""
    hazards = unit.hazards(points)
    total, low, high = hazards.sum(axis=0), ages[:-1], ages[1:]
    singular = (low == 0) | ((high - low < 1e-6 * high) & ~(total.max(axis=1) <= 4 * total.min(axis=1)))
    levels = unit.life.cumulative_hazard([low[singular], high[singular]])
    middle = np.nan_to_num(hazards[:, singular, len(POINTS) // 2], posinf=1e300) + 1e-300
    mean = np.maximum(levels[1] - levels[0], 0) / (high - low)[singular]
    hazards[:, singular] = (mean * (middle / middle.sum(axis=0)))[..., None]
    return hazards

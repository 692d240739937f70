"""The mean and variance of X, one cycle's cost divided by its length, for every age of stopping."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..mdp import ConvergenceError
from ..models import InputError, Unit
from ..models.pieces import Array
from .cells import decay_before, integrate
from .grid import first_grid
from .rates import COST, DECAY, DOWNTIME, FAILURES, Rates
from .steps import Steps

# Two of the usual streams carry the moments of X. All the others count failures.
_FIRST, _SECOND, _FAILED = COST, DOWNTIME, FAILURES
# As near to age 0 as the square of X stays finite.
_HEAD_OCTAVES = 300


class _CycleRates(Rates):
    """The hazard, times X and times X squared, of a cycle that ends in a failure."""

    def __call__(self, age: Array, hazards: Array) -> Array:
        unit = self.unit
        surcharges = np.array([unit.failure_surcharge(age, mode) for mode in range(len(hazards))])
        x = _per_time(unit, age, surcharges, unit.durations.replace_failed(age))
        rates = np.tile(hazards.sum(axis=0), (6, 1, 1))
        rates[_FIRST], rates[_SECOND] = (np.where(hazards > 0, hazards * x**k, 0).sum(axis=0) for k in (1, 2))
        return rates


def _per_time(unit: Unit, age: Array, extra: Array, downtime: Array) -> Array:
    served = age - unit.purchase_age[0]
    return (unit.price + extra + unit.operate(age) * served) / (served + downtime)


@dataclass(frozen=True)
class Moments:
    """By node from just after installation, and last for never stopping.

    `head` holds the totals of the failures that come before the first node.
    """

    steps: Steps
    head: Array

    @staticmethod
    def of(unit: Unit) -> "Moments":
        """On a first grid that is graded towards installation, where X is unbounded."""
        _refuse_others(unit)
        bought, grid = unit.purchase_age[0], first_grid(unit)
        later = grid[grid > bought] - bought
        start = min(later[0] / 4, bought * 1e-6 if bought else unit.life.scale_of_age * 1e-12)
        octaves = start * np.exp2(np.arange(math.log2(min(later[-1], unit.life.scale_of_age) / start)))
        apart = np.abs(octaves[:, None] / later - 1).min(axis=1) > 1e-3
        ages = np.union1d(bought + octaves[apart | (octaves < 3 * start)], grid[grid > bought])
        steps = Steps.on(_CycleRates(unit, [(False,) * len(unit.repairs)]), ages)
        return Moments(steps, _head(steps))

    def refined(self, more: Array) -> "Moments":
        return Moments(self.steps.refined(more), self.head)

    @property
    def ages(self) -> Array:
        return self.steps.ages

    @cached_property
    def stopped(self) -> Array:
        """X for a planned replacement at each node."""
        unit = self.steps.rates.unit
        return _per_time(unit, self.ages, -unit.resale(self.ages), unit.durations.replace(self.ages))

    @cached_property
    def _sums(self) -> tuple[Array, Array, Array]:
        keep = self.steps.keep
        alive = np.exp(-decay_before(keep)[0] - self.head[DECAY])
        sums = np.cumsum(np.column_stack([self.head, keep[:, 0] * alive]), axis=1)
        return sums, np.append(alive, 0), np.append(self.stopped, 0)

    @cached_property
    def mean(self) -> Array:
        sums, alive, x = self._sums
        return sums[_FIRST] + alive * x

    @cached_property
    def variance(self) -> Array:
        """Expanded so that nothing cancels where failures are rare."""
        sums, alive, x = self._sums
        return np.maximum(
            sums[_SECOND] - sums[_FIRST] ** 2 + alive * x * (sums[_FAILED] * x - 2 * sums[_FIRST]), 0
        )

    def losses(
        self, weights: tuple[float, float], centre: Array | float, nodes: slice
    ) -> tuple[Array, Array]:
        """``a X + b (X - centre)**2`` for weights (a, b), on stopping at `nodes` and on failing there."""
        a, b = weights
        keep, x = self.steps.keep[:, 0, nodes], self.stopped[nodes]
        stop, fail = a * x, a * keep[_FIRST]
        if b:
            stop = stop + b * (x - centre) ** 2
            fail = fail + b * (keep[_SECOND] - 2 * centre * keep[_FIRST] + centre**2 * keep[_FAILED])
        return stop, fail


def _head(steps: Steps) -> Array:
    """The totals before the first node, by octaves towards installation and then as a geometric series.

    Of a sum of powers of time, only the lowest is left so near. A used unit's ages have no digits to get
    nearer than the first node, but its rates are constant there.
    """
    bought, octaves, total = steps.rates.unit.purchase_age[0], steps.cells[:, 0, :3], np.zeros(6)
    if not bought:
        edges = steps.ages[0] * np.exp2(np.arange(-_HEAD_OCTAVES, 1.0))
        octaves = np.nan_to_num(integrate(steps.rates, edges[:-1], edges[1:])[:, 0], nan=0, posinf=math.inf)
        total = octaves.sum(axis=1)
    first = octaves[:, 0]
    ratios = np.where(first[:, None] > 1e-280, octaves[:, :2] / octaves[:, 1:3], 0)
    finite = ratios[:, 0] < 1 - (1e-4 if bought else 1e-9)
    rest = first[:, None] * ratios / (1 - ratios)
    if not bought and np.any(finite & (np.ptp(rest, axis=1) > 1e-12 * np.abs(total + rest[:, 0]))):
        raise ConvergenceError(
            "one_cycle: a moment is too nearly infinite to be summed. Give replace_failed a downtime"
        )
    return np.where(finite, total + rest[:, 0], math.inf)


def _refuse_others(unit: Unit) -> None:
    for name, present in {
        "repair": unit.repairable,
        "discount_rate": unit.discount_rate > 0,
        "wasted_life": bool(unit.wasted_life),
        "an operate that varies with age": unit.operate.constant is None,
        "a range for purchase.age": unit.purchase_age[0] < unit.purchase_age[1],
    }.items():
        if present:
            raise InputError(
                f"one_cycle cannot be combined with {name}: it judges one undiscounted life, whose"
                " cost is known from the age at which it ends. Remove one of the two"
            )

"""The mean and variance of X, one cycle's cost divided by its length, for every age of stopping."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendp.discretize.unit.cells.quadrature import GENTLE, PARTIAL, POINTS, WEIGHTS, decay_before
from mendp.discretize.unit.cells.rates import COST, DECAY, DOWNTIME, FAILURES, STREAMS, Rates
from mendp.discretize.unit.cells.steps import Steps
from mendp.discretize.unit.grid import first_grid
from mendp.mdp import ConvergenceError
from mendp.models import Unit
from mendp.models.formulas.pieces import EPSILON, Array
from mendp.models.tolerances import COINCIDENT, TINY
from mendp.models.unit.features import Support

# It judges one undiscounted life, whose cost must be known from the age at which it ends.
SUPPORTED = Support("one_cycle", "one_cycle within modes operate resale warranty downtime varying_costs used")
# Two of the usual streams carry the moments of X. All the others count failures.
_FIRST, _SECOND, _FAILED = COST, DOWNTIME, FAILURES
_MOMENTS = [_FIRST, _SECOND, _FAILED]
# The first node is this share of a life after installation or, for a used unit, of its age.
_FIRST_NODE = 1e-12
# X changes most within a downtime of installation, so a new unit has a node by this share of it.
_WITHIN_DOWNTIME = 1e-10
_SHORTEST_DOWNTIME = 1e-100  # As a share of a life. At an earlier node the square of X could overflow.
# A chance below this has lost digits to underflow.
_UNDERFLOW = 1e-250
# Before it, octaves run as near to installation as the square of X stays finite, and far inside a downtime.
_HEAD_OCTAVES, _INSIDE_DOWNTIME = 300, 1e-18
# Until a unit has served this share of its age, that time has too few digits as a difference of ages.
_JUST_BOUGHT = 0.1
# At this share of a life or of an age, a hazard is a power of time served, and has the digits to show it.
_PROBE = 1e-7
# A geometric series with a greater ratio diverges: but for rounding, and as far as a probe can tell.
_CONVERGES, _SEEMS_TO_CONVERGE = 1 - 1e-9, 1 - 1e-4
_SAME_DECAY = 1e-9  # Two rules of quadrature agree to this share, unless the hazard has a pole.
_NO_DIGITS = 1e-280  # A smaller term has too few digits to give a series its ratio.
_SPENT = 1e-30  # A series whose last term is below this share of its sum has run its course.


class _CycleRates(Rates):
    """The hazard, times X and times X squared, of a cycle that ends in a failure."""

    def __call__(self, age: Array, hazards: Array) -> Array:
        rates = np.tile(hazards.sum(axis=0), (STREAMS, 1, 1))
        rates[_MOMENTS, 0] = _by_mode(self.unit, age, age - self.unit.purchase_age[0], hazards).sum(axis=1)
        return rates


def _by_mode(unit: Unit, age: Array, served: Array, hazards: Array) -> Array:
    """The rates of `_MOMENTS`, by (stream, mode, age)."""
    x = _per_time(unit, served, unit.costs.failure.cost(age), unit.costs.failure.downtime(age))
    return np.where(hazards > 0, [hazards * x, hazards * x * x, hazards], 0)


def _per_time(unit: Unit, served: Array, extra: Array, downtime: Array) -> Array:
    """X less `operate`, which would cancel the digits of the variance."""
    return (unit.price + extra - unit.costs.running(0.0) * downtime) / (served + downtime)


@dataclass(frozen=True)
class ForwardPass:
    """By node from just after installation, and last for never stopping.

    `head` holds the totals of the failures until each of the times `early`, the last being the first node's.
    """

    steps: Steps
    early: Array
    head: Array

    @staticmethod
    def of(unit: Unit) -> "ForwardPass":
        """On a first grid that is graded towards installation, where X is unbounded."""
        SUPPORTED.require(unit)
        bought, grid, scale = unit.purchase_age[0], first_grid(unit), unit.longest_scale
        later = grid[grid > bought] - bought
        start = min(later[0] / 4, (bought or scale) * _FIRST_NODE)
        if not bought:
            downtimes = (float(event.downtime(0.0)) for event in (unit.costs.planned, unit.costs.failure))
            inside = [max(down, _SHORTEST_DOWNTIME * scale) * _WITHIN_DOWNTIME for down in downtimes if down]
            start = min([start, *inside])
        octaves = start * np.exp2(np.arange(math.log2(min(later[-1], max(scale, bought)) / start)))
        apart = np.abs(octaves[:, None] / later - 1).min(axis=1) > 1e-3
        ages = np.union1d(bought + octaves[apart | (octaves < 3 * start)], grid)
        ages = ages[ages > bought]
        steps = Steps.on(_CycleRates(unit, [(False,) * len(unit.repairs)]), ages)
        return ForwardPass(_exact_at_start(steps), *_head(unit, ages[0] - bought))

    def refined(self, more: Array) -> "ForwardPass":
        return ForwardPass(_exact_at_start(self.steps.refined(more)), self.early, self.head)

    @property
    def unit(self) -> Unit:
        return self.steps.rates.unit

    @property
    def ages(self) -> Array:
        return self.steps.ages

    @cached_property
    def stopped(self) -> Array:
        """X less `operate`, for a planned replacement at each node."""
        return self._planned(self.ages, self.ages - self.unit.purchase_age[0])

    @cached_property
    def alive(self) -> Array:
        """The chance of getting to each node."""
        return np.exp(-decay_before(self.steps.keep)[0]) * (1 - self.head[_FAILED, -1])

    @cached_property
    def _sums(self) -> Array:
        return np.cumsum(np.column_stack([self.head[:, -1], self.steps.keep[:, 0] * self.alive]), axis=1)

    @cached_property
    def centre(self) -> Array:
        """The mean less `operate`."""
        return self._sums[_FIRST] + np.append(self.alive * self.stopped, 0)

    @cached_property
    def mean(self) -> Array:
        return self.centre + self.unit.costs.running(0.0)

    @cached_property
    def variance(self) -> Array:
        return _variance(self._sums, np.append(self.alive, 0), np.append(self.stopped, 0))

    @property
    def variance_rounding(self) -> Array:
        """What the variance may be off by, as it is a difference of terms of this size."""
        return 8 * EPSILON * self._sums[_SECOND]

    def before_first_node(self) -> tuple[Array, Array]:
        """The mean and variance of stopping at each of the times `early`."""
        x, alive = self._planned(self.unit.purchase_age[0] + self.early, self.early), 1 - self.head[_FAILED]
        return self.head[_FIRST] + alive * x + self.unit.costs.running(0.0), _variance(self.head, alive, x)

    def changes(self, weights: tuple[float, float]) -> tuple[Array, Array]:
        """By cell, what stopping at its end and not at its start adds to ``a E X + b Var X``.

        That is per unit that gets to the cell. Beside it is the size of the terms, for its rounding.
        """
        (a, b), cells, onward = weights, self.steps.cells[:, 0], self.steps.onward[0, :-1]
        x, (move, size) = self.stopped[:-1], self._moves()
        by_failure = cells[_FIRST] - cells[_FAILED] * x
        shift, size = by_failure + onward * move, size + np.abs(cells[_FIRST]) + cells[_FAILED] * np.abs(x)
        if not b:
            return a * shift, a * size
        # Expanded about x, so that nothing cancels where X is all but certain.
        failed, alive = self._sums[_FAILED], self.alive[:-1]
        above_mean = failed[:-2] * x - self._sums[_FIRST, :-2]
        spread = cells[_SECOND] - x * (cells[_FIRST] + by_failure)
        spread += onward * move * (failed[1:-1] * move - 2 * alive * by_failure) - alive * by_failure**2
        leverage = np.abs(above_mean) + failed[1:-1] * np.abs(move) + np.abs(by_failure)
        size = size * (a + 2 * b * leverage) + b * (cells[_SECOND] + (cells[_FAILED] + _UNDERFLOW) * x**2)
        return a * shift + b * (spread + 2 * above_mean * shift), size

    def losses(self, weights: tuple[float, float], centre: float) -> tuple[Array, Array]:
        """``a X + b (X - centre)**2`` for X less `operate`: on stopping at each node, or failing after."""
        (a, b), keep, x = weights, self.steps.keep[:, 0], self.stopped
        stop, fail = a * x, a * keep[_FIRST]
        if b:
            stop = stop + b * (x - centre) ** 2
            fail = fail + b * (keep[_SECOND] - 2 * centre * keep[_FIRST] + centre**2 * keep[_FAILED])
        return stop, fail

    def _moves(self) -> tuple[Array, Array]:
        """By cell, the change in `stopped` across it, and the size of its terms."""
        (cost, downtime), x = self.unit.costs.planned, self.stopped[:-1]
        if cost.constant is None or downtime.constant is None:
            return np.diff(self.stopped), 2 * np.abs(x)
        # A plain difference has few digits where the cell is short beside the downtime.
        move = -x * np.diff(self.ages) / (self.ages[1:] - self.unit.purchase_age[0] + downtime.constant)
        return move, 2 * np.abs(move)

    def _planned(self, ages: Array, served: Array) -> Array:
        planned = self.unit.costs.planned
        return _per_time(self.unit, served, planned.cost(ages), planned.downtime(ages))


def _variance(sums: Array, alive: Array, x: Array) -> Array:
    """Expanded so that nothing cancels where failures are rare."""
    return np.maximum(
        sums[_SECOND] - sums[_FIRST] ** 2 + alive * x * (sums[_FAILED] * x - 2 * sums[_FIRST]), 0
    )


def _integrate_served(unit: Unit, low: Array, high: Array) -> tuple[Array, Array]:
    """Totals by (stream, mode, cell), and the decay, of gentle cells that are given in time served."""
    bought, width = unit.purchase_age[0], (high - low)[:, None]
    served = low[:, None] + width * POINTS
    before_end = np.maximum(np.nextafter(bought + high, 0), bought + low)  # which may be a break
    ages = np.minimum(bought + served, before_end[:, None]).ravel()
    rates = _by_mode(unit, ages, served.ravel(), unit.hazards(ages)).reshape(3, -1, *served.shape)
    decay = rates[-1].sum(axis=0) * width
    return (rates * width * np.exp(-decay @ PARTIAL)) @ WEIGHTS, decay @ WEIGHTS


def _exact_at_start(steps: Steps) -> Steps:
    """With a used unit's first cells integrated in time served, on which X depends steeply."""
    unit = steps.rates.unit
    served, decay = steps.ages - unit.purchase_age[0], steps.cells[DECAY, 0]
    near = np.flatnonzero((served[:-1] < _JUST_BOUGHT * unit.purchase_age[0]) & (decay <= GENTLE))
    if not len(near):
        return steps
    totals, own_decay = _integrate_served(unit, served[near], served[near + 1])
    smooth = np.isclose(own_decay, decay[near], rtol=_SAME_DECAY, atol=0)
    cells = steps.cells.copy()
    cells[np.array(_MOMENTS)[:, None], 0, near[smooth]] = totals.sum(axis=1)[:, smooth]
    return replace(steps, cells=cells)


def _head(unit: Unit, served: float) -> tuple[Array, Array]:
    """Times in service by octaves up to this one, and the totals until each.

    Before the first, each mode has a geometric series, as one power of time is all that is left of it.
    """
    downtime = float(unit.costs.failure.downtime(unit.purchase_age[0]))
    inside = math.log2(served) - math.log2(downtime) - math.log2(_INSIDE_DOWNTIME) if downtime else 0
    edges = served * np.exp2(np.arange(-math.ceil(max(_HEAD_OCTAVES, inside)), 1.0))
    edges = edges[edges > TINY]
    octaves, decay = _integrate_served(unit, edges[:-1], edges[1:])
    octaves = np.nan_to_num(octaves * np.exp(decay - decay.cumsum()), nan=0, posinf=math.inf)
    total, first = octaves.sum(axis=-1), octaves[..., :1]
    ratios = np.where(np.abs(first) > _NO_DIGITS, octaves[..., :2] / octaves[..., 1:3], 0)
    finite, rest = ratios[..., 0] < _CONVERGES, first * ratios / (1 - ratios)
    if np.any(finite & (np.ptp(rest, axis=-1) > COINCIDENT * np.abs(total + rest[..., 0]))):
        raise ConvergenceError(
            "one_cycle: a moment is too nearly infinite to be summed. Give replace_failed a downtime"
        )
    if not downtime:
        finite &= ~_diverges_unseen(unit, octaves)
    terms = np.concatenate([np.where(finite, rest[..., 0], math.inf)[..., None], octaves], axis=-1)
    head = np.zeros((STREAMS, len(edges)))
    head[_MOMENTS] = terms.sum(axis=1).cumsum(axis=1)
    return edges, head


def _diverges_unseen(unit: Unit, octaves: Array) -> Array:
    """By (stream, mode), whether a series that diverges ends only because its hazard rounds to 0."""
    innermost = np.take_along_axis(octaves, (octaves != 0).argmax(axis=-1)[..., None], axis=-1)[..., 0]
    cut_off = (octaves[..., 0] == 0) & (np.abs(innermost) >= _SPENT * np.abs(octaves.sum(axis=-1)))
    edges = _PROBE * (unit.purchase_age[0] or unit.longest_scale) * np.array([1.0, 2, 4])
    probes, _ = _integrate_served(unit, edges[:-1], edges[1:])
    return cut_off & (probes[..., 0] / probes[..., 1] > _SEEMS_TO_CONVERGE)

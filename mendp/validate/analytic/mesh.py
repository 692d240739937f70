"""Panels of ages on which the hazards and the costs are polynomials in the logarithm of age."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from mendp.models import Unit
from mendp.models.formulas.pieces import EPSILON, Array
from mendp.models.tolerances import ROUNDING, TINY

from .poles import Hazards
from .quadrature import COEFFICIENTS, NODES, log_width

# What may be left in Legendre degrees 14 and 15. Far in the tail hazards have fewer digits, and need fewer.
_SMOOTH, _SMOOTH_IN_TAIL = 1e-11, 1e-8
# A share of a life, or a chance of failing, that no ratio of costs makes worth counting.
_UNSEEN = 1e-24
# The mesh ends this many median lives out, or where a hazard or a cost is about to overflow.
_FARTHEST, _HUGE = 1e150, 1e100
_MAX_ROUNDS, _MAX_SPLITS = 40, 3000
NEAR_END = 1 - 1e-6  # From this share of a bounded life on, an age counts as its end.
EARLIEST, _LATEST = 1e-290, 1e290  # Ages that leave room for a product on either side.
_MINOR_MODE = 1e-8  # A mode with less than this share of the hazard need not be smooth by itself.
_OVERFLOW_PLACED = 1e-3  # The age at which a rate overflows is found to this share.
_DERIVATIVE = COEFFICIENTS @ legendre.legder(np.eye(len(NODES))).T * 2


class Mesh:
    """The panels' `edges` start at the youngest age on offer, or just above 0, and hold each of `breaks`.

    The mesh is `closed` if it ends where life does.
    """

    @np.errstate(over="ignore", invalid="ignore")  # it seeks the age at which rates overflow
    def __init__(self, unit: Unit) -> None:
        self.hazards, breaks = Hazards(unit), np.array(unit.pieces.breaks)
        self.edges = edges = _refined(unit, self.hazards, _seeds(unit, self.hazards))
        self.breaks = breaks[(breaks > edges[0]) & (breaks < edges[-1])]
        self.before_breaks = np.nextafter(self.breaks, 0)
        self.closed = bool(edges[-1] > unit.life.end * NEAR_END)

    @cached_property
    def scan(self) -> Array:
        """Ages close enough to bracket every change of sign, with both sides of each break."""
        low, high = self.edges[:-1], self.edges[1:]
        inner = low[:, None] * np.exp(log_width(low, high)[:, None] * np.array([0.25, 0.5, 0.75]))
        return np.unique(np.concatenate([self.edges, inner.ravel(), self.before_breaks]))

    def slope(self, function: Callable[[Array], Array], ages: Array) -> tuple[Array, Array]:
        """The derivative from the right, and a bound on its rounding error."""
        panel = np.clip(np.searchsorted(self.edges, ages, side="right") - 1, 0, len(self.edges) - 2)
        low = self.edges[panel]
        width = log_width(low, self.edges[panel + 1])
        values = function(low[:, None] * np.exp(width[:, None] * NODES))
        basis = legendre.legvander(2 * log_width(low, ages) / width - 1, len(NODES) - 2)
        slope = ((values - values[:, :1]) @ _DERIVATIVE * basis).sum(axis=1)
        noise = 2000 * EPSILON * np.abs(values).max(axis=1)
        return slope / (width * ages), noise / (width * ages)


def _seeds(unit: Unit, hazards: Hazards) -> Array:
    """The first edges: a ladder of ages, closest around a typical one, and every age of change."""
    life, (youngest, oldest) = unit.life, unit.purchase_age
    scale, rate = unit.scale_of_age, unit.discount_rate
    first = youngest
    if not first:
        typical = min(scale, 1 / rate if rate else scale)
        early = np.maximum(typical * _UNSEEN * 1e-4 ** np.arange(70), EARLIEST)
        first = early[np.count_nonzero(life.cumulative_hazard(early[:-1]) > _UNSEEN)]
        first = min(first, unit.earliest_change) if unit.curves else first
    farthest = max(unit.longest_scale, oldest) * _FARTHEST
    last = min(farthest, _LATEST, unit.pieces.horizon, life.end * (1 - 2.0**-40))
    powers = [np.arange(-700, -12, 2.0), np.arange(-12, 12, 0.5), np.arange(-16, 16) / 4 + 0.125]
    powers += [np.arange(12, 700, 2.0)]
    ladder = np.concatenate([scale * np.exp(np.concatenate(powers)), np.linspace(youngest, oldest, 33)])
    if life.end < math.inf:
        ladder = np.concatenate([ladder, life.end * (1 - 0.5 ** np.arange(1, 40))])
    fixed = np.array([first, last, oldest, *unit.pieces.breaks, *unit.pieces.knots, *hazards.edges])
    fixed, ladder = (np.unique(ages[(ages >= first) & (ages <= last)]) for ages in (fixed, ladder))
    # A very narrow panel would leave no digits in a derivative.
    after = np.clip(np.searchsorted(fixed, ladder), 1, len(fixed) - 1)
    room = np.minimum(ladder - fixed[after - 1], fixed[after] - ladder)
    return np.union1d(fixed, ladder[room > 0.02 * np.minimum(ladder, life.end - ladder)])


def _refined(unit: Unit, by_mode: Hazards, seeds: Array) -> Array:
    """Halve each panel until it is smooth, or until halving no longer helps because the rest is noise."""
    curves = [*unit.curves]
    if unit.costs.purchase.constant is None and unit.purchase_age[0] < unit.purchase_age[1]:
        curves.append(unit.costs.purchase)
    usual = unit.purchase_age[0] + unit.scale_of_age * np.array([0, 0.1, 0.5, 1])
    floors = [ROUNDING * np.nan_to_num(np.abs(curve(usual)), posinf=0).max() for curve in curves]
    floor = np.array([_UNSEEN] * len(unit.repairs) + floors)[:, None]

    low, high, found, last = seeds[:-1], seeds[1:], [seeds], seeds[-1]
    before, budget = np.full(len(low), math.inf), _MAX_SPLITS
    for _ in range(_MAX_ROUNDS):
        width = log_width(low, high)
        ages = low[:, None] * np.exp(width[:, None] * NODES)
        hazards = by_mode(ages) * ages
        offered = np.minimum(ages, unit.purchase_age[1])
        values = np.array([*hazards, *(c(offered if c is unit.costs.purchase else ages) for c in curves)])
        size = np.abs(values).max(axis=2)
        level = size[: len(hazards)].sum(axis=0)
        rounding = 8 * EPSILON * np.ptp(values, axis=2) / width
        allowed = np.minimum(_SMOOTH + 4 * EPSILON * level, _SMOOTH_IN_TAIL) * size + rounding + floor
        allowed[: len(hazards)] += _MINOR_MODE * _SMOOTH * level
        excess = (np.abs(values @ COEFFICIENTS[:, -2:]).max(axis=2) / (allowed + TINY)).max(axis=0)
        split = (excess > 1) & ((excess > 1e5) | (excess < before / 8))
        if (overflows := ~((level < _HUGE) & (size < _HUGE**1.5).all(axis=0))).any():
            place = overflows.argmax()
            split[place] = width[place] > _OVERFLOW_PLACED
            last = min(last, high[place] if split[place] else low[place])
        split &= low < last
        budget -= int(split.sum())
        if not split.any() or budget < 0:
            break
        middle = low[split] * np.exp(width[split] / 2)
        found.append(middle)
        low, high = (np.column_stack(pair).ravel() for pair in ((low[split], middle), (middle, high[split])))
        before = np.repeat(np.nan_to_num(excess[split], nan=math.inf), 2)
    edges = np.unique(np.concatenate(found))
    # The last edge was never sampled, and a hazard may be undefined exactly there.
    edges = edges[edges <= last]
    return edges if np.isfinite(unit.hazards(edges[-1:])).all() or len(edges) < 3 else edges[:-1]

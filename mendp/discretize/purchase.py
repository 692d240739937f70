"""The best age at which to buy, read from the Q-values of the purchase state."""

import math

import numpy as np

from ..models.pieces import Array
from .bands import Bands, Values
from .crossings import ROUNDING, SLIVER, Switch, near_misses, rounder

# The best age is fitted through values that differ by at least this share: seven clean digits.
_DISTINCT = 1e-9


def best_purchase(values: Values, working: Bands) -> tuple[Switch, Array]:
    """The age to buy, and the cells in which a better one may hide."""
    offered = values.process.offered
    if len(offered) == 1:
        # One age needs no finer cells, unless a unit is replaced at once: a brief use may yet be better.
        node = int(offered[0])
        kept = working.signs[node] < 0
        return Switch(float(values.ages[node]), 0.0, pinned=True) if kept else _on(values, node), offered[:0]

    ages, (value, size) = values.ages[offered], values.purchases
    first_step = (value.argmin(axis=0), np.arange(len(offered)))
    value, size = value[first_step], size[first_step]
    best = int(value.argmin())
    excess, floor = value - value[best], ROUNDING * (size + size[best])
    suspects = offered[near_misses(ages, excess, floor)]
    exact = [i for i in np.flatnonzero(excess <= floor).tolist() if ages[i] in values.hard]
    if not exact:
        return _vertex(ages, excess, best, _DISTINCT * size[best]), suspects
    best = exact[0]
    if best + 1 in exact and values.sliver[offered[best]]:
        best += rounder(ages[best], ages[best + 1]) > ages[best]
    return _on(values, int(offered[best])), suspects


def _on(values: Values, node: int) -> Switch:
    """An optimum that seems to sit on a break or an end of the offer, with the wider cell beside it."""
    age = float(values.ages[node])
    offsets = values.ages[max(node - 2, values.process.offered[0]) : node + 3] - age
    sides = [side[side > SLIVER * age] for side in (offsets, -offsets)]
    return Switch(age, max(float(side.min()) for side in sides if len(side)), pinned=True)


def _vertex(ages: Array, excess: Array, best: int, distinct: float) -> Switch:
    """The lowest point of a parabola through the best node and the nearest clearly worse ones."""
    worse = np.flatnonzero(excess > distinct)
    left, right = worse[worse < best].max(initial=0), worse[worse > best].min(initial=len(ages) - 1)
    before, after = ages[best] - ages[left], ages[right] - ages[best]
    fall, rise = excess[left] / before, excess[right] / after
    shift = (fall * after - rise * before) / (2 * (fall + rise))
    width = max(ages[best] - ages[best - 1], ages[best + 1] - ages[best])
    return Switch(float(ages[best] + (shift if math.isfinite(shift) else 0)), float(width))

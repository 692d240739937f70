"""The best age at which to buy, read from the Q-values of the purchase state."""

import math

import numpy as np

from mendp.models.formulas.pieces import Array

from .bands import Bands
from .crossings import BREAK_WIDTH, Switch, as_written, near_misses
from .values import Values

# The best age is fitted through the nearest values that are worse by these multiples of their
# rounding. Nearer ones would differ by little else.
_DISTINCT = np.array([5e6, 5e7, 5e8])
_NEWTON_STEPS = 4


def best_purchase(values: Values, working: Bands, switches: list[Switch]) -> tuple[Switch, Array]:
    """The age to buy, and the cells in which a better one may hide. An action changes at `switches`."""
    offered = values.process.offered
    if len(offered) == 1:
        # One age needs no finer cells, unless a unit is replaced at once: a brief use may yet be better.
        node = int(offered[0])
        kept = working.signs[node] < 0
        return Switch(float(values.ages[node]), on_node=True) if kept else _on(values, node), offered[:0]

    ages, (value, noise) = values.ages[offered], values.purchases
    first_step = (value.argmin(axis=0), np.arange(len(offered)))
    value, noise = value[first_step], noise[first_step]
    best = int(value.argmin())
    excess, floor = value - value[best], noise + noise[best]
    suspects = offered[near_misses(ages, excess, floor)]
    exact = [i for i in np.flatnonzero(excess <= floor).tolist() if ages[i] in values.corners]
    if not exact:
        corners = np.array([*values.corners, *(switch.age for switch in switches)])
        return _vertex(ages, excess, best, _DISTINCT * noise[best], corners), suspects
    best = exact[0]
    if best + 1 in exact and values.at_break[offered[best]]:
        best += as_written(ages[best], ages[best + 1]) > ages[best]
    return _on(values, int(offered[best])), suspects


def _on(values: Values, node: int) -> Switch:
    """An optimum that seems to sit on a break or an end of the offer, with the wider cell beside it."""
    age = float(values.ages[node])
    offsets = values.ages[max(node - 2, values.process.offered[0]) : node + 3] - age
    sides = [side[side > BREAK_WIDTH * age] for side in (offsets, -offsets)]
    return Switch(age, max(float(side.min()) for side in sides if len(side)), on_node=True)


def _vertex(ages: Array, excess: Array, best: int, distinct: Array, corners: Array) -> Switch:
    """The lowest point of a polynomial through the best node and some clearly worse ones on each side.

    A discounted cost leaves out the first price, so it errs as much as this age does, and not by its square.
    """
    from scipy.interpolate import KroghInterpolator

    age, points = ages[best], {best}
    # The values are smooth only between two corners, but the nodes beside the best one always count.
    first = min(np.searchsorted(ages, corners[corners < age].max(initial=0)), best - 1)
    last = max(np.searchsorted(ages, corners[corners > age].min(initial=math.inf), "right") - 1, best + 1)
    for side in (np.arange(best - 1, first - 1, -1), np.arange(best + 1, last + 1)):
        places = np.searchsorted(np.maximum.accumulate(excess[side]), distinct)
        taken = 0.0
        for node in side[np.minimum(places, len(side) - 1)].tolist():
            if abs(ages[node] - age) > 1.5 * taken:
                points.add(node)
                taken = abs(ages[node] - age)
    nodes = sorted(points)
    offsets, place = ages[nodes] - age, nodes.index(best)
    fitted = KroghInterpolator(offsets / np.abs(offsets).max(), excess[nodes])
    shift = 0.0
    for _ in range(_NEWTON_STEPS):
        _, slope, bend = fitted.derivatives(shift, 3)
        shift -= slope / bend
    shift *= np.abs(offsets).max()
    shift = shift if offsets[place - 1] < shift < offsets[place + 1] else 0
    return Switch(float(age + shift), float(max(age - ages[best - 1], ages[best + 1] - age)))

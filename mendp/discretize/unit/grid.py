"""The first grid of ages. It follows the life and the costs, and knows nothing of any policy."""

import math

import numpy as np

from mendp.models import Unit
from mendp.models.formulas.pieces import Array

MAX_NODES = 200_000
# Each step of `reach` looks this many times further, in cumulative hazard and in age.
_REACH = 1e3
MAX_REACH = 4

# Nodes by cumulative hazard: close where most units fail, and wider towards both ends.
EARLY = np.array([1e-20, 1e-17, 1e-14, *np.geomspace(1e-11, 1e-4, 8)])
FIRST = 3  # the index of 1e-11: so few units fail before it that the hazard's shape there is of no account
MAIN = np.geomspace(1e-3, 64, 33)
LEVELS_BY_REACH = [
    np.concatenate([EARLY, MAIN, 64 * 4.0 ** np.arange(1, 10 + 5 * n)]) for n in range(MAX_REACH + 1)
]


def first_grid(unit: Unit, reach: int = 0, beyond: float = 0.0) -> Array:
    """Nodes from 0 to an age far past `beyond`, with cells on which everything is smooth.

    A break has two nodes, its own and the floating-point age before it, so that both of its sides
    are states.
    """
    life, pieces, scale = unit.life, unit.pieces, unit.longest_scale
    youngest, oldest = unit.purchase_age
    marks = life.age_at(LEVELS_BY_REACH[reach])
    breaks = [age for age in pieces.breaks if age > unit.scale_of_age * 1e-30]

    # The first cell takes its hazard as constant, so neither the costs, the discount nor the shares of
    # the modes may change in it.
    first = marks[0 if _earliest_failures_count(unit) else FIRST]
    first = min(first, unit.earliest_change if unit.curves else scale * 1e-4)
    first = min(first, 1e-7 / (unit.discount_rate or 1e-300), *(age / 4 for age in breaks))
    first = max(first, 1e-280)
    late = max(scale * 1e9, min(marks[-14 - 5 * reach] * 1e3, scale * 1e30)) * _REACH**reach
    last = min(marks[-1], late)
    if far := [age for age in (beyond, oldest, *breaks) if 0 < age < life.end and age > last / 4]:
        last = max(last, min(float(life.age_at(1e19)), 8 * max(far)))
    last = min(last, pieces.horizon, life.end * (1 - 1e-9))

    inside = marks[(marks > first) & (marks < last)]
    nodes = np.concatenate([[first], inside[np.diff(inside, prepend=0) > 1e-9 * inside], [last]])
    for bought in {youngest, oldest} - {0.0}:
        nodes = _merge(life.age_at(life.cumulative_hazard(bought) + MAIN[::2]), nodes, first, last)
    if youngest < oldest:
        nodes = _merge(np.linspace(youngest, oldest, 33), nodes, first, last)
    if life.end < math.inf:
        nodes = _merge(life.end * (1 - 0.5 ** np.arange(1, 30)), nodes, first, last)
    if pieces.knots:
        nodes = _merge(np.array(pieces.knots), nodes, first, last)
    nodes = _filled(nodes, marks[len(EARLY) - 2], marks[len(EARLY) + len(MAIN) - 1], unit)
    if breaks or oldest:
        nodes = _merge(hard_nodes(unit), nodes, 0, last, crowd=1e-6)
        nodes = np.union1d(nodes, _beside_breaks(nodes, np.array(breaks)))
    return np.concatenate([[0.0], nodes])


def _earliest_failures_count(unit: Unit) -> bool:
    """Whether modes must be told apart there, or replacing may cost so little that it is done there."""
    if len(unit.repairs) > 1 or any(unit.costs.planned):
        return True
    failure = [*unit.costs.failure.cost(unit.longest_scale), *unit.costs.repair.cost(0.0)]
    return max(map(float, failure)) > 1e6 * unit.price


def hard_nodes(unit: Unit) -> Array:
    """The ages at which an optimum may sit exactly: both sides of each break, and the ends of the offer."""
    breaks = unit.pieces.breaks
    return np.array(sorted({*breaks, *(math.nextafter(age, 0) for age in breaks), *unit.purchase_age}))


def _beside_breaks(nodes: Array, breaks: Array) -> Array:
    """Nodes for a thin cell on each side of a break, where the mean over a wide one could hide a switch."""
    after = nodes.searchsorted(breaks[breaks < nodes[-1]])
    ends, widths = np.tile(nodes[after], 2), np.append(nodes[after - 2], nodes[after + 1])
    widths -= ends
    return (ends + widths / 100)[np.abs(widths) > 1e-3 * ends]


def _merge(new: Array, nodes: Array, first: float, last: float, crowd: float = 0.1) -> Array:
    """Add `new` ages, and drop each inner node that is within `crowd` of a cell's width from one."""
    new = np.unique(new[(new > first) & (new < last)])
    if not len(new):
        return nodes
    width, padded = np.diff(nodes), np.concatenate([[-math.inf], new, [math.inf]])
    after = np.searchsorted(padded, nodes[1:-1])
    distance = np.minimum(padded[after] - nodes[1:-1], nodes[1:-1] - padded[after - 1])
    keep = distance > crowd * np.minimum(width[:-1], width[1:])
    return np.union1d(nodes[np.concatenate([[True], keep, [True]])], new)


def _filled(nodes: Array, early: float, late: float, unit: Unit) -> Array:
    """Split cells whose ends are too many times apart for quadrature, or for a good first guess."""
    low, high = nodes[:-1], nodes[1:]
    central = np.zeros(len(low), dtype=bool)
    for scale in {unit.scale_of_age, unit.longest_scale}:
        central |= (high > scale * 1e-3) & (low < min(late, scale * 1e3))
    per_octave = np.where(central, 4 if unit.pieces.knots else 2, np.where(high <= early, 0.5, 1))
    octaves = np.log2(high / low)
    parts = np.maximum(np.ceil(octaves * per_octave - 1e-6), 1).astype(int)
    cell = np.repeat(np.arange(len(low)), parts)
    place = np.arange(len(cell)) - (np.cumsum(parts) - parts)[cell]
    return np.concatenate([low[cell] * np.exp2(place * (octaves / parts)[cell]), nodes[-1:]])

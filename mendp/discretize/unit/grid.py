"""The first grid of ages. It follows the life and the costs, and knows nothing of any policy.

Three functions hold the rule for a smooth unit. They are compiled, as the batch solver calls them too.
"""

import math
from collections.abc import Sequence

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.models import InputError, Unit
from mendp.models.errors import LARGEST
from mendp.models.formulas.pieces import Array

MAX_NODES, MAX_EXTENSIONS = 200_000, 4
# Nodes by cumulative hazard: close where most units fail, and wider towards both ends. Each extension of
# the grid looks a thousand times further.
_MAIN = np.geomspace(1e-3, 64, 33)
LEVELS = [
    np.array([1e-20, 1e-17, 1e-14, *np.geomspace(1e-11, 1e-4, 8), *_MAIN, *64 * 4.0 ** np.arange(1, count)])
    for count in range(10, 11 + 5 * MAX_EXTENSIONS, 5)
]
# The places of four levels. Before the first, so few units fail that the hazard's shape is of no account.
_FIRST, _EARLY, _LATE, _SPENT = np.searchsorted(LEVELS[0], [1e-11, 9e-6, 15, 63]).tolist()
_YOUNG, _UNDISCOUNTED = 1e-4, 1e-7  # the first cell spans at most these shares of a life and of 1 / rate
_LEAST_AGE = 1e-280  # which leaves room to divide its cell
_APART = 1e-9  # two first nodes differ by this share at least, as does the last from the end of life
_AT_BIRTH = 1e-30  # a break before this share of a life is one at age 0
_HAIR = 1e-6  # this share of a cell is not worth a node
_THIN = 1e-3  # a cell of this share of its age can hide no band that saves anything


@kernel
def grid_ends(marks: Array, scale: float, rate: float, extensions: int) -> tuple[float, float]:
    """The first node after 0 and the last, for a life of this `scale` that has its `LEVELS` at `marks`."""
    first = min(marks[_FIRST], _YOUNG * scale, _UNDISCOUNTED / rate if rate else math.inf)
    far = max(1e9 * scale, min(1e3 * marks[_LATE], 1e30 * scale))  # a heavy tail is followed only so far
    return first, min(marks[-1], far * 1e3**extensions)


@kernel
def marks_between(marks: Array, first: float, last: float) -> Array:
    """The two ends, and the distinct marks between them."""
    nodes, count = np.empty(len(marks) + 2), 1
    nodes[0] = before = max(first, _LEAST_AGE)
    for mark in marks:
        if nodes[0] < mark < last:
            if mark - before > _APART * mark:
                nodes[count], count = mark, count + 1
            before = mark
    nodes[count] = last
    return nodes[: count + 1]


@kernel
def subdivided(nodes: Array, marks: Array, scales: tuple[float, float], per_octave: float) -> Array:
    """Split the cells by octaves, and those within a factor of 1,000 of a typical age into `per_octave`."""
    parts, count = np.empty(len(nodes) - 1), 0
    for cell in range(len(parts)):
        low, high = nodes[cell], nodes[cell + 1]
        density = 0.5 if high <= marks[_EARLY] else 1.0
        for scale in scales:
            if high > scale / 1000 and low < marks[_SPENT] and low < scale * 1000:
                density = per_octave
        parts[cell] = max(float(math.ceil(math.log2(high / low) * density - _HAIR)), 1.0)
        count += int(parts[cell])
    finer, count = np.empty(count + 1), 0
    for cell in range(len(parts)):
        step = math.log2(nodes[cell + 1] / nodes[cell]) / parts[cell]
        for place in range(int(parts[cell])):
            finer[count], count = nodes[cell] * 2.0 ** (place * step), count + 1
    finer[count] = nodes[-1]
    return finer


@np.errstate(over="ignore")  # the late marks of a heavy tail
def first_grid(unit: Unit, extensions: int = 0, beyond: float = 0.0) -> Array:
    """Nodes from 0 to an age far past `beyond`, with cells on which everything is smooth.

    A break has two nodes, its own and the floating-point age before it, so both of its sides are states.
    """
    life, pieces, (youngest, oldest) = unit.life, unit.pieces, unit.purchase_age
    marks, scales = life.age_at(LEVELS[extensions]), (float(unit.scale_of_age), float(unit.longest_scale))
    breaks = [age for age in pieces.breaks if age > unit.scale_of_age * _AT_BIRTH]
    first, last = grid_ends(marks, scales[1], float(unit.discount_rate), extensions)
    # The first cell takes its hazard as constant, so neither a cost nor the modes' shares may change in it.
    first = min([first, *(age / 4 for age in breaks[:1]), unit.earliest_change if unit.curves else first])
    first = min(first, marks[0]) if _earliest_failures_count(unit) else first
    if far := [age for age in (beyond, oldest, *breaks) if last / 4 < age < life.end]:
        last = max(last, min(float(life.age_at(1e19)), 8 * max(far)))
    nodes = marks_between(marks, float(first), float(min(last, pieces.horizon, life.end * (1 - _APART))))

    for bought in {youngest, oldest} - {0.0}:
        nodes = _merge(life.age_at(life.cumulative_hazard(bought) + _MAIN[::2]), nodes)
    if youngest < oldest:
        nodes = _merge(np.linspace(youngest, oldest, 33), nodes)
    if life.end < math.inf:
        nodes = _merge(life.end * (1 - 0.5 ** np.arange(1, 30)), nodes)
    if pieces.knots:
        nodes = _merge(np.array(pieces.knots), nodes)
    nodes = subdivided(nodes, marks, scales, 4.0 if pieces.knots else 2.0)
    if breaks or oldest:
        nodes = _merge(corners(unit), nodes, after=0, crowd=_HAIR)
        # The mean over a wide cell could hide a switch just beside a break, so each side gets a thin one.
        at = nodes.searchsorted([age for age in breaks if age < nodes[-1]])
        ends = np.tile(nodes[at], 2)
        widths = np.append(nodes[at - 2], nodes[at + 1]) - ends
        nodes = np.union1d(nodes, (ends + widths / 100)[np.abs(widths) > _THIN * ends])
    return np.append(0.0, nodes)


def given_grid(unit: Unit, grid: Sequence[float]) -> tuple[Array, Array]:
    """A user's nodes with 0, the ends of the offer and a far last age; and a finer grid to integrate on."""
    if not hasattr(grid, "__len__") or not 0 < len(grid) <= MAX_NODES:
        raise InputError(f"grid must be a list of 1 to {MAX_NODES:,} ages")
    try:
        given = np.asarray(grid, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError("grid must hold only numbers") from None
    if not np.all((given >= 0) & (given < LARGEST)):
        raise InputError("grid must hold only finite ages of 0 or more")
    fine = first_grid(unit, beyond=given.max())
    ages = np.union1d(given[given < fine[-1]], [0, *unit.purchase_age, fine[-1]])
    return ages, np.union1d(fine, ages)


def corners(unit: Unit) -> Array:
    """The ages at which an optimum may sit exactly: both sides of each break, and the ends of the offer."""
    breaks = unit.pieces.breaks
    return np.array(sorted({*breaks, *(math.nextafter(age, 0) for age in breaks), *unit.purchase_age}))


def _earliest_failures_count(unit: Unit) -> bool:
    """Whether modes must be told apart there, or replacing may cost so little that it is done there."""
    if len(unit.repairs) > 1 or any(unit.costs.planned):
        return True
    return max(*unit.costs.failure.cost(unit.longest_scale), *unit.costs.repair.cost(0.0)) > 1e6 * unit.price


def _merge(new: Array, nodes: Array, after: float | None = None, crowd: float = 0.1) -> Array:
    """Add the `new` ages within the grid, and drop each inner node within `crowd` of a cell from one."""
    new = np.unique(new[(new > (nodes[0] if after is None else after)) & (new < nodes[-1])])
    width, padded = np.diff(nodes), np.concatenate([[-math.inf], new, [math.inf]])
    place = np.searchsorted(padded, nodes[1:-1])
    distance = np.minimum(padded[place] - nodes[1:-1], nodes[1:-1] - padded[place - 1])
    keep = distance > crowd * np.minimum(width[:-1], width[1:])
    return np.union1d(nodes[np.concatenate([[True], keep, [True]])], new)

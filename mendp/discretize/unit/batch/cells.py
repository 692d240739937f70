"""Compiled integration of cells, from a table of the hazard, for units whose costs are constant.

The life is called once, at a few ages in each cell of the first grid. The polynomial through those
values then serves every finer cell, so refinement never leaves compiled code.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from mendp.discretize.unit.cells.quadrature import FADED, GENTLE, PARTIAL, POINTS, WEIGHTS
from mendp.discretize.unit.grid import grid_ends, marks_between, subdivided
from mendp.mdp.compiled.kernels import kernel
from mendp.models.formulas.pieces import Array

ORDER = len(POINTS)
# Sixteen values give a power of age to twelve digits over an octave.
_TERMS = 16
_CHEBYSHEV = chebyshev.chebpts1(_TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_CHEBYSHEV, _TERMS - 1)).T.copy()
_TO_POWERS = np.array([np.pad(chebyshev.cheb2poly(row), (0, _TERMS))[:_TERMS] for row in np.eye(_TERMS)])
_SHARES = (_CHEBYSHEV + 1) / 2

# The columns of a grid, which has a row for each node and the cell that it starts. PARENT is the cell
# of the first grid that holds it. From STEP on come three totals for each rule: replace, then repair.
AGE, PARENT, STEP = range(3)
FAILURES, DURATION, ONWARD = range(3)
COLUMNS = STEP + 6


@kernel
def plain_grid(marks: Array, scale: float, rate: float) -> tuple[Array, Array]:
    """The nodes of `first_grid` for a smooth life that has the first `LEVELS` at `marks`.

    Also, by (cell, point), the ages at which `interpolate` needs the hazard.
    """
    first, last = grid_ends(marks, scale, rate, 0)
    ends = subdivided(marks_between(marks, first, last), marks, (scale, scale), 2.0)
    nodes, ages = np.empty(len(ends) + 1), np.empty((len(ends), _TERMS))
    nodes[0] = 0.0
    for cell in range(len(ends)):  # Loops compile far sooner than array expressions.
        nodes[cell + 1] = ends[cell]
        for point in range(_TERMS):
            ages[cell, point] = nodes[cell] + (ends[cell] - nodes[cell]) * _SHARES[point]
    return nodes, ages


def interpolate(hazards: Array) -> tuple[Array, Array]:
    """Each cell's polynomial on (-1, 1), and what it may be off by: its last two Chebyshev terms."""
    series = hazards @ _TO_SERIES
    return series @ _TO_POWERS, np.abs(series[:, -1]) + np.abs(series[:, -2])


@kernel
def hazard_at(powers: Array, cell: int, place: float) -> float:
    """The hazard at a place from -1 to 1 in a cell of the first grid."""
    value = 0.0
    for term in range(_TERMS - 1, -1, -1):
        value = value * place + powers[cell, term]
    return value


@kernel
def integrate(grid: Array, node: int, base: Array, powers: Array, rate: float, rules: int, h: Array) -> None:
    """Fill in the discounted totals of the cell at `node`, in parts if its weight fades fast.

    `h` is room for the hazard at the points of one part.
    """
    cell = int(grid[node, PARENT])
    stretch = 2 / (base[cell + 1] - base[cell])
    for rule in range(rules):
        place, left = (grid[node, AGE] - base[cell]) * stretch - 1, grid[node + 1, AGE] - grid[node, AGE]
        leaving, failures, duration, decay = 1.0 - rule, 0.0, 0.0, 0.0
        while left > 0 and decay < FADED:
            speed = leaving * abs(hazard_at(powers, cell, place)) + rate
            width = min(left, (0.75 * GENTLE + 0.5 * decay) / speed)
            h[:] = 0.0
            for term in range(_TERMS - 1, -1, -1):
                for i in range(ORDER):
                    h[i] = h[i] * (place + width * stretch * POINTS[i]) + powers[cell, term]
            mean = 0.0
            for i in range(ORDER):
                so_far = 0.0
                for j in range(ORDER):
                    so_far += h[j] * PARTIAL[j, i]
                weight = math.exp(-decay - width * (leaving * so_far + rate * POINTS[i])) * WEIGHTS[i] * width
                failures, duration = failures + weight * h[i], duration + weight
                mean += h[i] * WEIGHTS[i]
            decay += width * (leaving * mean + rate)
            place, left = place + width * stretch, left - width
        first = STEP + 3 * rule
        grid[node, first + FAILURES], grid[node, first + DURATION] = failures, duration
        grid[node, first + ONWARD] = 0.0 if left > 0 else math.exp(-decay)

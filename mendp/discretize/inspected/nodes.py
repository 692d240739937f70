"""Where a grid needs more nodes: where interpolation errs, and where the decision changes."""

import math

import numpy as np

from mendp.models.formulas.pieces import Array

from .grid import Grid
from .schedules import switches
from .steps import Menu
from .waits import Values

# The curvature is itself only estimated on the grid, so its effect is counted twice.
_SAFETY = 2.0
# New nodes aim at this share of the error that is allowed.
_AIM = 0.5
_MAX_PARTS = 8
# No cell is cut below this share of its position, where rounding would pass for curvature.
_NARROWEST = 1e-7


def interpolation_error(grid: Grid, bias: Array) -> Array:
    """For each grade and cell, half the curvature of the cost to come times the square of the width."""
    widths = np.diff(grid.nodes)
    slopes = np.diff(bias.reshape(grid.grades, -1)) / widths
    bends = np.zeros((grid.grades, len(grid.nodes)))
    bends[:, 1:-1] = np.abs(np.diff(slopes)) / (widths[1:] + widths[:-1])
    return _SAFETY * np.maximum(bends[:, 1:], bends[:, :-1]) * widths**2 * grid.open_cells


def worst_beside(by_cell: Array) -> Array:
    """For each state, the larger figure of the two cells beside it."""
    padded = np.pad(by_cell, ((0, 0), (1, 1)))
    return np.maximum(padded[:, 1:], padded[:, :-1]).ravel()


def burden(by_cell: Array, by_state: Array) -> Array:
    """The error of each cell, weighted by the states at its ends and summed over the grades."""
    weight = by_state.reshape(len(by_cell), -1)
    return (by_cell * (weight[:, 1:] + weight[:, :-1])).sum(axis=0)


def refined(grid: Grid, chosen: Menu, burden: Array, excess: float, tolerance: float) -> Grid:
    """A finer grid, for an error that is `excess` times what is allowed. The same one if none will do."""
    widths, parts = np.diff(grid.nodes), np.ones(len(burden))
    if excess > 1 and burden.any():
        # A cell's error falls with the square of its parts, so the fewest nodes go by the cube root.
        roots = np.cbrt(burden / burden.sum())
        parts = np.round(roots * math.sqrt(roots.sum() * excess / _AIM)).clip(1, _MAX_PARTS)
        parts[burden.argmax()] = max(parts[burden.argmax()], 2)
    # The cost is flat at a switch, so one that is out by the root of the tolerance would use all of it.
    sharp = math.sqrt(tolerance) / 10 * np.maximum(grid.nodes[1:], grid.span)
    at_switch = switches(grid, chosen).any(axis=0) & (grid.nodes[:-1] < grid.reach)
    parts = np.maximum(parts, np.ceil(widths / sharp).clip(1, _MAX_PARTS) * at_switch)

    added = (parts - 1) * (widths > _NARROWEST * grid.nodes[1:]) * grid.open_cells
    if added.sum() > (room := grid.max_nodes - len(grid.nodes)):
        if room < len(grid.nodes) / 2:
            return grid
        added = added * room / added.sum()
    added = added.astype(int)
    cuts = [
        grid.nodes[cell] + widths[cell] * np.arange(1, more + 1) / (more + 1)
        for cell, more in enumerate(added)
    ]
    finer = grid.with_nodes(np.concatenate([[], *cuts]))
    return finer if len(finer.nodes) > len(grid.nodes) else grid


def carried_over(values: Values, old: Grid, new: Grid) -> Values:
    """The values of one grid, interpolated on another."""
    lines = values.bias.reshape(old.grades, -1)
    return Values(values.gain, np.concatenate([np.interp(new.nodes, old.nodes, line) for line in lines]))

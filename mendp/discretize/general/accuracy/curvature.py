"""How much the values bend across each cell, which says how much sharing a landing among nodes errs."""

from itertools import combinations

import numpy as np

from mendp.discretize.general.nodes.axis import SAME_WIDTH, Axis
from mendp.discretize.general.nodes.grid import Layer
from mendp.models.formulas.pieces import Array

# The slope at the end of a range is also taken from this many times nearer 0. With this further safety, that
# covers a cost rate which nears its limit as slowly as the power -0.05 of the clock.
_AFAR, _SAFETY_OF_RANGE = 1000.0, 8.0
# The second difference at 0 is taken as at most this many times that at the next node.
_STEEPEST = 10.0
# Second differences are kept in single precision, as multiples of a typical cost, and stop at this.
_HUGE = 1e30


def curvature_of(layer: Layer, values: Array, visited: Array) -> Array:
    """For each axis and the diagonal, in rows, the size of the second difference across each state's cell.

    At the last node of an endless clock it is the slope. The best policy comes to the `visited` states.
    """
    table, axes = values.reshape(layer.shape), list(layer.grid.axes.values())
    smooth = [k for k, axis in enumerate(axes) if axis.variable.kind != "count" and layer.shape[k] > 1]
    curvature = np.zeros((len(axes) + 1, *layer.shape))
    for k in smooth:
        bend, lines, seen = (
            np.moveaxis(x, k, -1) for x in (curvature[k], table, visited.reshape(layer.shape))
        )
        bend[..., :-1] = _second_differences(lines, axes[k])
        if axes[k].variable.endless:
            bend[..., -1] = _slope_at_the_end(lines, seen, axes[k])
    for pair in combinations(smooth, 2):  # The covariance of two axes is at most the mean of their variances.
        twist, cells = table, [slice(None)] * table.ndim
        for k in pair:
            twist, cells[k] = np.diff(twist, axis=k), slice(-1)
            np.moveaxis(twist, k, -1)[..., axes[k].thin[:-1]] = 0
        twist = np.fmax(np.abs(twist), 0)
        for k in pair:
            curvature[k][tuple(cells)] += twist
    if len(layer.clocks) > 1:
        diagonal = _along_the_diagonal(table, {k: axes[k] for k in layer.clocks})
        curvature[-1] = np.where(np.isnan(diagonal), curvature[layer.clocks].sum(axis=0), diagonal)
    return np.minimum(curvature, _HUGE, out=curvature).reshape(len(curvature), -1)


def _along_the_diagonal(table: Array, clocks: dict[int, Axis]) -> Array:
    """For each cell, the larger of the second differences at its first and last corner, or NaN."""

    def part(cells: slice) -> tuple[slice, ...]:
        return tuple(cells if k in clocks else slice(None) for k in range(table.ndim))

    lower, inner, upper = part(slice(-2)), part(slice(1, -1)), part(slice(2, None))
    at_nodes = np.full(table.shape, np.nan)
    at_nodes[inner] = np.abs(table[lower] - 2 * table[inner] + table[upper])
    for k, axis in clocks.items():
        uneven = ~np.isclose(axis.widths[1:], axis.widths[:-1], rtol=SAME_WIDTH, atol=0) | axis.thin[1:]
        np.moveaxis(at_nodes, k, 0)[1:][uneven] = np.nan
    at_nodes[lower] = np.fmax(at_nodes[lower], at_nodes[inner])
    return at_nodes


def _second_differences(table: Array, axis: Axis) -> Array:
    """For each cell of the last axis, the larger of those at its two ends."""
    widths = np.where(axis.thin, np.nan, axis.widths)[:-1]
    slopes = np.diff(table) / widths
    at_nodes = np.full(table.shape, np.nan)
    at_nodes[..., 1:-1] = np.abs(np.diff(slopes)) * (2 / (widths[1:] + widths[:-1]))
    if len(widths) > 2:  # Values that start like a root of the variable bend far more at 0 than at node 1.
        first, second = at_nodes[..., 1], at_nodes[..., 2]
        ratio = np.divide(
            first, second, out=np.full(first.shape, _STEEPEST), where=~(second * _STEEPEST <= first)
        )
        at_nodes[..., 0] = first * ratio
    return np.fmax(np.fmax(at_nodes[..., :-1], at_nodes[..., 1:]) * widths**2, 0)


def _slope_at_the_end(table: Array, visited: Array, axis: Axis) -> Array:
    """What holding an endless clock at its last node leaves out, per unit time.

    Where the values rise there, holding it flatters a policy. That matters only if the best one gets there.
    """
    nodes, slope = axis.nodes, np.zeros(table.shape[:-1])
    far = int(np.searchsorted(nodes, nodes[-1] / _AFAR, side="right")) - 1
    for node, safety in (-2, 1.0), (far, _SAFETY_OF_RANGE):
        own = (table[..., -1] - table[..., node]) / (nodes[-1] - nodes[node])
        slope = np.fmax(slope, safety * np.abs(own) * ((own < 0) | visited[..., -1]))
    return slope

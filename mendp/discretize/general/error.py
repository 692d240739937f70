"""How far each row of the MDP may be from what happens in continuous time, and why.

A row errs where it shares a landing among nodes, where it holds a clock at the end of its range, where the
best moment to act falls inside its step, and in its rule for a draw. Each is estimated from the solution.
Solving again with every row made cheaper by its error then bounds the error of the cost. That covers all
policies, and not only the one that looked best on this grid.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import sparse

from mendp.models.formulas.pieces import Array

from .grid import SAME_WIDTH, Axis, Layer
from .process import Process, in_parts
from .values import Worth

# The estimates are exact for parabolas. A kink inside a cell can be worse than second differences show.
SAFETY = 2.5
# The estimate for the moment to act is already that of the worst place within a step.
_SAFETY_OF_TIMING = 1.5
# Second differences are kept in single precision, as multiples of a typical cost, and stop at this.
_HUGE = 1e30


@dataclass(frozen=True, eq=False)
class Errors:
    """The local errors of a process, in money.

    Attributes
    ----------
    bends
        For each axis and each state of the grid, the second difference of the values across the cell above it.
    timing
        For each node, what acting within its step could gain.
    draws
        For each state of the grid, the error of its rule for draws.
    """

    process: Process
    bends: Array
    timing: Array
    draws: Array

    @staticmethod
    def of(process: Process, values: Array, worth: Worth) -> "Errors":
        grid = process.grid
        bends = np.zeros((len(grid.axes) + 1, grid.size), np.float32)
        for layer in (grid.nodes, *grid.events.values()):
            bends[:, layer.states] = SAFETY * _bends(layer, values[layer.states] / worth.money)
        return Errors(process, bends, _timing(process, worth), SAFETY * _draws(process, values, worth))

    def by_row(self) -> Array:
        process = self.process
        errors = (process.rows.blur @ self.bends.ravel()).astype(float)
        errors *= process.mesh.survey.money
        waiting = process.first[: len(self.timing)]
        if self.draws.any():
            errors[: process.first[len(self.draws)]] += np.repeat(
                self.draws, np.diff(process.first[: len(self.draws) + 1])
            )
            errors[waiting] -= self.draws[: len(waiting)]
        errors[waiting] += self.timing
        return errors

    def by_cell(self, rows: Array, visits: Array) -> tuple[dict[str, Array], float]:
        """A policy's error that is due to each cell of each axis, and that which is due to draws."""
        process, grid, n = self.process, self.process.grid, len(self.timing)
        states = np.flatnonzero(visits)
        due = (visits[states] @ process.rows.blur[rows[states]]).reshape(self.bends.shape) * self.bends
        due *= process.mesh.survey.money
        waits = rows[:n] == process.first[:n]
        due[process.steps.axis, np.arange(n)] += visits[:n] * waits * self.timing
        cells = {name: np.zeros(len(axis.nodes)) for name, axis in grid.axes.items()}
        for layer in (grid.nodes, *grid.events.values()):
            for clock in layer.clocks[:1]:
                due[clock, layer.states] += due[-1, layer.states]
            for number, name in enumerate(grid.axes):
                if name not in layer.pinned:
                    cells[name] += along(due[number, layer.states].reshape(layer.shape), number)
        drawing = visits[: grid.size] * np.append(~waits, np.ones(grid.size - n))
        return cells, float(drawing @ self.draws)


def along(table: Array, axis: int) -> Array:
    """The sum over every other axis."""
    return table.sum(axis=tuple(other for other in range(table.ndim) if other != axis))


def _bends(layer: Layer, values: Array) -> Array:
    table, axes = values.reshape(layer.shape), list(layer.grid.axes.values())
    smooth = [k for k, axis in enumerate(axes) if axis.variable.kind != "count" and layer.shape[k] > 1]
    bends = np.zeros((len(axes) + 1, *layer.shape))
    for k in smooth:
        np.moveaxis(bends[k], k, -1)[...] = _second_differences(np.moveaxis(table, k, -1), axes[k])
    for pair in combinations(smooth, 2):  # The covariance of two axes is at most the mean of their variances.
        twist, cells = table, [slice(None)] * table.ndim
        for k in pair:
            twist, cells[k] = np.diff(twist, axis=k), slice(-1)
            np.moveaxis(twist, k, -1)[..., axes[k].thin[:-1]] = 0
        twist = np.nan_to_num(np.abs(twist), copy=False)
        for k in pair:
            bends[k][tuple(cells)] += twist
    if len(layer.clocks) > 1:
        diagonal = _along_the_diagonal(table, {k: axes[k] for k in layer.clocks})
        bends[-1] = np.where(np.isnan(diagonal), bends[layer.clocks].sum(axis=0), diagonal)
    return np.minimum(bends, _HUGE).reshape(len(bends), -1)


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
    """For each cell of the last axis, the larger of those at its two ends. For the last node, the slope."""
    widths = np.where(axis.thin, np.nan, axis.widths)[:-1]
    slopes = np.diff(table) / widths
    at_nodes = np.full(table.shape, np.nan)
    at_nodes[..., 1:-1] = np.abs(np.diff(slopes)) * 2 / (widths[1:] + widths[:-1])
    result = np.empty(table.shape)
    result[..., :-1] = np.fmax(at_nodes[..., :-1], at_nodes[..., 1:]) * widths**2
    result[..., -1] = np.abs(slopes[..., -1]) if axis.variable.endless else 0
    return np.nan_to_num(result, copy=False)


def _timing(process: Process, worth: Worth) -> Array:
    """Follow the cost of acting along the flow, and see how far below the values it could dip within a step."""
    n, (length, cell, _) = len(worth.act), process.steps
    if not process.grid.model.actions:
        return np.zeros(n)
    flow = process.rows.transition[process.first[:n]][:, :n]
    onward = flow - sparse.diags_array(flow.diagonal())

    def mean(matrix: sparse.csr_array, by_node: Array) -> Array:
        return (matrix @ by_node) / (matrix @ np.ones(n))

    # Where acting is not allowed its cost is infinite, and NaN stands for a step that has no neighbour.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        slope = (worth.wait + flow @ worth.act - worth.act) / length
        slope[(length == 0) | np.isinf(cell)] = np.nan
        bend, steepness = np.zeros(n), np.full(n, np.inf)
        for neighbours in (onward, onward.T):
            their_slope, their_cell = mean(neighbours, slope), mean(neighbours, cell)
            bend = np.fmax(bend, np.abs(their_slope - slope) * 2 * cell / (cell + their_cell))
            steepness = np.fmin(steepness, np.abs(their_slope))
        # A parabola dips an eighth of its second difference. Across a jump, only the slope beside it can be gained.
        dip = _SAFETY_OF_TIMING * cell * np.minimum(bend / 8, steepness)
        gain = (dip - np.fmin(worth.act, mean(onward, worth.act))) * length / cell
    return np.where(np.isfinite(gain) & (gain > 0), gain, 0.0)


def _draws(process: Process, values: Array, worth: Worth) -> Array:
    """The change from a rule of higher order that is cut where the new values say."""
    grid, rule = process.grid, process.chooser.quadrature
    finer = replace(process.chooser, quadrature=replace(rule, order=rule.order + 1), guide=worth)
    errors = np.zeros(grid.size)
    for layer in (grid.nodes, *grid.events.values()):
        event = layer.event
        choices = event.choices if event else grid.model.actions
        draws = [*(event.draws if event else ()), *(draw for choice in choices for draw in choice.draws)]
        if all(draw.chance for draw in draws):
            continue
        for states in in_parts(layer, rule):
            states = states[np.isfinite(values[states] + (0 if event else worth.act[states]))]
            if len(states) and event:
                errors[states] = finer.event_price(event, layer.points(states)) - values[states]
            elif len(states):
                best = finer.prices(choices, layer.points(states)).min(axis=0) - values[states]
                errors[states] = (
                    np.minimum(best, worth.wait[states]) - np.minimum(worth.act, worth.wait)[states]
                )
    return np.nan_to_num(np.abs(errors), posinf=0)

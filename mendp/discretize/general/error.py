"""How far each row of the MDP may be from what happens in continuous time, and why.

A row errs where it shares a landing among nodes, where it holds a clock at the end of its range, where the
best moment to act falls inside its step, and in its rule for a draw. Each is estimated from the solution.
Solving again with every row made cheaper by its error then bounds the error of the cost. That covers all
policies, and not only the one that looked best on this grid.
"""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from scipy import sparse

from mendp.models.formulas.pieces import Array

from .choices import Chooser
from .grid import SAME_WIDTH, Axis, Layer
from .mesh import Switch
from .process import Process, in_parts
from .values import Worth

# The estimates are exact for parabolas. A kink inside a cell can be worse than second differences show.
SAFETY = 2.5
# The cost of acting is smoother along the flow than the values are across it.
_SAFETY_OF_TIMING = 1.5
# The slope at the end of a range is also taken from this many times nearer 0. With this further safety, that
# covers a cost rate which nears its limit as slowly as the power -0.05 of the clock.
_AFAR, _SAFETY_OF_RANGE = 1000.0, 8.0
# The second difference at 0 is taken as at most this many times that at the next node.
_STEEPEST = 10.0
# In a layer with fewer states than this, rules for draws agree by luck too often, and more are tried.
_FEW_STATES = 100
# Second differences are kept in single precision, as multiples of a typical cost, and stop at this.
_HUGE = 1e30


@dataclass(frozen=True, eq=False)
class Errors:
    """The local errors of a process, in money.

    Attributes
    ----------
    bends
        For each axis and each state of the grid, the values' second difference across the cell above it.
        At the end of an endless clock it is their slope. These are in typical costs.
    timing, moment
        For each node, what acting within its step could gain, and the best share of the step to act after.
    draws
        For each state of the grid, the error of its rule for draws.
    """

    process: Process
    bends: Array
    timing: Array
    moment: Array
    draws: Array

    @staticmethod
    def of(process: Process, values: Array, worth: Worth, visited: Array) -> "Errors":
        """The errors that these values of all states show. The best policy comes to the `visited` states."""
        grid = process.grid
        bends = np.zeros((len(grid.axes) + 1, grid.size), np.float32)
        for layer in grid.layers:
            bends[:, layer.states] = SAFETY * _bends(
                layer, values[layer.states] / worth.money, visited[layer.states]
            )
        return Errors(process, bends, *_timing(process, worth), SAFETY * _draws(process, values, worth))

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
        for layer in grid.layers:
            for clock in layer.clocks[:1]:
                due[clock, layer.states] += due[-1, layer.states]
            for number, name in enumerate(grid.axes):
                if name not in layer.pinned:
                    cells[name] += along(due[number, layer.states].reshape(layer.shape), number)
        drawing = visits[: grid.size] * np.append(~waits, np.ones(grid.size - n))
        return cells, float(drawing @ self.draws)

    def main_switch(self, rows: Array, visits: Array) -> Switch | None:
        """Where a policy loses most by acting only at nodes, if the clocks share a step there."""
        process, n = self.process, len(self.timing)
        losses = visits[:n] * self.timing * (rows[:n] == process.first[:n])
        node = int(np.argmax(losses))
        name = list(process.grid.axes)[process.steps.axis[node]]
        if not (losses[node] and name in process.mesh.cores and -1 < self.moment[node] < 2):
            return None
        value = process.grid.nodes.points(np.array([node])).values[name][0]
        return Switch(name, float(value + self.moment[node] * process.steps.cell[node]), float(losses[node]))


def along(table: Array, axis: int) -> Array:
    """The sum over every other axis."""
    return table.sum(axis=tuple(other for other in range(table.ndim) if other != axis))


def _bends(layer: Layer, values: Array, visited: Array) -> Array:
    table, axes = values.reshape(layer.shape), list(layer.grid.axes.values())
    smooth = [k for k, axis in enumerate(axes) if axis.variable.kind != "count" and layer.shape[k] > 1]
    bends = np.zeros((len(axes) + 1, *layer.shape))
    for k in smooth:
        bend, lines, seen = (np.moveaxis(x, k, -1) for x in (bends[k], table, visited.reshape(layer.shape)))
        bend[..., :-1] = _second_differences(lines, axes[k])
        if axes[k].variable.endless:
            bend[..., -1] = _slope_at_the_end(lines, seen, axes[k])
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
    """For each cell of the last axis, the larger of those at its two ends."""
    widths = np.where(axis.thin, np.nan, axis.widths)[:-1]
    slopes = np.diff(table) / widths
    at_nodes = np.full(table.shape, np.nan)
    at_nodes[..., 1:-1] = np.abs(np.diff(slopes)) * 2 / (widths[1:] + widths[:-1])
    if len(widths) > 2:  # Values that start like a root of the variable bend far more at 0 than at node 1.
        first, second = at_nodes[..., 1], at_nodes[..., 2]
        ratio = np.divide(
            first, second, out=np.full(first.shape, _STEEPEST), where=~(second * _STEEPEST <= first)
        )
        at_nodes[..., 0] = first * ratio
    return np.nan_to_num(np.fmax(at_nodes[..., :-1], at_nodes[..., 1:]) * widths**2, copy=False)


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


def _timing(process: Process, worth: Worth) -> tuple[Array, Array]:
    """Follow the cost of acting along the flow, and see how far it could dip below the values in a step."""
    n, (length, cell, _) = len(worth.act), process.steps
    if not process.grid.model.actions:
        return np.zeros(n), np.zeros(n)
    flow = process.rows.transition[process.first[:n]][:, :n]
    onward = flow - sparse.diags_array(flow.diagonal())

    def mean(matrix: sparse.csr_array, by_node: Array) -> Array:
        return (matrix @ by_node) / (matrix @ np.ones(n))

    # Where acting is not allowed its cost is infinite, and NaN stands for a step that has no neighbour.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        slope = (worth.wait + flow @ worth.act - worth.act) / length
        slope[(length == 0) | np.isinf(cell)] = np.nan
        bends, steepness = [], np.full(n, np.inf)
        for neighbours in (onward, onward.T):
            their_slope, their_cell = mean(neighbours, slope), mean(neighbours, cell)
            bends.append(np.abs(their_slope - slope) * 2 * cell / (cell + their_cell))
            steepness = np.fmin(steepness, np.abs(their_slope))
        bend, doubt = _SAFETY_OF_TIMING * np.fmax(*bends), np.abs(bends[0] - bends[1])
        # A parabola dips by an eighth of its second difference, or by less if its chord is tilted. The tilt
        # counts only where a finer step is dear. Across a jump, no more than the slope beside it is gained.
        tilt = np.fmax(np.abs(slope) - 2 * doubt, 0) if process.mesh.survey.together else 0.0
        dip = np.where(tilt > 0, np.maximum(bend - 2 * tilt, 0) ** 2 / bend, bend) / 8
        dip = cell * np.minimum(dip, _SAFETY_OF_TIMING * steepness)
        gain = (dip - np.fmin(worth.act, mean(onward, worth.act))) * length / cell
        moment = 0.5 - 2 * slope / (bends[0] + bends[1])
    return np.where(np.isfinite(gain) & (gain > 0), gain, 0.0), moment


def _draws(process: Process, values: Array, worth: Worth) -> Array:
    """The change from rules of higher order that are cut where the new values say."""
    grid, rule = process.grid, process.chooser.quadrature
    errors = np.zeros(grid.size)
    for layer in grid.layers:
        choices = layer.event.choices if layer.event else grid.model.actions
        if all(draw.chance for part in (layer.event, *choices) if part for draw in part.draws):
            continue
        few = layer.states.stop - layer.first < _FEW_STATES
        for more, states in product(range(1, 4 if few else 2), in_parts(layer, rule)):
            finer = Chooser(grid, replace(rule, order=rule.order + more), worth)
            states = states[np.isfinite(values[states])]
            if not len(states):
                continue
            points = layer.points(states)
            if layer.event:
                again = finer.event_price(layer.event, points)
            else:
                acting = finer.prices(choices, points).min(axis=0)
                again = np.minimum(acting, values[states] + worth.wait[states])
            errors[states] = np.maximum(errors[states], np.abs(again - values[states]))
    return np.nan_to_num(errors, posinf=0)

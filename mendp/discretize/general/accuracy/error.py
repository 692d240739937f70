"""How far each row of the MDP may be from what happens in continuous time, and why.

A row errs where it shares a landing among nodes, where it holds a clock at the end of its range, where the
best moment to act falls inside its step, and in its rule for a draw. Each is estimated from the solution.
Solving again with every row made cheaper by its error then bounds the error of the cost. That covers all
policies, and not only the one that looked best on this grid.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mendp.discretize.general.nodes.mesh import Switch
from mendp.discretize.general.transitions.choices import Chooser
from mendp.discretize.general.transitions.process import Process, in_parts
from mendp.discretize.general.transitions.values import Worth
from mendp.models.formulas.pieces import Array

from .curvature import curvature_of
from .timing import timing_of

# The estimates are exact for parabolas. A kink inside a cell can be worse than second differences show.
SAFETY = 2.5
# In a layer with fewer states than this, rules for draws agree by luck too often, and more are tried.
_FEW_STATES = 100


@dataclass(frozen=True, eq=False)
class Errors:
    """The local errors of a process, in money.

    Attributes
    ----------
    curvature
        For each axis and each state of the grid, the values' second difference across the cell above it.
        At the end of an endless clock it is their slope. These are in typical costs.
    timing, moment
        For each node, what acting within its step could gain, and the best share of the step to act after.
    early
        For each node, what its actions could gain by coming a little later.
    draws
        For each state of the grid, the error of its rule for draws.
    may_go_deeper
        Whether the model makes sense one panel further down the lower tails of its draws.
    """

    process: Process
    curvature: Array
    timing: Array
    moment: Array
    early: Array
    draws: Array
    may_go_deeper: bool

    @staticmethod
    def of(process: Process, values: Array, worth: Worth, visited: Array) -> "Errors":
        """The errors that these values of all states show. The best policy comes to the `visited` states."""
        grid = process.grid
        curvature = np.zeros((len(grid.axes) + 1, grid.size), np.float32)
        for layer in grid.layers:
            curvature[:, layer.states] = SAFETY * curvature_of(
                layer, values[layer.states] / process.mesh.survey.money, visited[layer.states]
            )
        return Errors(
            process, curvature, *timing_of(process, worth, visited), *_draws(process, values, worth)
        )

    def by_row(self) -> Array:
        process = self.process
        errors = process.rows.variance @ self.curvature.ravel()
        errors *= process.mesh.survey.money
        waiting = process.first[: len(self.timing)]
        if self.draws.any():
            errors[: process.first[len(self.draws)]] += np.repeat(
                self.draws, np.diff(process.first[: len(self.draws) + 1])
            )
            errors[waiting] -= self.draws[: len(waiting)]
        errors[waiting] += self.timing
        if self.early.any():
            end = process.first[len(waiting)]
            errors[:end] += self.early[process.rows.state[:end]]
            errors[waiting] -= self.early
        return errors

    def by_cell(self, rows: Array, visits: Array) -> tuple[dict[str, Array], float]:
        """A policy's error that is due to each cell of each axis, and that which is due to draws."""
        process, grid, n = self.process, self.process.grid, len(self.timing)
        states = np.flatnonzero(visits)
        due = (visits[states] @ process.rows.variance[rows[states]]).reshape(
            self.curvature.shape
        ) * self.curvature
        due *= process.mesh.survey.money
        waits = rows[:n] == process.first[:n]
        due[process.steps.axis, np.arange(n)] += visits[:n] * np.where(waits, self.timing, self.early)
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


def _draws(process: Process, values: Array, worth: Worth) -> tuple[Array, bool]:
    """The change from rules of higher order that are cut where the new values say.

    Those go further into the tails, as far as the model makes sense. Also returns whether it always did.
    """
    grid, rule = process.grid, process.chooser.quadrature
    errors, makes_sense = np.zeros(grid.size), True
    for layer in grid.layers:
        choices = layer.event.choices if layer.event else grid.model.actions
        if all(draw.chance for part in (layer.event, *choices) if part for draw in part.draws):
            continue
        few = layer.states.stop - layer.first < _FEW_STATES
        for more, states in product(range(1, 4 if few else 2), in_parts(layer, rule)):
            states = states[np.isfinite(values[states])]
            for reach, deeper in (more, more), (more, 0), (0, 0):
                if not len(states):
                    break
                makes_sense &= deeper > 0 or more > 1
                finer = replace(rule, order=rule.order + more, reach=reach, depth=rule.depth + deeper)
                chooser, points = Chooser(grid, finer, worth), layer.points(states)
                if layer.event:
                    again = chooser.event_price(layer.event, points)
                else:
                    acting = chooser.prices(choices, points).min(axis=0)
                    again = np.minimum(acting, values[states] + worth.wait[states])
                change = np.abs(again - values[states])
                errors[states] = np.maximum(errors[states], np.nan_to_num(change, posinf=0))
                states = states[~np.isfinite(change)]
    return SAFETY * errors, makes_sense

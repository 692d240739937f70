"""One mesh in, its solution and a bound on its error out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendp import mdp
from mendp.models import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.general import Model

from .error import Errors, along
from .mesh import Mesh
from .process import Process, build
from .reduction import Answer, Reduction
from .refine import Blame
from .values import Worth


@dataclass(frozen=True, eq=False)
class Solved:
    """The `best` answer on a mesh, and the `hopeful` one in which every row is cheaper by its error."""

    reduction: Reduction
    errors: Errors
    best: Answer
    hopeful: Answer
    worth: Worth

    @property
    def process(self) -> Process:
        return self.reduction.process

    @property
    def mesh(self) -> Mesh:
        return self.process.mesh

    @property
    def cost(self) -> float:
        return _cost(self.mesh.model, self.best)

    @property
    def error(self) -> float:
        """The optimum is concave in the costs, so errors can raise it by no more than they can lower it."""
        if self.hopeful is self.best:
            return self.blame.total
        return max(0.0, self.cost - _cost(self.mesh.model, self.hopeful))

    @cached_property
    def blame(self) -> Blame:
        """Where the error arises."""
        grid, visits = self.mesh.grid, self.reduction.visits(self.hopeful)
        rows = self.reduction.taken(self.hopeful)
        time = visits[grid.nodes.states] * self.process.steps.length
        time *= rows[grid.nodes.states] == self.process.first[grid.nodes.states]
        time = (time / time.sum() if time.any() else np.ones(len(time))).reshape(grid.nodes.shape)
        return Blame(
            *self.errors.by_cell(rows, visits), {name: along(time, k) for k, name in enumerate(grid.axes)}
        )


def solve_on(mesh: Mesh, method: str, accuracy: float, guide: Worth | None) -> Solved:
    """Build and solve the MDP of a mesh, and again with its errors."""
    process = build(mesh, accuracy, guide)
    reduction = Reduction.of(process)
    try:
        best = reduction.solve(process.rows.cost, method)
    except mdp.ModelError as error:
        raise _endless_earnings(process) or error from None
    worth = worth_of(process, best)
    errors = Errors.of(process, best.values, worth)
    cheaper = errors.by_row()
    try:
        hopeful = reduction.solve(np.subtract(process.rows.cost, cheaper, out=cheaper), "pi")
    except (
        mdp.ModelError
    ):  # On a coarse mesh, the error of an action that can be repeated may exceed its cost.
        hopeful = best
    return Solved(reduction, errors, best, hopeful, worth)


def worth_of(process: Process, answer: Answer) -> Worth:
    """An answer's values at the nodes, and what waiting and acting cost beyond them."""
    nodes, rows = process.grid.nodes.states, process.rows
    prices = rows.transition @ answer.values
    prices += answer.costs
    prices -= answer.gain * rows.time
    waiting = process.first[nodes]
    wait: Array = prices[waiting]
    prices[waiting] = np.inf
    act = np.minimum.reduceat(prices[: process.first[nodes.stop]], waiting)
    least = np.where(process.sound[nodes], np.minimum(wait, act), np.nan)
    money = process.mesh.survey.money
    return Worth(process.grid, money, answer.gain, answer.values[nodes], wait - least, act - least)


def _cost(model: Model, answer: Answer) -> float:
    return answer.gain / model.discount_rate if model.criterion == "discounted" else answer.gain


def _endless_earnings(process: Process) -> InputError | None:
    """Name the actions that earn money in no time, if there are any."""
    grid, rows = process.grid, process.rows
    earning = rows.state[(rows.cost < 0) & (rows.time == 0)]
    states = np.unique(earning[earning < grid.nodes.states.stop])
    if not len(states):
        return None
    points, names = grid.nodes.points(states), []
    for action in grid.model.actions:
        allowed = np.flatnonzero(np.abs(action.when(points.values, False)) > 0)
        if (
            len(allowed)
            and (process.chooser.rows(action, states[allowed], points.take(allowed)).cost < 0).any()
        ):
            names.append(repr(action.name))
    return InputError(
        f"a loop of actions through {' or '.join(names)} earns money in no time, and so without limit."
        " Give one of them a `when`, a `duration` or a higher `cost`"
    )

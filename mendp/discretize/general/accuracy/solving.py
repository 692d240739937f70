"""One mesh in, its solution and a bound on its error out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendp import mdp
from mendp.discretize.general.nodes.mesh import Mesh
from mendp.discretize.general.transitions.process import Process, build, reached
from mendp.discretize.general.transitions.reduction import Answer, Reduction
from mendp.discretize.general.transitions.shortlist import Shortlist, is_worthwhile
from mendp.discretize.general.transitions.values import Worth
from mendp.models import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.general.quantity import described

from .error import Errors, along
from .refine import Blame

# The values drift less with each mesh, but unevenly.
_MORE_DRIFT = 2.0


@dataclass(frozen=True, eq=False)
class Solved:
    """The `best` answer on a mesh, and the `hopeful` one in which every row is cheaper by its error.

    `worth` has the best answer's values at the nodes. `visited` marks the states that its policy comes to.
    `drift` is the most by which a difference between two values has changed since the last mesh.
    """

    reduction: Reduction
    errors: Errors
    best: Answer
    hopeful: Answer
    worth: Worth
    visited: Array
    drift: float

    @property
    def process(self) -> Process:
        return self.reduction.process

    @property
    def mesh(self) -> Mesh:
        return self.process.mesh

    @property
    def cost(self) -> float:
        return self.worth.cost

    @property
    def error(self) -> float:
        """The optimum is concave in the costs, so errors can raise it by no more than they can lower it."""
        gap = max(0.0, self.cost - replace(self.worth, gain=self.hopeful.gain).cost)
        # Cheaper rows say nothing of errors in the chance of ending up with one gain or another.
        return max(gap, self.blame.total) if self.hopeful is self.best or self.best.several_gains else gap

    @property
    def margin(self) -> float:
        """By how much the next mesh's values may drift. It is infinite if no action is to be left out."""
        suits = is_worthwhile(self.mesh.model) and self.process.reachable.all()
        return _MORE_DRIFT * self.drift if suits else np.inf

    @cached_property
    def blame(self) -> Blame:
        """Where the error arises."""
        grid, visits = self.mesh.grid, self.reduction.visits(self.hopeful)
        rows = self.reduction.taken(self.hopeful)
        time = visits[grid.nodes.states] * self.process.steps.length
        time *= rows[grid.nodes.states] == self.process.first[grid.nodes.states]
        time = (time / time.sum() if time.any() else np.ones(len(time))).reshape(grid.nodes.shape)
        shares = {name: along(time, k) for k, name in enumerate(grid.axes)}
        return Blame(*self.errors.by_cell(rows, visits), shares, self.errors.main_switch(rows, visits))


def solve_on(mesh: Mesh, method: str, accuracy: float, guide: Worth | None, margin: float = np.inf) -> Solved:
    """Build and solve the MDP of a mesh, and again with its errors.

    The values of the `guide` are expected to be right to within `margin`, which lets actions be left out.
    """
    guess = guide.on(mesh.grid) if guide else np.zeros(1)
    process = build(mesh, accuracy, guide, Shortlist(guess, margin) if margin < np.inf else None)
    reduction = Reduction.of(process)
    try:
        best = reduction.solve(process.rows.cost, method, reduction.start_from(guide) if guide else None)
    except mdp.ModelError as error:
        raise _endless_events(process) or _endless_earnings(process) or error from None
    worth = worth_of(process, best)
    visited = reached(process.rows.transition[reduction.taken(best)], np.array([process.grid.start]))
    errors = Errors.of(process, best.values, worth, visited)
    cheaper = errors.by_row()
    np.subtract(process.rows.cost, cheaper, out=cheaper)
    try:
        hopeful = reduction.solve(cheaper, "pi", best.solution)
    except mdp.ModelError:
        # The error of an action that can be repeated exceeds its cost. Only the best policy's errors count.
        hopeful = best
    drift = max(float(np.ptp(each.values[mesh.grid.nodes.states] - guess)) for each in (best, hopeful))
    if drift > margin:
        del process, reduction, errors, best, hopeful, cheaper
        return solve_on(mesh, method, accuracy, guide)
    return Solved(reduction, errors, best, hopeful, worth, visited, drift)


def worth_of(process: Process, answer: Answer) -> Worth:
    """An answer's values at the nodes, and what waiting and acting cost beyond them."""
    nodes, rows, survey = process.grid.nodes.states, process.rows, process.mesh.survey
    waiting, end = process.first[nodes], process.first[nodes.stop]
    prices = process.prices(answer.costs, answer.gain, answer.values)
    wait = prices[waiting]
    prices[waiting] = np.inf
    act = np.minimum.reduceat(prices[:end], waiting)
    least = np.where(process.sound[nodes], np.minimum(wait, act), np.nan)
    money = survey.money, survey.least_money
    worth = Worth(process.grid, *money, answer.gain, answer.values[nodes], wait - least, act - least)

    # A free action that is best undone at once ties with waiting. Its price is that of waiting after it.
    if (ties := worth.wait + worth.act <= worth.tie(worth.known))[process.steps.length > 0].any():
        then_wait = rows.transition @ np.pad(np.nan_to_num(worth.wait), (0, process.size - nodes.stop))
        beyond = (prices + then_wait)[:end] - least[rows.state[:end]]
        beyond[beyond <= worth.tie(least[rows.state[:end]])] = np.inf
        undone = np.minimum.reduceat(np.where(then_wait[:end] > 0, beyond, np.inf), waiting)
        worth.act[ties & (undone < np.inf)] = undone[ties & (undone < np.inf)]
    return worth


def _endless_events(process: Process) -> InputError | None:
    """Name the event that happens again and again at a pole of its rate, if there is no way out."""
    grid, rows = process.grid, process.rows
    timed = np.unique(rows.state[rows.time > 0])
    stuck = process.reachable & ~reached(process.graph.T.tocsr(), timed)
    for name, layer in grid.events.items():
        if layer.event and layer.event.rate and stuck[layer.states].any():
            points = layer.points(layer.first + np.flatnonzero(stuck[layer.states]))
            where = described(points.values, 0, layer.event.rate.reads)
            return InputError(
                f"event {name!r} happens without end{where}, where its rate is infinite."
                " Add a choice that sets the clock back"
            )
    return None


def _endless_earnings(process: Process) -> InputError | None:
    """Name the actions that earn money in no time, if there are any."""
    grid, rows = process.grid, process.rows
    earning = rows.state[(rows.cost < 0) & (rows.time == 0)]
    states = np.unique(earning[earning < grid.nodes.states.stop])
    if not len(states):
        return None
    points, names = grid.nodes.points(states), []
    for action in grid.model.actions:
        allowed = np.flatnonzero(action.allowed(points.values, False))
        if len(allowed) and min(process.chooser.rows(action, states[allowed], points.take(allowed)).cost) < 0:
            names.append(repr(action.name))
    return InputError(
        f"a loop of actions through {' or '.join(names)} earns money in no time, and so without limit."
        " Give one of them a `when`, a `duration` or a higher `cost`"
    )

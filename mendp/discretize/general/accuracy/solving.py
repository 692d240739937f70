"""One mesh in, its solution and a bound on its error out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendp import mdp
from mendp.discretize.general.nodes.mesh import Mesh
from mendp.discretize.general.nodes.survey import Survey
from mendp.discretize.general.transitions.mistakes import endless_loop, refuse_mistakes
from mendp.discretize.general.transitions.process import Process, build, reached
from mendp.discretize.general.transitions.reduction import Answer, Reduction
from mendp.discretize.general.transitions.shortlist import Shortlist, is_worthwhile
from mendp.discretize.general.transitions.values import Worth
from mendp.models.formulas.pieces import Array

from .error import Errors, along
from .refine import Sources

# The values drift less with each mesh, but unevenly.
_MORE_DRIFT = 2.0
# A cost below this share of a typical amount is lost in the rounding of the others.
_SLIGHT = 1e-6
# A typical time or amount is at most so many times what the solution shows. A rare and costly failure sets
# the scales of the formulas, but not those of the best policy.
_MOST_OVER = 10.0
# The size of the values is read at about so many nodes.
_SAMPLE = 1000


@dataclass(frozen=True, eq=False)
class Solved:
    """The `best` answer on a mesh, and the `optimistic` one in which every row is cheaper by its error.

    `worth` has the best answer's values at the nodes. `visited` marks the states that its policy comes to.
    `drift` is the most by which a difference between two values has changed since the last mesh.
    """

    reduction: Reduction
    errors: Errors
    best: Answer
    optimistic: Answer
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
        gap = max(0.0, self.cost - replace(self.worth, gain=self.optimistic.gain).cost)
        # Cheaper rows say nothing of errors in the chance of ending up with one gain or another.
        return (
            max(gap, self.sources.total) if self.optimistic is self.best or self.best.several_gains else gap
        )

    @cached_property
    def typical_time(self) -> float:
        """That of the formulas, unless the best policy keeps a clock far below it."""
        grid, time = self.mesh.grid, self.mesh.survey.time
        visited = self.visited[grid.nodes.states].reshape(grid.nodes.shape)
        for k, axis in enumerate(grid.axes.values()):
            if axis.variable.endless:  # Within an instant of 0, a clock has not run.
                ran = axis.nodes[(along(visited, k) > 0) & (axis.nodes > 0) & ~np.roll(axis.thin, 1)]
                time = min(time, _MOST_OVER * float(ran[-1])) if len(ran) else time
        return time

    def in_cost(self, money: float) -> float:
        """An amount in the unit of the answer: for each typical time, or as a total."""
        return money / (self.typical_time if self.mesh.model.criterion == "average" else 1)

    @property
    def margin(self) -> float:
        """By how much the next mesh's values may drift. It is infinite if no action is to be left out."""
        suits = is_worthwhile(self.mesh.model) and self.process.reachable.all()
        return _MORE_DRIFT * self.drift if suits else np.inf

    @cached_property
    def sources(self) -> Sources:
        """Where the error arises."""
        grid, visits = self.mesh.grid, self.reduction.visits(self.optimistic)
        rows = self.reduction.taken(self.optimistic)
        time = visits[grid.nodes.states] * self.process.steps.length
        time *= rows[grid.nodes.states] == self.process.first[grid.nodes.states]
        time = (time / time.sum() if time.any() else np.ones(len(time))).reshape(grid.nodes.shape)
        shares = {name: along(time, k) for k, name in enumerate(grid.axes)}
        switch = self.errors.main_switch(rows, visits)
        return Sources(*self.errors.by_cell(rows, visits), shares, switch, self.errors.may_go_deeper)


def solve_on(mesh: Mesh, method: str, accuracy: float, guide: Worth | None, margin: float = np.inf) -> Solved:
    """Build and solve the MDP of a mesh, and again with its errors.

    The values of the `guide` are expected to be right to within `margin`, which lets actions be left out.
    """
    guess = guide.on(mesh.grid) if guide else np.zeros(1)
    process = build(mesh, accuracy, guide, Shortlist(guess, margin) if margin < np.inf else None)
    refuse_mistakes(process)
    reduction = Reduction.of(process)
    try:
        best = reduction.solve(process.rows.cost, method, reduction.start_from(guide) if guide else None)
    except mdp.ModelError as error:
        raise endless_loop(process) or error from None
    worth = worth_of(process, best)
    visited = reached(process.rows.transition[reduction.taken(best)], np.array([process.grid.start]))
    errors = Errors.of(process, best.values, worth, visited)
    cheaper = errors.by_row()
    np.subtract(process.rows.cost, cheaper, out=cheaper)
    try:
        optimistic = reduction.solve(cheaper, "pi", best.solution)
    except mdp.ModelError:
        # The error of an action that can be repeated exceeds its cost. Only the best policy's errors count.
        optimistic = best
    drift = max(float(np.ptp(each.values[mesh.grid.nodes.states] - guess)) for each in (best, optimistic))
    if drift > margin:
        del process, reduction, errors, best, optimistic, cheaper
        return solve_on(mesh, method, accuracy, guide)
    return Solved(reduction, errors, best, optimistic, worth, visited, drift)


def worth_of(process: Process, answer: Answer) -> Worth:
    """An answer's values at the nodes, and what waiting and acting cost beyond them."""
    nodes, rows = process.grid.nodes.states, process.rows
    waiting, end = process.first[nodes], process.first[nodes.stop]
    prices = process.prices(answer.costs, answer.gain, answer.values)
    wait = prices[waiting]
    prices[waiting] = np.inf
    act = prices[process.cheapest(prices)[nodes]]
    least = np.where(process.solvable[nodes], np.minimum(wait, act), np.nan)
    money = _money(process.mesh.survey, answer.values[nodes])
    worth = Worth(process.grid, *money, answer.gain, answer.values[nodes], wait - least, act - least)

    # A free action that is best undone at once ties with waiting. Its price is that of waiting after it.
    if (ties := worth.wait + worth.act <= worth.tie(worth.known))[process.steps.length > 0].any():
        then_wait = rows.transition @ np.pad(np.nan_to_num(worth.wait), (0, process.size - nodes.stop))
        beyond = (prices + then_wait)[:end] - least[rows.state[:end]]
        beyond[beyond <= worth.tie(least[rows.state[:end]])] = np.inf
        undone = np.minimum.reduceat(np.where(then_wait[:end] > 0, beyond, np.inf), waiting)
        worth.act[ties & (undone < np.inf)] = undone[ties & (undone < np.inf)]
    return worth


def _money(survey: Survey, values: Array) -> tuple[float, float]:
    """A typical amount of money, and the least cost of a choice that is not lost beside it."""
    sizes = np.abs(values[:: 1 + len(values) // _SAMPLE])
    sizes = sizes[sizes > _SLIGHT * survey.least_cost(survey.money)]
    money = min(survey.money, _MOST_OVER * float(np.median(sizes))) if len(sizes) else survey.money
    return money, survey.least_cost(money, above=_SLIGHT * money)

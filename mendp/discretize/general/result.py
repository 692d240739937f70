"""What solving a general model gives."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mendp.display import Block, Shown, figure, noted
from mendp.models.formulas.pieces import Array
from mendp.models.general import Model
from mendp.models.general.quantity import described

from . import words
from .policy import GeneralPolicy
from .process import reached
from .solving import Solved, worth_of
from .structure import Sample, Statement, samples, statements
from .thresholds import Threshold, thresholds
from .values import Worth

# However small the error, gaps within this share of a typical cost are ties.
_LEAST_SLACK = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class GeneralResult(Shown):
    """The best policy for a `Model`, as `solve` returns it.

    Attributes
    ----------
    problem, policy, method
        The model, its best `GeneralPolicy`, and the method that solved the MDP.
    cost
        Per unit time in the long run, or else the total from the starting state.
    error
        The most by which `cost` differs from the optimum in continuous time, grid and range included.
    states
        The size of the last MDP.
    notes
        What a reader must know before acting on it.
    reachable, visited
        For each combination of `nodes`, whether any policy can get there, and whether the best one does.

    Examples
    --------
    >>> from mendp import Model, solve
    >>> failure, renewal = {"rate": "2 * age", "cost": 1}, {"cost": 4, "set": {"age": 0}}
    >>> result = solve(Model({"age": "clock"}, {"failure": failure}, {"replace": renewal}))
    >>> abs(result.cost - 4) <= result.error, result.sentences
    (True, ['replace when age is above 2'])
    >>> result.structure
    [Statement(choice='replace', direction='above', variable='age')]
    """

    problem: Model
    policy: GeneralPolicy
    cost: float
    error: float
    method: str
    states: int
    notes: tuple[str, ...]
    reachable: Array
    visited: Array
    _hopeful: GeneralPolicy

    @property
    def criterion(self) -> str:
        """One of "average", "discounted" and "horizon"."""
        return self.problem.criterion

    @property
    def nodes(self) -> dict[str, Array]:
        """The last grid's nodes of each variable."""
        return {name: axis.nodes for name, axis in self.policy.worth.grid.axes.items()}

    @cached_property
    def structure(self) -> list[Statement]:
        """The statements that hold at the states which can be reached. Gaps within the error count as ties."""
        money, time = self.policy.worth.money, self.policy.typical_time
        size = max(abs(self.cost), money / time if self.criterion == "average" else money)
        slack = money * max(self.error / size, _LEAST_SLACK)
        return [
            each for sample in self._samples for each in statements(sample, self.policy, self._hopeful, slack)
        ]

    @cached_property
    def thresholds(self) -> list[Threshold]:
        """For each choice that is ever taken, where: along one variable, at a few values of the others."""
        used = self.visited.ravel()
        return [
            each for sample in self._samples for each in thresholds(sample, self.policy, self.structure, used)
        ]

    @property
    def sentences(self) -> list[str]:
        """The policy in words."""
        return words.sentences(self.problem, self.structure, self.thresholds)

    @property
    def cost_in_words(self) -> str:
        """The cost with its unit and its error."""
        model, units = self.problem, self.problem.units
        error = f"to within {figure(self.error * 1.05, 2)}"
        if self.criterion == "average":
            return f"cost {units.rate(self.cost)}, {error}"
        until = f" up to time {units.span(model.horizon)}" if model.horizon else ""
        return f"{'discounted' if model.discount_rate else 'total'} cost {units.amount(self.cost)}{until}, {error}"

    @cached_property
    def _samples(self) -> list[Sample]:
        return list(samples(self.policy, self.reachable.ravel()))

    def __str__(self) -> str:
        return "; ".join([*self.sentences, self.cost_in_words])

    def blocks(self) -> list[Block]:
        rows = [
            (each.choice, ", ".join(f"{name} = {figure(x, words.DIGITS)}" for name, x in each.at.items()),
             f"{each.variable} is {words.bands(self.problem, each.variable, each.bands)}" if each.bands else "never")
            for each in self.thresholds if each.at
        ]  # fmt: skip
        limits: list[Block] = [(("choice", "where", "is taken when"), rows)] if rows else []
        summary = "\n".join([*self.sentences, self.cost_in_words])
        return [summary, *limits, f"Solved by {self.method} on {self.states:,} states.", *noted(self.notes)]

    def _json(self) -> dict[str, Any]:
        return {
            "cost": self.cost,
            "error": self.error,
            "policy": "; ".join(self.sentences),
            "structure": [each._asdict() for each in self.structure],
            "thresholds": [each._asdict() for each in self.thresholds],
            **{key: getattr(self, key) for key in ("criterion", "method", "states", "notes")},
        }


def result_of(solved: Solved, error: float, method: str) -> GeneralResult:
    """The result, which keeps the values at the nodes but none of the rows."""
    process, grid = solved.process, solved.mesh.grid

    def policy(worth: Worth) -> GeneralPolicy:
        chooser = replace(process.chooser, guide=worth)
        return GeneralPolicy(worth, solved.mesh.survey.time, chooser, process.steps.length)

    taken = np.maximum(solved.reduction.taken(solved.best), 0)
    visited = reached(process.rows.transition[taken], np.array([grid.start]))
    notes = _held(solved, np.flatnonzero(visited & process.rows.held[taken]), taken)
    reachable, visited = (
        each[grid.nodes.states].reshape(grid.nodes.shape) for each in (process.reachable, visited)
    )
    best, hopeful = policy(solved.worth), policy(worth_of(process, solved.hopeful))
    cost = solved.cost + 0.0
    return GeneralResult(
        grid.model, best, cost, error, method, process.size, notes, reachable, visited, hopeful
    )


def _held(solved: Solved, states: Array, taken: Array) -> tuple[str, ...]:
    """A note for each choice by which the best policy sets a variable beyond its range."""
    process, grid, notes = solved.process, solved.mesh.grid, {}
    chooser = replace(process.chooser, guide=solved.worth)
    shown = np.zeros(process.size)
    shown[states] = 1
    for layer in (grid.nodes, *grid.events.values()):
        own = np.arange(layer.first, layer.states.stop)
        if layer.event and layer.event.draws and shown.any():  # The rows are those of what the draws show.
            own = own[process.rows.transition[taken[own]] @ shown > 0]
        else:
            own = own[shown[own] > 0]
        if not len(own):
            continue
        points = layer.points(own[:: 1 + len(own) // _LOOKED_AT])
        points = chooser.seen(layer.event, points).points if layer.event else points
        choices = layer.event.choices if layer.event else grid.model.actions
        best = chooser.cheapest(choices, points)
        for number in np.unique(best):
            drawn = chooser.unseen(choices[number], points.take(np.flatnonzero(best == number))).points
            for name, held in chooser.effect(choices[number], drawn).held.items():
                if held.any():
                    where = described(drawn.values, int(np.argmax(held)), choices[number].set[name].reads)
                    notes[choices[number].label, name] = (
                        f"Under the best policy, {choices[number].label} can set {name} beyond its range, as{where or ' always'},"
                        " and it is then held at the edge. If that is not meant, widen the range or add a `when`."
                    )
    return tuple(notes.values())


_LOOKED_AT = 500

"""Readings that may be wrong: the model with hidden states, and plans for it.

Its states are the grades at each age, and last a new unit. Its observations are the readings, and last the
news that the unit was replaced. Ages need no observation, since they follow from the waits.
"""

import copy
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import block_diag

from mendp import mdp
from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.inspected import Decision, Plan

from .forward import FAILURE, UPTIME
from .grades import GradeGrid
from .grid import Passage
from .steps import Steps, steps

_MAX_STATES = 30_000


def last_age(grid: GradeGrid, share: float) -> float:
    """The age beyond which units cause no more than this share of the cost, so ageing may stop there."""
    unit, forward = grid.unit, grid.forward
    working, uptime = forward.from_new[:, :FAILURE].sum(axis=1), forward.from_new[:, UPTIME]
    left = np.maximum(working, 1 - uptime / uptime[-1])
    small = share * unit.replace / (unit.replace + unit.replace_failed + unit.inspect)
    return float(forward.ages[np.argmax(left <= max(small, left[-1]))])


def shortest_step(grid: GradeGrid, oldest: float) -> float:
    """The step of the finest lattice of ages that is not too large."""
    return oldest / (_MAX_STATES // grid.grades - 2) if grid.ageing else 0.0


class Lattice:
    """The hidden models whose ages are the multiples of `step`, up to the `oldest`.

    A wait before an inspection must be a whole number of steps, so that no unit falls between two ages.
    """

    def __init__(self, grid: GradeGrid, step: float, oldest: float) -> None:
        if step < (shortest := shortest_step(grid, oldest)):
            raise InputError(
                "with ageing and readings that may be wrong, so many inspections in one life cannot be"
                f" followed: `every` must be above {shortest:.2g}"
            )
        self.grid, self.step = copy.copy(grid), step
        if grid.ageing:
            self.grid.nodes = step * np.arange(math.ceil(oldest / step) + 1)
        self._states = np.append(np.arange(self.grid.size), 0)
        self._passages: dict[float, Passage] = {}
        self._last: tuple[dict[Decision, int], mdp.POMDP] | None = None

    def model(self, decisions: Sequence[Decision]) -> "mdp.POMDP":
        """The model whose actions are these decisions."""
        unit, count = self.grid.unit, len(self._states)
        taken = [*map(self._steps, decisions)]
        costs = np.transpose([step.cost for step in taken])
        costs[-1, [wait == 0 for wait, _ in decisions]] = math.inf
        return mdp.POMDP(
            [
                sparse.hstack([step.found, sparse.csr_array(step.renewal[:, None])], format="csr")
                for step in taken
            ],
            block_diag(np.repeat(unit.readings, len(self.grid.nodes), axis=0), 1),
            costs,
            start=np.eye(1, count, count - 1)[0],
            duration=np.transpose([step.duration for step in taken]),
            discount_rate=unit.discount_rate,
        )

    def cost(self, plan: Plan) -> float:
        """The exact cost of a plan."""
        taken = [*map(Decision, plan.waits.tolist(), plan.replaces.tolist())]
        number = {decision: place for place, decision in enumerate(sorted(set(taken)))}
        if self._last is None or self._last[0] != number:
            self._last = number, self.model([*number])
        return _renewing(self._last[1], [number[each] for each in taken], plan.successors).cost

    def _steps(self, decision: Decision) -> Steps:
        waits, replaces = (np.full(len(self._states), each) for each in decision)
        if decision.wait not in self._passages:
            self._passages[decision.wait] = self.grid.passage(self._states, waits)
        return steps(self.grid.unit, self._passages[decision.wait], waits, replaces)


def read_plan(plan: "mdp.Plan", decisions: Sequence[Decision]) -> tuple[Plan, float]:
    """The engine's plan in waits and readings, and its cost.

    The engine may treat one unit otherwise than the next. Each is given the best of those treatments.
    """

    def starting_at(node: int) -> "mdp.Plan":
        order = np.arange(len(plan.actions))
        order[[0, node]] = node, 0
        # A reading that cannot occur leaves the plan where it is.
        onward = np.where(plan.successors < 0, np.arange(len(order))[:, None], plan.successors)[order]
        return _renewing(plan.model, plan.actions[order], order[onward[:, :-1]])

    best = min(map(starting_at, {0, *plan.successors[:, -1].tolist()} - {-1}), key=lambda each: each.cost)
    waits, replaces = (np.array(column)[best.actions] for column in zip(*decisions, strict=True))
    return Plan(waits, replaces, best.successors[:, :-1]), best.cost


def _renewing(model: "mdp.POMDP", actions: ArrayLike, successors: Array) -> "mdp.Plan":
    """The plan that goes back to node 0 with each new unit."""
    return mdp.Plan(model, actions, np.pad(successors, ((0, 0), (0, 1))))

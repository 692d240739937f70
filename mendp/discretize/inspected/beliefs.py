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
from .steps import steps

_MAX_STATES = 30_000
# Combinations of a state, a wait, a next state and a reading. The engine takes no more.
_MAX_OUTCOMES = 20_000_000


def last_age(grid: GradeGrid, share: float) -> float:
    """The age beyond which units cause no more than this share of the cost, so ageing may stop there."""
    unit, forward = grid.unit, grid.forward
    working, uptime = forward.from_new[:, :FAILURE].sum(axis=1), forward.from_new[:, UPTIME]
    left = np.maximum(working, 1 - uptime / uptime[-1])
    small = share * unit.replace / (unit.replace + unit.replace_failed + unit.inspect)
    return float(forward.ages[np.argmax(left <= max(small, left[-1]))])


def most_states(grid: GradeGrid, waits: int = 1) -> int:
    """How many states a model may have, if it has so many waits, each with both of its endings."""
    outcomes = grid.grades * len(grid.unit.reading_names) + 4
    return min(_MAX_STATES, _MAX_OUTCOMES // (waits * outcomes))


def fits(grid: GradeGrid, step: float, oldest: float, waits: int = 1) -> bool:
    """Whether the model with ages at this step, and so many waits, is within the limits."""
    return grid.grades * (oldest / step + 2 if grid.ageing else 1) < most_states(grid, waits)


class Lattice:
    """The hidden models whose ages are the multiples of `step`, up to the `oldest`.

    A wait before an inspection must be a whole number of steps, so that no unit falls between two ages.
    """

    def __init__(self, grid: GradeGrid, step: float, oldest: float) -> None:
        if not fits(grid, step, oldest):
            shortest = grid.unit.units.span(oldest / (most_states(grid) // grid.grades - 3), 2)
            raise InputError(
                "with ageing and readings that may be wrong, so many inspections in one life cannot be"
                f" followed: `every` must be above {shortest}"
            )
        self.grid, self.step = copy.copy(grid), step
        if grid.ageing:
            self.grid.nodes = step * np.arange(math.ceil(oldest / step) + 1)
        self._states = np.append(np.arange(self.grid.size), 0)
        self._last: tuple[dict[Decision, int], mdp.POMDP] | None = None

    def model(self, decisions: Sequence[Decision]) -> "mdp.POMDP":
        """The model whose actions are these decisions."""
        unit, count = self.grid.unit, len(self._states)
        waits, replaces = map(np.array, zip(*decisions, strict=True))
        different, which = np.unique(waits, return_inverse=True)
        passage = self.grid.passage(np.tile(self._states, len(different)), np.repeat(different, count))
        rows = (count * which[:, None] + np.arange(count)).ravel()
        passage = Passage(*(column[rows] for column in passage))
        taken = steps(unit, passage, np.repeat(waits, count), np.repeat(replaces, count))
        moves = sparse.hstack([taken.found, sparse.csr_array(taken.renewal[:, None])], format="csr")
        costs = taken.cost.reshape(-1, count).T
        costs[-1, waits == 0] = math.inf  # A new unit must be given some time.
        return mdp.POMDP(
            [moves[first : first + count] for first in range(0, len(rows), count)],
            block_diag(np.repeat(unit.readings, len(self.grid.nodes), axis=0), 1),
            costs,
            start=np.eye(1, count, count - 1)[0],
            duration=taken.duration.reshape(-1, count).T,
            discount_rate=unit.discount_rate,
        )

    def costs(self, *plans: Plan) -> list[float]:
        """The exact cost of each plan. They share one model, which is kept for the next call."""
        taken = [[*map(Decision, plan.waits.tolist(), plan.replaces.tolist())] for plan in plans]
        needed = {decision for decisions in taken for decision in decisions}
        if self._last is None or not needed <= self._last[0].keys():
            number = {decision: place for place, decision in enumerate(sorted(needed))}
            self._last = number, self.model([*number])
        number, model = self._last
        return [
            _renewing(model, [number[each] for each in decisions], plan.successors).cost
            for plan, decisions in zip(plans, taken, strict=True)
        ]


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

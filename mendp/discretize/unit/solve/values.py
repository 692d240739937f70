"""The engine's solution of a process, as the Q-value of every action."""

import math
from functools import cached_property

import numpy as np

from mendp import mdp
from mendp.discretize.unit.cells.rates import COST, DURATION
from mendp.discretize.unit.grid import corners
from mendp.discretize.unit.process import ONWARD, PURCHASE, TARGET, Process
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import NOISE

from .crossings import GAP_ROUNDING, across_break


class Values:
    """A solved process. For each block of states, `q` has the Q-values and the rounding in them.

    `residual` is by how much the method missed the equation of the purchase state, whose value is 0.
    """

    def __init__(self, process: Process, method: str) -> None:
        self.process, self.solution = process, mdp.solve(process.model, method=method, reference=PURCHASE)
        self.gain, self.bias = float(self.solution.gain[PURCHASE]), self.solution.bias
        self.ages, self.corners = process.steps.ages, set(corners(process.unit).tolist())
        self.at_break = np.append(across_break(self.ages), False)
        self.q = [self._q_values(table) for table in process.actions]
        tail = process.steps.tail
        if np.any(tail.totals[COST, tail.endless] / self.ages[-1] <= self.gain + NOISE * abs(self.gain)):
            self.q = [(value, noise + self._drift(block)) for block, (value, noise) in enumerate(self.q)]

    @cached_property
    def purchases(self) -> tuple[Array, Array]:
        return self._q_values(self.process.purchases)

    @property
    def residual(self) -> float:
        return abs(float(self.purchases[0].min()))

    def _drift(self, block: int) -> Array:
        """The further rounding by node where a unit may stay for ever, so that no renewal anchors its value.

        It adds up over the unit's age. A young unit may also inherit that of the oldest ages, which shows
        as a value that is not the least of its Q-values.
        """
        count = len(self.ages)
        missed = self.bias[1 + block * count :][:count] - self.q[block][0].min(axis=0)
        return GAP_ROUNDING * abs(self.gain) * self.ages + 2 * np.abs(missed)

    @np.errstate(over="ignore", invalid="ignore")  # a barred action has infinite terms
    def _q_values(self, table: Array) -> tuple[Array, Array]:
        cost, time = table[COST], self.gain * table[DURATION]
        later = table[ONWARD] * self.bias[table[TARGET].astype(int)]
        value, size = cost - time + later, np.abs(cost) + np.abs(time) + np.abs(later)
        usable = np.isfinite(value)
        return np.where(usable, value, math.inf), np.where(usable, GAP_ROUNDING * size, 0)

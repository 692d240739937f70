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
            # Where a unit stays for ever no renewal anchors its value, so rounding adds up over its age.
            # A young unit may inherit that of the oldest ages too, which the engine leaves unresolved.
            drift = GAP_ROUNDING * abs(self.gain) * self.ages
            self.q = [(value, noise + drift + 2 * self._missed(i)) for i, (value, noise) in enumerate(self.q)]

    @cached_property
    def purchases(self) -> tuple[Array, Array]:
        """The Q-values of buying at each age. What the method missed between two ages is noise in them."""
        (value, noise), process = self._q_values(self.process.purchases), self.process
        if len(process.offered) > 1:
            noise += sum(self._missed(phase)[process.offered].sum() for phase in range(len(process.phases)))
        return value, noise

    @property
    def residual(self) -> float:
        return abs(float(self.purchases[0].min()))

    def _missed(self, block: int) -> Array:
        """By node, how much further than rounding the engine's value is from the least Q-value."""
        count, (value, noise) = len(self.ages), self.q[block]
        least = value.argmin(axis=0), np.arange(count)
        return np.maximum(np.abs(self.bias[1 + block * count :][:count] - value[least]) - noise[least], 0)

    @np.errstate(over="ignore", invalid="ignore")  # a barred action has infinite terms
    def _q_values(self, table: Array) -> tuple[Array, Array]:
        cost, time = table[COST], self.gain * table[DURATION]
        later = table[ONWARD] * self.bias[table[TARGET].astype(int)]
        value, size = cost - time + later, np.abs(cost) + np.abs(time) + np.abs(later)
        usable = np.isfinite(value)
        return np.where(usable, value, math.inf), np.where(usable, GAP_ROUNDING * size, 0)

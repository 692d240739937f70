"""One cycle as a stopping problem: the MDP, and how an age is read from its solution."""

import math
from dataclasses import dataclass

import numpy as np

from mendp import mdp
from mendp.discretize.unit.cells.rates import DECAY
from mendp.discretize.unit.grid import corners
from mendp.discretize.unit.solve import crossings
from mendp.discretize.unit.solve.crossings import GAP_ROUNDING, Gap, Switch, centroids, changes, near_misses
from mendp.models.formulas.pieces import Array

from .moments import ForwardPass

Weights = tuple[float, float]
"""Of the mean and of the variance."""


def stopping_model(moments: ForwardPass, weights: Weights, centre: float, may_stop: Array) -> mdp.MDP:
    """State 0 starts a cycle and is the only one to take time, so the gain is the loss of one cycle.

    Each node has action 0, keep, and where it `may_stop` action 1.
    """
    stop, fail = moments.losses(weights, centre)
    # Where running on has no finite loss, any loss that is worse than every stop serves as well.
    fail = np.where(np.isfinite(fail), fail, 4 * np.abs(stop).max())
    count, decay = len(stop), np.append(moments.steps.cells[DECAY, 0], math.inf)
    nodes, stopping = 1 + np.arange(count), 1 + np.flatnonzero(may_stop)
    state = np.concatenate([[0], nodes, stopping])
    onward = np.concatenate([[1], np.exp(-decay), np.zeros(len(stopping))])
    ended = np.concatenate([[0], -np.expm1(-decay), np.ones(len(stopping))])
    columns = np.column_stack([np.zeros_like(state), np.minimum(state + 1, count)]).ravel()
    transition = (np.column_stack([ended, onward]).ravel(), columns, 2 * np.arange(len(state) + 1))
    return mdp.MDP(state, np.concatenate([[0], fail, stop[may_stop]]), transition, 1.0 * (state == 0))


@dataclass(frozen=True)
class Margins:
    """By cell, the cost per unit time of stopping at its end and not at its start, and its rounding."""

    moments: ForwardPass
    margin: Array
    noise: Array
    centroids: Array

    @staticmethod
    def of(moments: ForwardPass, weights: Weights) -> "Margins":
        (change, size), decay = moments.changes(weights), moments.steps.cells[DECAY, 0]
        time = np.diff(moments.ages) * np.where(decay > 0, -np.expm1(-decay) / decay, 1)
        return Margins(moments, change / time, GAP_ROUNDING * size / time, centroids(moments.ages, decay))

    def minima(self) -> list[Switch]:
        """Where stopping one cell later turns from better to worse."""
        ages, margin = self.moments.ages, self.margin
        exact, width = set(corners(self.moments.unit).tolist()), np.diff(ages)
        wide, switches, gap = ~crossings.across_break(ages), [], Gap(margin, self.noise)
        for left, right in changes(gap.signs)[1]:
            if margin[left] > 0:
                continue
            if wide[left] and wide[right]:
                cells = [cell for cell in range(left, right + 1) if wide[cell]]
                switches.append(crossings.zero_of_means(ages, self.centroids, gap, cells, exact))
            else:  # the loss jumps at a break, and its lower side is the minimum
                node = right if wide[left] else left + 1
                switches.append(
                    Switch(float(ages[node]), float(width[node - 1 : node + 1].max()), on_node=True)
                )
        return switches

    def suspects(self) -> Array:
        """The cells that may hide a minimum."""
        dips = np.concatenate([near_misses(self.centroids, s * self.margin, self.noise) for s in (1, -1)])
        return np.concatenate([dips, dips + 1])

    def minimum_beside(self, age: float) -> float:
        """The minimum that lies downhill of `age`: a margin's zero, a break, the first node or never."""
        ages = self.moments.ages
        clear = np.flatnonzero((np.abs(self.margin) > self.noise) & (ages[1:] > age))
        if not len(clear):  # a tie keeps the unit
            return math.inf
        cell, zeros = clear[0], [switch.age for switch in self.minima()]
        if self.margin[cell] > 0:
            return max((zero for zero in zeros if zero < ages[cell + 1]), default=float(ages[0]))
        return min((zero for zero in zeros if zero > ages[cell]), default=math.inf)

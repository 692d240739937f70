"""Evaluating a policy exactly, by reducing its chain to the cut states and eliminating those.

Probabilities are only added, multiplied and divided, as in the algorithm of Grassmann, Taksar and Heyman,
so a chance of 1e-200 keeps all its digits.
"""

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.structure.order import Order
from mendp.mdp.system import System

UNICHAIN, MULTICHAIN, ZENO = range(3)  # A Zeno chain has a recurrent class in which no time passes.
LEAST_CHANCE = 1e-280  # What can happen must not underflow into what cannot; its inverse must leave room.
# A set of states is metastable if it holds the process for this many steps. A value that sums so many has
# only seven digits left for one of them.
METASTABLE = 1e9
COST, TIME, SIZE, OUTFLOW, GAIN = range(5)


class Elimination:
    """Evaluates policies of an ordered system on its cut states."""

    def __init__(self, order: Order) -> None:
        self.states, k = order
        self.mass = np.zeros(len(self.states))
        self.tables, self.totals, self.sequence = np.empty((3, k, k)), np.empty((5, k)), np.empty(k, np.int64)

    def __call__(
        self, system: System, policy: np.ndarray, relative: np.ndarray, size: np.ndarray
    ) -> tuple[int, float, int]:
        """Fill in values and sizes. Returns the kind of chain, and its best class's gain and one state."""
        _reduce(system, policy, self.states, self.mass, self.tables, self.totals)
        return _eliminate(system.rate, self.states, self.tables, self.totals, self.sequence, relative, size)

    def is_metastable(self, system: System) -> bool:
        """Whether the last policy all but never leaves some states, so that their values are huge.

        The values are measured from the reference, so a long stay there is harmless if it ends everything.
        """
        if len(self.sequence) == 1:
            return False
        kept, gone = self.sequence[0], self.sequence[1:]
        if self.totals[OUTFLOW, kept] <= system.rate * self.totals[TIME, kept]:
            gone = gone[gone != 0]
        stays = self.totals[TIME, gone] / METASTABLE > self.totals[OUTFLOW, gone] * system.time.max()
        return bool(stays.any())

    def gain_size(self) -> float:
        """The last policy's gain if none of its costs were negative."""
        return float(self.totals[SIZE, self.sequence[0]] / self.totals[TIME, self.sequence[0]])


@kernel
def _reduce(
    system: System,
    policy: np.ndarray,
    states: np.ndarray,
    mass: np.ndarray,
    tables: np.ndarray,
    totals: np.ndarray,
) -> None:
    """From each cut state, the cost and time until the next one, and the chance of each being next."""
    _, cost, time, indptr, indices, data, factor, rate = system
    k = totals.shape[1]
    for origin in range(k):
        spent = elapsed = size = 0.0
        state, place, visits, waiting = states[origin], k, 1.0, 0
        while True:
            row = policy[state]
            leaving = 0.0
            for entry in range(indptr[row], indptr[row + 1]):
                if indices[entry] != state:
                    leaving += data[entry]
            if place > k:
                visits *= 1 / (factor * leaving + rate * time[row])
            spent += visits * cost[row]
            size += visits * abs(cost[row])
            elapsed += visits * time[row]
            for entry in range(indptr[row], indptr[row + 1]):
                if indices[entry] != state and data[entry] > 0:
                    waiting += mass[indices[entry]] == 0
                    mass[indices[entry]] += max(visits * (factor * data[entry]), LEAST_CHANCE)
            if place < len(states) and mass[states[place]] == 0:
                at_cut = 0
                for target in range(k):
                    at_cut += mass[states[target]] > 0
                if waiting == at_cut:  # The policy reaches no later state.
                    break
            while place < len(states) and mass[states[place]] == 0:
                place += 1
            if place == len(states):
                break
            waiting -= 1
            state = states[place]
            visits, mass[state] = mass[state], 0.0
            place += 1
        totals[COST, origin], totals[TIME, origin], totals[SIZE, origin] = spent, elapsed, size
        for target in range(k):
            tables[0, origin, target], mass[states[target]] = mass[states[target]], 0.0


@kernel
def _eliminate(
    rate: float,
    states: np.ndarray,
    tables: np.ndarray,
    totals: np.ndarray,
    sequence: np.ndarray,
    relative: np.ndarray,
    size: np.ndarray,
) -> tuple[int, float, int]:
    """Eliminate the state that is soonest left, again and again, then recover all differences of values."""
    k = len(sequence)
    chance, difference, spread = tables[0], tables[1], tables[2]
    for i in range(k):
        sequence[i] = i
    left = k
    while left > 1:
        pivot, shortest = -1, np.inf
        for a in range(left):
            i = sequence[a]
            outflow = rate * totals[TIME, i]
            for b in range(left):
                if b != a:
                    outflow += chance[i, sequence[b]]
            totals[OUTFLOW, i] = outflow
            if outflow > 0 and totals[TIME, i] / outflow <= shortest:
                pivot, shortest = a, totals[TIME, i] / outflow
        if pivot < 0:
            break
        left -= 1
        gone = sequence[pivot]
        sequence[pivot], sequence[left] = sequence[left], gone
        for a in range(left):
            i = sequence[a]
            if chance[i, gone] > 0:
                visits = chance[i, gone] / totals[OUTFLOW, gone]
                for total in range(OUTFLOW):
                    totals[total, i] += visits * totals[total, gone]
                for b in range(left):
                    if chance[gone, sequence[b]] > 0:
                        chance[i, sequence[b]] += max(visits * chance[gone, sequence[b]], LEAST_CHANCE)

    best = sequence[0]
    for a in range(left):  # Each state left stands for a recurrent class.
        i = sequence[a]
        if totals[TIME, i] == 0:
            return ZENO, 0.0, states[i]
        totals[GAIN, i] = totals[COST, i] / totals[TIME, i]
        if totals[GAIN, i] < totals[GAIN, best]:
            best = i
    if left > 1:
        return MULTICHAIN, totals[GAIN, best], states[best]

    difference[best, best] = spread[best, best] = 0.0
    for a in range(1, k):
        i = sequence[a]
        flow = rate * totals[COST, i]
        for b in range(a):
            j = sequence[b]
            flow += chance[i, j] * totals[GAIN, j]
            gap = totals[COST, i] - totals[TIME, i] * totals[GAIN, j]
            terms = totals[SIZE, i] + totals[TIME, i] * abs(totals[GAIN, j])
            for c in range(a):
                gap -= chance[i, sequence[c]] * difference[j, sequence[c]]
                terms += chance[i, sequence[c]] * spread[j, sequence[c]]
            difference[i, j] = gap / totals[OUTFLOW, i]
            difference[j, i] = 0.0 - difference[i, j]
            spread[i, j] = spread[j, i] = terms / totals[OUTFLOW, i]
        totals[GAIN, i] = flow / totals[OUTFLOW, i] if rate > 0 else totals[GAIN, best]
        difference[i, i] = spread[i, i] = 0.0
    for i in range(k):
        relative[states[i]], size[states[i]] = difference[i, 0], spread[i, 0]
    return UNICHAIN, totals[GAIN, 0], states[best]

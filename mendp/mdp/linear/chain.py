"""A policy's equations for a correction to its values, laid out in the order in which they are solved.

With `x` the correction to the values and `g` that to the gain, the equation of each state is

    x = residual - g * time + P x.

It has been divided by the chance of leaving the state, so `P` is the jump chain, and its rows sum to
`1 - rate * time`. A state that is never left keeps its move to itself. States are named by their places.
"""

from typing import NamedTuple

import numpy as np

from mendp.mdp.compiled.kernels import kernel, prefetch
from mendp.mdp.system import INDEX, System

OVERHEAD = 5000  # Multiplications that take as long as Python does to call a sweep.
AHEAD = 6  # Rows are asked of memory this many states before they are read.


class Correction(NamedTuple):
    """What to add to the gain and, by state, to the values."""

    gain: float
    values: np.ndarray
    left: float = 0.0  # The share of the residual that remains.
    sweeps: int = 0


class Chain(NamedTuple):
    """`P` as CSR arrays with room to spare, so that one chain serves every policy of a system."""

    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray
    residual: np.ndarray
    time: np.ndarray
    place: np.ndarray  # Of each state.

    @classmethod
    def room_for(cls, system: System) -> "Chain":
        n = system.n_states
        most = len(system.data) + n  # Memory that is never written costs nothing.
        rows = np.zeros(n + 1, INDEX), np.empty(most, INDEX), np.empty(most)
        return cls(*rows, np.empty(n), np.empty(n), np.empty(n, INDEX))

    @property
    def n_entries(self) -> int:
        return int(self.indptr[-1])

    @property
    def sweep_work(self) -> int:
        """In multiplications."""
        return self.n_entries + len(self.time) + OVERHEAD


@kernel
def arrange(
    system: System,
    policy: np.ndarray,
    states: np.ndarray,
    gain: float,
    relative: np.ndarray,
    noise: float,
    chain: Chain,
) -> None:
    """Fill `chain` with the policy's rows in the order of `states`, and their residuals.

    A residual within the share `noise` of its terms becomes 0.
    """
    _, cost, time, indptr, indices, data, factor, rate = system
    own_indptr, own_indices, own_data, residual, own_time, place = chain
    for i in range(len(states)):
        place[states[i]] = i
    end = np.uint64(0)
    for i in range(len(states)):
        if i + 2 * AHEAD < len(states):
            far, near = policy[states[i + 2 * AHEAD]], indptr[policy[states[i + AHEAD]]]
            prefetch(indptr, far), prefetch(cost, far), prefetch(time, far)
            prefetch(indices, near), prefetch(data, near), prefetch(data, near + 7)
        state, start = states[i], end
        row, own = policy[state], relative[state]
        change = moving = 0.0
        for entry in range(indptr[row], indptr[row + 1]):
            target, chance = indices[entry], factor * data[entry]
            if target != state and chance > 0:
                change += chance * (relative[target] - own)
                moving += chance
                own_indices[end], own_data[end] = place[target], chance
                end += np.uint64(1)
        leaving = moving + rate * time[row]
        if leaving == 0:
            own_indices[end], own_data[end], leaving = i, 1.0, 1.0
            end += np.uint64(1)
        visits = 1 / leaving
        for entry in range(start, end):
            own_data[entry] *= visits
        advantage = cost[row] - time[row] * (gain + rate * own) + change
        size = abs(cost[row]) + time[row] * abs(gain) + (moving + rate * time[row]) * abs(own)
        residual[i] = advantage * visits if abs(advantage) > noise * size else 0.0
        own_time[i], own_indptr[i + 1] = time[row] * visits, end

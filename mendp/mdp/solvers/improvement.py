"""Improving a policy in Gauss-Seidel sweeps, which skip the rows that cannot win.

In such a sweep each state sees the improvements of the states before it, so that in the right order a whole
life is planned anew at once. In the wrong order it is worse than Howard's step: a state that has just
improved lures all the others, and a threshold moves by one state for each policy. So a long search takes
turns.
"""

from typing import NamedTuple

import numpy as np

from mendp.mdp.arrays import SINGLE_SUM_TOLERANCE
from mendp.mdp.compiled.kernels import kernel, prefetch
from mendp.mdp.linear.chain import AHEAD
from mendp.mdp.system import ACCUMULATED_ROUNDING, EPSILON, TIE, System

SKIP_FROM = 24  # Probabilities for each state. With fewer, skipping rows saves less than it costs.
WORK = 2  # Of a sweep, in multiplications for each probability.
MAX_PAIRS = 15  # Of further sweeps, there and back, for one policy.
MANY = 1 / 64  # A sweep that changes the rows of this share of the states may be followed by others,
SHRINK = 0.8  # and they go on while each pair changes at most this share of what the last did.
TRUST = 6  # Policies, after which every other one is improved by Howard's step.


class Sweep(NamedTuple):
    """What an improvement found. Shares are of the size of the terms in an advantage."""

    changes: int
    fall: float  # Of the value that fell most.
    residual: float  # The largest advantage of a chosen row, without its sign.
    share: float  # The largest such advantage as a share, or 0 if all are rounding.
    saving: float  # The largest share that a change of row saved.


class Improver:
    """Improves one policy after another.

    A row's Q-value is at least `floors[row] + risen - dearer * time[row]`, where `risen` adds up the least
    rises of the values and `dearer` those of the gain. A row is skipped if that shows that it cannot win.
    """

    def __init__(self, system: System, order: np.ndarray) -> None:
        self.system, self.order, self.backwards = system, order, order[::-1].copy()
        skips = len(system.data) > SKIP_FROM * system.n_states
        self.floors, self.risen, self.dearer = np.full(len(system.cost) * skips, -np.inf), 0.0, 0.0
        self.last: tuple[float, np.ndarray] | None = None
        self.count = 0

    def __call__(
        self,
        policy: np.ndarray,
        gain: float,
        relative: np.ndarray,
        typical: float,
        other: np.ndarray,
        work: float,
    ) -> Sweep:
        """Change `policy` and `relative` in place, and return what the first sweep found.

        If the evaluation took much `work`, further sweeps follow, in the `other` order and back.
        """
        if self.last is not None:
            rise = relative - self.last[1]
            low, high = float(rise.min()), float(rise.max())
            low -= SINGLE_SUM_TOLERANCE * (high - low) + ACCUMULATED_ROUNDING * abs(self.risen)
            self.risen, self.dearer = (
                self.risen + low,
                self.dearer + (gain - self.last[0] + self.system.rate * low),
            )
        self.count += 1
        howard = self.count > TRUST and self.count % 2 == 1

        def sweep(states: np.ndarray) -> Sweep:
            bounds = self.floors, self.risen, self.dearer
            found = Sweep(*_sweep(self.system, states, gain, relative, policy, not howard, typical, *bounds))
            self.risen += found.fall
            return found

        first = sweep(self.order)
        changes, before = first.changes, np.inf
        for _ in range(0 if howard else min(int(work / (2 * WORK * len(self.system.data) + 1)), MAX_PAIRS)):
            if not MANY * len(policy) < changes < SHRINK * before:
                break
            there = sweep(self.backwards if other is self.order else other)
            before, changes = changes, (there.changes + sweep(self.order).changes) // 2
        if len(self.floors):
            self.last = gain, relative.copy()
        return first


@kernel
def _sweep(
    system: System,
    states: np.ndarray,
    gain: float,
    relative: np.ndarray,
    policy: np.ndarray,
    in_place: bool,
    typical: float,
    floors: np.ndarray,
    risen: float,
    dearer: float,
) -> tuple[int, float, float, float, float]:
    """Give each state its best row and, if `in_place`, that row's value. Returns the fields of a `Sweep`."""
    first, cost, time, indptr, indices, data, factor, rate = system

    def weigh(state: int, row: int) -> tuple[float, float, float]:
        own, change, spread, moving = relative[state], 0.0, 0.0, 0.0
        for entry in range(indptr[row], indptr[row + 1]):
            term = data[entry] * (relative[indices[entry]] - own)
            change, spread = change + term, spread + abs(term)
            moving += data[entry] if indices[entry] != state else 0.0
        leaving = factor * moving + rate * time[row]
        size = abs(cost[row]) + time[row] * abs(gain) + leaving * abs(own) + spread
        return cost[row] - time[row] * (gain + rate * own) + factor * change, leaving, size

    changes, fall, residual, share, saving = 0, 0.0, 0.0, 0.0, 0.0
    for i, state in enumerate(states):
        if i + 2 * AHEAD < len(states):
            far, near = first[states[i + 2 * AHEAD]], indptr[policy[states[i + AHEAD]]]
            prefetch(indptr, far), prefetch(cost, far), prefetch(time, far)
            prefetch(indices, near), prefetch(data, near), prefetch(data, near + 8), prefetch(data, near - 8)
        own, held = relative[state], policy[state]
        advantage, leaving, size = weigh(state, held)
        best, best_row = advantage, held
        for row in range(first[state], first[state + 1]):
            base = risen - dearer * time[row] - own
            if row != held and not (len(floors) and floors[row] + base + fall > best):
                change = 0.0
                for entry in range(indptr[row], indptr[row + 1]):
                    change += data[entry] * (relative[indices[entry]] - own)
                found = cost[row] - time[row] * (gain + rate * own) + factor * change
                if len(floors):
                    floors[row] = found - base - ACCUMULATED_ROUNDING * (abs(found) + abs(base) + abs(own))
                # A row of no duration must lower the value, or it might only put off what is to come.
                if found < best and (time[row] > 0 or found < 0):
                    best, best_row = found, row
        if best_row != held:
            best, best_leaving, best_size = weigh(state, best_row)
            if advantage - best > TIE * (size + best_size):
                saving = max(saving, (advantage - best) / (size + best_size))
                advantage, leaving, size = best, best_leaving, best_size
                policy[state], changes = best_row, changes + 1
        if abs(advantage) > 2 * EPSILON * size:
            residual = max(residual, abs(advantage))
            if abs(advantage) > share * (size + leaving * typical):
                share = abs(advantage) / (size + leaving * typical)
            if in_place and leaving > 0:
                relative[state], fall = own + advantage / leaving, min(fall, advantage / leaving)
    return changes, fall, residual, share, saving

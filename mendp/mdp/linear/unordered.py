"""Evaluating a policy of a model that has no order.

The policy's own chain often has one, but for a core that holds its cycles. Only the core needs equations
solved, and the states upstream of it follow by substitution.
"""

import numpy as np
from scipy import sparse

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.errors import ConvergenceError
from mendp.mdp.structure.end_components import end_components
from mendp.mdp.system import EPSILON, INDEX, System, advantages

from .cut_states import MULTICHAIN, UNICHAIN, ZENO
from .sparse import ILL_CONDITIONED, Equations, balance, with_columns

SETTLED = 1e-9  # Corrections that stop shrinking above this share of the values are not rounding.
MAX_REFINEMENTS = 40


class LinearSolver:
    """Evaluates policies as `Elimination` does, in all states."""

    def __init__(self, reference: int) -> None:
        self.reference = reference
        self.evaluated: np.ndarray | int = -1

    def __call__(
        self, system: System, policy: np.ndarray, relative: np.ndarray, size: np.ndarray
    ) -> tuple[int, float, int]:
        n = system.n_states
        upstream, in_core = np.empty(n, INDEX), np.ones(n, np.bool_)
        upstream = upstream[: _peel_upstream(system, policy, np.zeros(n, np.int32), upstream, in_core)]
        core, local = np.flatnonzero(in_core), np.maximum(np.cumsum(in_core) - 1, 0).astype(INDEX)
        chain = system.take(policy[core], np.arange(len(core)))
        chain = chain._replace(indices=local[chain.indices])

        label, _, number = end_components(chain)
        recurrent = label >= 0
        if np.any(np.bincount(label[recurrent], chain.time[recurrent]) == 0):
            return ZENO, 0.0, 0
        if number > 1:  # A class that an improvement has touched is better than the last policy's.
            return MULTICHAIN, 0.0, int(core[np.argmax(recurrent * (1 + (policy != self.evaluated)[core]))])
        self.evaluated = policy.copy()

        anchor = int(local[self.reference]) if in_core[self.reference] else int(np.argmax(recurrent))
        gain, relative[core] = _solve_core(chain, anchor)
        size[core] = np.abs(relative[core]) + np.median(np.abs(relative[core]))
        _substitute_upstream(system, policy, upstream, gain, relative, size)
        shift = float(relative[self.reference])
        relative -= shift
        size += abs(shift)
        return UNICHAIN, gain + system.rate * shift, self.reference


def _solve_core(chain: System, anchor: int) -> tuple[float, np.ndarray]:
    """Solve for corrections until they are rounding. The gain is unknown in the anchor's place."""
    matrix, leaving = balance(chain)
    unit = float(chain.time.mean())
    weight = 1 / np.maximum(leaving, chain.time / unit)
    bordered = with_columns(matrix, np.full(len(weight), anchor), chain.time / unit)
    equations = Equations(sparse.diags_array(weight) @ bordered, anchor)
    gain, relative, previous = 0.0, np.zeros(len(weight)), np.inf
    for _ in range(MAX_REFINEMENTS):
        correction = equations.solve(weight * advantages(chain, gain, relative)[0])
        change = np.abs(correction).max()
        if not change < np.inf:
            break
        gain += float(correction[anchor]) / unit
        correction[anchor] = 0
        relative += correction
        scale = np.abs(relative).max() + abs(gain) * unit
        expected = change if previous == np.inf else change * (change / previous)
        if expected <= EPSILON * scale or previous / 2 < change <= SETTLED * scale:
            return gain, relative
        if change >= previous:
            if not equations.steps:
                break
            equations.steps, change = 0, np.inf  # Go over to LU.
        previous = change
    raise ConvergenceError(ILL_CONDITIONED)


@kernel
def _peel_upstream(
    system: System, policy: np.ndarray, inflows: np.ndarray, upstream: np.ndarray, in_core: np.ndarray
) -> int:
    """List the states that no cycle leads to, each before those it leads to, and count them."""
    _, _, _, indptr, indices, data, _, _ = system
    found = done = 0
    for state in range(len(policy)):
        leaves = False
        for entry in range(indptr[policy[state]], indptr[policy[state] + 1]):
            if data[entry] > 0 and indices[entry] != state:
                inflows[indices[entry]] += 1
                leaves = True
        inflows[state] += not leaves  # Staying put for ever is a cycle too.
    for state in range(len(policy)):
        if inflows[state] == 0:
            upstream[found] = state
            found += 1
    while done < found:
        source = upstream[done]
        in_core[source], done = False, done + 1
        for entry in range(indptr[policy[source]], indptr[policy[source] + 1]):
            if data[entry] > 0 and indices[entry] != source:
                inflows[indices[entry]] -= 1
                if inflows[indices[entry]] == 0:
                    upstream[found] = indices[entry]
                    found += 1
    return found


@kernel
def _substitute_upstream(
    system: System,
    policy: np.ndarray,
    upstream: np.ndarray,
    gain: float,
    relative: np.ndarray,
    size: np.ndarray,
) -> None:
    _, cost, time, indptr, indices, data, factor, rate = system
    for state in upstream[::-1]:
        row = policy[state]
        value, terms = cost[row] - gain * time[row], abs(cost[row]) + abs(gain) * time[row]
        leaving = rate * time[row]
        for entry in range(indptr[row], indptr[row + 1]):
            if indices[entry] != state:
                value += factor * data[entry] * relative[indices[entry]]
                terms += factor * data[entry] * size[indices[entry]]
                leaving += factor * data[entry]
        relative[state], size[state] = value / leaving, terms / leaving

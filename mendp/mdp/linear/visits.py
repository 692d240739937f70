"""How often a chain is in each state."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse

from mendp.mdp.errors import ModelError
from mendp.mdp.structure.end_components import end_components
from mendp.mdp.system import System

from .sparse import Equations, balance, with_columns


def visits(chain: System, start: np.ndarray, labels: Sequence[Hashable]) -> np.ndarray:
    """Steps from each state per unit time in the long run, or their expected discounted number."""
    label, _, number = end_components(chain)
    recurrent = np.flatnonzero(label >= 0)
    for state in recurrent[np.bincount(label[recurrent], chain.time[recurrent])[label[recurrent]] == 0][:1]:
        raise ModelError(f"from state {labels[state]!r} the policy never lets time pass")
    matrix, _ = balance(chain)
    if chain.rate:  # In a steady state, what discounting takes away starts afresh.
        one_class = np.zeros(len(start), int)
        return _balanced(matrix, chain.time, one_class, chain.rate * start, np.ones(1)) / chain.rate

    arrivals = start.copy()
    transient = np.flatnonzero(label < 0)
    if number > 1 and len(transient):
        passes = _solve_left(matrix[transient][:, transient], start[transient])
        arrivals -= matrix[transient].T @ passes
    shares = np.bincount(label[recurrent], arrivals[recurrent]) if number > 1 else np.ones(1)
    steps = np.zeros(len(start))
    within = matrix[recurrent][:, recurrent]
    steps[recurrent] = _balanced(within, chain.time[recurrent], label[recurrent], steps[recurrent], shares)
    return steps


def _balanced(
    matrix: sparse.csr_array, time: np.ndarray, label: np.ndarray, inflow: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """Solve `x @ matrix = inflow`, with one equation of each class giving way to its share of the time."""
    unit, anchors = time.mean(), np.unique(label, return_index=True)[1]
    right = inflow.copy()
    right[anchors] = shares / unit
    return np.maximum(_solve_left(with_columns(matrix, anchors[label], time / unit), right), 0.0)


def _solve_left(matrix: sparse.csr_array, right: np.ndarray) -> np.ndarray:
    equations = Equations(matrix, transposed=True)
    x = equations.solve(right)
    return x + equations.solve(right - x @ matrix)

"""The benchmark models, as the plain arrays that every solver is given."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix


class Arrays(NamedTuple):
    state: np.ndarray
    cost: np.ndarray
    transition: csr_matrix

    @property
    def n_actions(self) -> int:
        return len(self.cost) // self.transition.shape[1]

    @property
    def nbytes(self) -> int:
        matrix = self.transition
        return sum(a.nbytes for a in (self.state, self.cost, matrix.data, matrix.indices, matrix.indptr))


def age_chain(n: int) -> Arrays:
    """A Weibull life of shape 2 in n steps to three times its scale. Replacing costs 1 and a failure 5.

    The oldest age is state 0, which suits QuantEcon: youngest first, its LU takes quadratic time.
    """
    fails = -np.expm1(np.diff(np.linspace(3, 0, n + 1) ** 2))
    cost, data, indices = np.ones((n, 2)), np.ones((n, 3)), np.full((n, 3), n - 1, np.int32)
    cost[:, 0], data[:, 0], data[:, 1] = 5 * fails, 1 - fails, fails
    indices[:, 0] = np.maximum(np.arange(-1, n - 1, dtype=np.int32), 0)
    indptr = (np.arange(1, 6 * n + 2, 3, dtype=np.int32)) // 2
    matrix = csr_matrix((data.ravel(), indices.ravel(), indptr), shape=(2 * n, n))
    return Arrays(np.arange(2 * n) // 2, cost.ravel(), matrix)


def chain_factor(n: int) -> float:
    """A rate of 0.05 for each unit of the life's scale."""
    return float(np.exp(-0.05 * 3 / n))


def random_model(n: int, actions: int = 10, successors: int = 10) -> Arrays:
    rng = np.random.default_rng(0)
    rows = n * actions
    chances = rng.dirichlet(np.ones(successors), rows)
    targets = np.sort(rng.integers(n, size=(rows, successors), dtype=np.int32), axis=1)
    matrix = csr_matrix((chances.ravel(), targets.ravel(), np.arange(rows + 1) * successors), shape=(rows, n))
    return Arrays(np.arange(rows) // actions, rng.random(rows), matrix)

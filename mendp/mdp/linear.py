"""Evaluating a policy of a model with no order: by a Krylov method, or by sparse LU where that is cheaper."""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import SuperLU, bicgstab, splu

from mendp.mdp.classes import end_components
from mendp.mdp.elimination import MULTICHAIN, TIMELESS, UNICHAIN
from mendp.mdp.errors import ConvergenceError
from mendp.mdp.system import EPSILON, System, advantages

KRYLOV_TOLERANCE = 1e-9  # Two rounds of refinement then reach rounding.
KRYLOV_STEPS = range(30, 3000)  # It is no use with fewer, and has stalled with more.
FLOPS_PER_ENTRY = 50  # What LU does in the time that a Krylov step spends on one entry.
SETTLED = 1e-9  # Corrections that stop shrinking above this share of the values are not rounding.
MAX_REFINEMENTS = 40

ILL_CONDITIONED = (
    "a policy's equations are too ill-conditioned for double precision, as some states are almost never "
    "left; drop the rarest transitions, or discount more"
)


def balance(system: System) -> tuple[sparse.csr_array, np.ndarray]:
    """The matrix of `w(state) - factor * P w` with a row for each row, and each row's chance of leaving."""
    owners, rows, count = system.owners(), system.entry_rows(), len(system.cost)
    moves = (system.indices != owners[rows]) & (system.data > 0)
    rows, targets, chances = rows[moves], system.indices[moves], system.factor * system.data[moves]
    leaving = np.bincount(rows, chances, count) + system.rate * system.time
    places = np.concatenate([rows, np.arange(count)]), np.concatenate([targets, owners])
    matrix = sparse.csr_array((np.concatenate([-chances, leaving]), places), shape=(count, system.n_states))
    return matrix, leaving


def with_columns(matrix: sparse.csr_array, columns: np.ndarray, values: np.ndarray) -> sparse.csr_array:
    """`matrix` with the named columns cleared, and then `values[i]` put in row i of `columns[i]`."""
    kept = np.ones(matrix.shape[1])
    kept[columns] = 0
    added = sparse.csr_array((values, columns, np.arange(len(values) + 1)), shape=matrix.shape)
    return matrix @ sparse.diags_array(kept) + added


class Equations:
    """Solves `matrix @ x = b`, or `x @ matrix = b` if transposed.

    A chain that mixes fast suits a Krylov method, and one that does not tends to have a sparse LU.
    """

    def __init__(self, matrix: sparse.sparray, steps: int | None = None, transposed: bool = False) -> None:
        self.matrix, self.transposed = matrix.tocsr(), transposed
        self.steps = self._steps_worth_trying() if steps is None else steps
        self.factors: SuperLU | None = None

    def solve(self, b: np.ndarray) -> np.ndarray:
        scale = np.abs(b).max()
        if scale == 0:
            return np.zeros(len(b))
        if self.steps >= KRYLOV_STEPS.start:
            # A start that is nowhere 0 keeps the method from breaking down on a sparse right-hand side.
            start = np.random.default_rng(0).random(len(b)) / len(b)
            matrix = self.matrix.T if self.transposed else self.matrix
            with np.errstate(all="ignore"):
                x, _ = bicgstab(matrix, b / scale, start, rtol=KRYLOV_TOLERANCE, maxiter=self.steps)
                if np.linalg.norm(matrix @ x - b / scale) <= KRYLOV_TOLERANCE**0.5 * np.linalg.norm(
                    b / scale
                ):
                    return x * scale
            self.steps = 0
        if self.factors is None:
            with suppress(RuntimeError):
                self.factors = splu(self.matrix.tocsc())
        if self.factors is None:
            raise ConvergenceError(ILL_CONDITIONED)
        return self.factors.solve(b, "T" if self.transposed else "N")

    def _steps_worth_trying(self) -> int:
        """As many Krylov steps as would pay for a banded LU. Hubs come last in an LU, so are left out."""
        links = (abs(self.matrix) + abs(self.matrix.T)).tocsr()
        degree = np.diff(links.indptr)
        plain = np.flatnonzero(degree <= 10 * degree.mean())
        links = links[plain][:, plain]
        place = np.argsort(reverse_cuthill_mckee(links, symmetric_mode=True))
        rows, columns = links.tocoo().coords
        width = np.zeros(len(plain), np.int64)
        np.maximum.at(width, rows, place[rows] - place[columns])
        flops = np.square(width + float(len(degree) - len(plain))).sum()
        return int(min(flops / (FLOPS_PER_ENTRY * self.matrix.nnz), KRYLOV_STEPS.stop))


class LinearSolver:
    """Evaluates policies as `Elimination` does, each from the values of the last."""

    def __init__(self, system: System, reference: int) -> None:
        self.system, self.reference = system, reference
        self.gain = 0.0
        self.steps: int | None = None
        self.evaluated = np.full(system.n_states, -1)

    def __call__(self, policy: np.ndarray, relative: np.ndarray, size: np.ndarray) -> tuple[int, float, int]:
        chain = self.system.under(policy)
        label, _, number = end_components(chain)
        recurrent = label >= 0
        if np.any(np.bincount(label[recurrent], chain.time[recurrent]) == 0):
            return TIMELESS, 0.0, 0
        if number > 1:  # A class that an improvement has touched is better than the last policy's.
            return MULTICHAIN, 0.0, int(np.argmax(recurrent * (1 + (policy != self.evaluated))))
        self._refine(chain, relative)
        self.evaluated = policy.copy()
        size[:] = np.abs(relative) + np.median(np.abs(relative))
        return UNICHAIN, self.gain, self.reference

    def _refine(self, chain: System, relative: np.ndarray) -> None:
        """Solve for corrections until they are rounding. The gain is unknown in the reference's place."""
        matrix, leaving = balance(chain)
        unit = float(chain.time.mean())
        weight = 1 / np.maximum(leaving, chain.time / unit)
        bordered = with_columns(matrix, np.full(len(weight), self.reference), chain.time / unit)
        equations = Equations(sparse.diags_array(weight) @ bordered, self.steps)
        previous = np.inf
        for _ in range(MAX_REFINEMENTS):
            correction = equations.solve(weight * advantages(chain, self.gain, relative)[0])
            change = np.abs(correction).max()
            self.gain += float(correction[self.reference]) / unit
            correction[self.reference] = 0
            relative += correction
            scale = np.abs(relative).max() + abs(self.gain) * unit
            expected = change if previous == np.inf else change * (change / previous)
            if expected <= EPSILON * scale or previous / 2 < change <= SETTLED * scale:
                self.steps = equations.steps or None
                return
            if not change < previous:
                if not equations.steps:
                    break
                equations.steps, change = 0, np.inf
            previous = change
        raise ConvergenceError(ILL_CONDITIONED)

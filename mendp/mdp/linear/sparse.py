"""Sparse linear equations of a chain: by a Krylov method, or by LU where that is cheaper."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, SuperLU, gmres, splu

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.errors import ConvergenceError
from mendp.mdp.system import System

KRYLOV_TOLERANCE = 1e-9  # Two rounds of refinement then reach rounding.
USEFUL = 1e-3  # A Krylov solve that shrinks the residual this much is worth refining.
KRYLOV_STEPS = range(20, 2000)  # It is no use with fewer, and has stalled with more.
RESTART = 40  # Vectors that GMRES keeps.
FLOPS_PER_ENTRY = 100  # What LU does in the time that a Krylov step spends on one entry.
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

    A chain that mixes fast suits a Krylov method, and one that does not tends to have a sparse LU. One that
    mostly runs one way is made to mix fast by a Gauss-Seidel sweep against its flow, from `root`.
    """

    def __init__(self, matrix: sparse.sparray, root: int = 0, transposed: bool = False) -> None:
        self.matrix, self.transposed = matrix.tocsr(), transposed
        self.steps = _steps_worth_trying(self.matrix)
        self.factors: SuperLU | None = None
        if self.steps >= KRYLOV_STEPS.start:
            n = matrix.shape[0]
            self.order = np.empty(n, np.int64)
            indptr, indices = self.matrix.indptr.astype(np.int64), self.matrix.indices.astype(np.int64)
            _finishing_order(indptr, indices, root, np.full(n, -1), np.empty(n, np.int64), self.order)
            self.order = self.order[::-1] if transposed else self.order
            self.ordered = (self.matrix.T.tocsr() if transposed else self.matrix)[self.order][:, self.order]
            lower, diagonal = sparse.tril(self.ordered, -1, "csr"), self.ordered.diagonal()
            pivots = 1 / np.where(diagonal == 0, 1.0, diagonal)
            arrays = lower.indptr.astype(np.uint32), lower.indices.astype(np.uint32), lower.data, pivots
            self.sweep = lambda b: _substitute(*arrays, b.copy())

    def solve(self, b: np.ndarray) -> np.ndarray:
        scale = np.abs(b).max()
        if scale == 0:
            return np.zeros(len(b))
        if self.steps >= KRYLOV_STEPS.start and (found := self._iterate(b[self.order] / scale)) is not None:
            x = np.empty(len(b))
            x[self.order] = found * scale
            return x
        self.steps = 0
        if self.factors is None:
            with suppress(RuntimeError):
                self.factors = splu(self.matrix.tocsc())
        if self.factors is None:
            raise ConvergenceError(ILL_CONDITIONED)
        return self.factors.solve(b, "T" if self.transposed else "N")

    def _iterate(self, b: np.ndarray) -> np.ndarray | None:
        """BiCGSTAB, and if that breaks down GMRES, which is slower and cannot."""
        wanted = USEFUL**2 * _dot(b, b)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # A breakdown is tested for.
            x = _bicgstab(self.ordered, self.sweep, b, self.steps)
            if not _dot(residual := b - self.ordered @ x, residual) <= wanted:
                sweep = LinearOperator((len(b),) * 2, self.sweep, dtype=float)
                cycles = 1 + self.steps // RESTART
                x, _ = gmres(self.ordered, b, rtol=KRYLOV_TOLERANCE, restart=RESTART, maxiter=cycles, M=sweep)
            return x if _dot(residual := b - self.ordered @ x, residual) <= wanted else None


def _dot(a: np.ndarray, b: np.ndarray) -> np.float64:
    return np.einsum("i,i", a, b)


def _bicgstab(
    matrix: sparse.csr_array, precondition: Callable[[np.ndarray], np.ndarray], b: np.ndarray, steps: int
) -> np.ndarray:
    """Van der Vorst's method. SciPy's takes its dot products from BLAS, whose threads wait for milliseconds
    at each one when the cores are busy; and it breaks down at once on a sparse `b`.
    """
    shadow = np.random.default_rng(0).standard_normal(len(b))
    x, residual, direction = np.zeros(len(b)), b.copy(), b.copy()
    rho, wanted = _dot(shadow, b), KRYLOV_TOLERANCE**2 * _dot(b, b)
    for _ in range(steps):
        moved = matrix @ (step := precondition(direction))
        alpha = rho / _dot(shadow, moved)
        x += alpha * step
        residual -= alpha * moved
        if not _dot(residual, residual) > wanted:
            break
        smoothed = matrix @ (step := precondition(residual))
        omega = _dot(smoothed, residual) / _dot(smoothed, smoothed)
        x += omega * step
        residual -= omega * smoothed
        if not _dot(residual, residual) > wanted:
            break
        previous, rho = rho, _dot(shadow, residual)
        direction = residual + (rho / previous) * (alpha / omega) * (direction - omega * moved)
    return x


def _steps_worth_trying(matrix: sparse.csr_array) -> int:
    """As many Krylov steps as would pay for a banded LU. Dense rows come last in an LU, so are left out."""
    links = (abs(matrix) + abs(matrix.T)).tocsr()
    degree = np.diff(links.indptr)
    plain = np.flatnonzero(degree <= 10 * degree.mean())
    links = links[plain][:, plain]
    place = np.argsort(reverse_cuthill_mckee(links, symmetric_mode=True))
    rows, columns = links.tocoo().coords
    width = np.zeros(len(plain), np.int64)
    np.maximum.at(width, rows, place[rows] - place[columns])
    flops = np.square(width + float(len(degree) - len(plain))).sum()
    return int(min(flops / (FLOPS_PER_ENTRY * (matrix.nnz + 1)), KRYLOV_STEPS.stop))


@kernel
def _finishing_order(
    indptr: np.ndarray,
    indices: np.ndarray,
    root: int,
    cursor: np.ndarray,
    path: np.ndarray,
    order: np.ndarray,
) -> None:
    """Depth-first postorder: each state comes after those it leads to, unless that closes a cycle."""
    finished = 0
    for offset in range(len(order)):
        start = (root + offset) % len(order)
        if cursor[start] >= 0:
            continue
        path[0], cursor[start], depth = start, indptr[start], 0
        while depth >= 0:
            state = path[depth]
            if cursor[state] == indptr[state + 1]:
                order[finished] = state
                finished, depth = finished + 1, depth - 1
                continue
            target = indices[cursor[state]]
            cursor[state] += 1
            if cursor[target] < 0:
                depth += 1
                path[depth], cursor[target] = target, indptr[target]


@kernel
def _substitute(
    indptr: np.ndarray, indices: np.ndarray, data: np.ndarray, pivots: np.ndarray, x: np.ndarray
) -> np.ndarray:
    """Solve a lower triangle in place."""
    for row in range(len(x)):
        rest = x[row]
        for entry in range(indptr[row], indptr[row + 1]):
            rest -= data[entry] * x[indices[entry]]
        x[row] = rest * pivots[row]
    return x

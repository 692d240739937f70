"""Solving a chain's equations by GMRES on its cut.

The cut is the states that a Gauss-Seidel sweep reads before it has written them. A sweep is thus an affine
map from the values on the cut to themselves, and GMRES (Saad and Schultz, 1986) seeks its fixed point and the
gain. If the chain is almost ordered, the cut is small and one sweep spans a whole life, so a few sweeps are
enough.

SciPy's GMRES has no place for the gain. It also takes its dot products from BLAS, whose threads wait for
milliseconds at each one when the cores are busy.
"""

import math

import numpy as np

from mendp.mdp.compiled.kernels import kernel, reordering_kernel
from mendp.mdp.system import ACCUMULATED_ROUNDING, INDEX

from .chain import Chain, Correction

MIN_VECTORS, MAX_VECTORS = 16, 200  # In the basis. It has the least if the cut is all the states.
ENTRIES_PER_CUT_STATE = 24  # A step sweeps at least this many, so that it outweighs orthogonalising.
SUBNORMAL_GUARD = 1e-150  # Added in a sweep, or values that decay turn subnormal and are 100 times slower.
STAGNANT = 0.7  # A cycle that leaves this share of the residual has stagnated.
MAX_DEGREE = 64  # To which stagnation may multiply the sweeps in a step.
TIGHTEST = 1e-10  # The least share of the residual that a cycle is asked to leave. Rounding comes next.
READ, CUT = 1, 2  # Marks of the states that a sweep must visit.
EVEN = 0.1  # Times whose squared mean is below this share of their mean square say little of a common shift.


class Gmres:
    """Keeps its memory from one policy to the next."""

    def __init__(self, n_states: int) -> None:
        self.memory = np.empty((MIN_VECTORS + 2) * n_states + 2 * MAX_VECTORS)
        self.values = np.zeros(n_states)
        self.entries = 0  # That each sweep of the last cycle read.
        self.degree = 1  # Multiplies the sweeps in a step. A higher degree cannot stagnate so easily.

    def __call__(self, chain: Chain, rate: float, wanted: float) -> Correction:
        """One cycle, which ends early once only the `wanted` share of the residual is left."""
        n, x = len(chain.time), self.values
        marks = np.zeros(n, np.uint8)
        entries, absorbing = _mark(chain, marks)
        self.entries, known = entries, 0.0
        fixed = absorbing >= 0 and chain.time[absorbing] > 0
        if fixed:  # That state's own row gives the gain.
            known = float(chain.residual[absorbing] / chain.time[absorbing])
            chain = chain._replace(residual=chain.residual - known * chain.time)
        cut, core = np.flatnonzero(marks == CUT).astype(INDEX), np.flatnonzero(marks).astype(INDEX)
        sweeps = self.degree * max(1, round(ENTRIES_PER_CUT_STATE * len(cut) / (entries + len(core) + 1)))

        def sweep(right: np.ndarray, weight: float, start: np.ndarray, end: np.ndarray) -> None:
            _sweep(chain, core, cut, sweeps, right, weight, start, x, end)

        size = min(MIN_VECTORS * n // max(len(cut), 1), MAX_VECTORS, len(cut))
        basis = self.memory[: (size + 2) * len(cut)].reshape(size + 2, len(cut))
        hessenberg, start = np.zeros((size + 2, size + 2)), np.zeros(len(cut))
        unit = float(np.abs(chain.residual).max()) or 1.0

        # The first vector is what a change of gain does, so every later one is rid of it.
        sweep(chain.time, 1 / (chain.time.max() or 1.0), start, basis[0])
        total, length = float(basis[0].sum()), _orthogonalise(basis, 0, hessenberg[0])
        if fixed or (rate and not total**2 > EVEN * len(cut) * length**2):
            basis[0], length = 0.0, 0.0
        sweep(chain.residual, 1 / unit, start, basis[1])
        right, left_null = np.zeros(size + 2), np.zeros(size + 2)
        unsolved = _orthogonalise(basis, 1, right) > ACCUMULATED_ROUNDING * abs(right[0])
        left_null[1], left, steps = 1.0, float(unsolved), 0
        while steps < min(size, len(cut) - bool(length)) and left > wanted:
            steps += 1
            sweep(chain.time, 0.0, basis[steps], basis[steps + 1])
            np.subtract(basis[steps], basis[steps + 1], out=basis[steps + 1])
            column = hessenberg[steps]
            if not _orthogonalise(basis, steps + 1, column) > ACCUMULATED_ROUNDING:
                break
            left_null[steps + 1] = -(left_null @ column) / column[steps + 1]
            left = 1 / math.sqrt(left_null @ left_null)

        matrix = hessenberg[1 : steps + 1, : steps + 2].T
        if not np.isfinite(matrix.sum() + right.sum()):
            return Correction(0.0, np.zeros(n), 1.0, sweeps * (steps + 2))
        u, singular, v = np.linalg.svd(matrix[1:], full_matrices=False)
        kept = singular > ACCUMULATED_ROUNDING  # The rest are those of a chain with several classes.
        weights = (right[1] * u[0, kept] / singular[kept]) @ v[kept]
        left = math.hypot(*(right[1 : steps + 2] - matrix[1:] @ weights)) / right[1] if unsolved else 0.0
        gain = unit * float(right[0] - matrix[0] @ weights) / (length * chain.time.max()) if length else 0.0
        np.einsum("i,ij->j", unit * weights, basis[1 : steps + 1], out=start)
        if left > STAGNANT:
            self.degree = min(2 * self.degree, MAX_DEGREE)
        everywhere = np.arange(n, dtype=INDEX)
        _sweep(chain, everywhere, cut, 1, chain.residual - gain * chain.time, 1.0, start, x, basis[0])
        return Correction(known + gain, x[chain.place], left, sweeps * (steps + 2))


@kernel
def _mark(chain: Chain, marks: np.ndarray) -> tuple[int, int]:
    """Mark the cut, and the states that it reads. Returns their entries, and an absorbing state or -1."""
    indptr, indices, _, _, _, _ = chain
    for i in range(len(marks)):
        for entry in range(indptr[i], indptr[i + 1]):
            marks[indices[entry]] |= CUT * (indices[entry] >= i)
    entries, absorbing = 0, -1
    for i in range(len(marks) - 1, -1, -1):
        if marks[i]:
            entries += indptr[i + 1] - indptr[i]
            for entry in range(indptr[i], indptr[i + 1]):
                marks[indices[entry]] = max(marks[indices[entry]], READ)
                absorbing = i if indices[entry] == i else absorbing
    return entries, absorbing


@kernel
def _sweep(
    chain: Chain,
    places: np.ndarray,
    cut: np.ndarray,
    sweeps: int,
    right: np.ndarray,
    weight: float,
    start: np.ndarray,
    x: np.ndarray,
    end: np.ndarray,
) -> None:
    """Sweep `x = weight * right + P x` from `start` on the cut, and put in `end` where the cut ends up."""
    indptr, indices, data, _, _, _ = chain
    for k in range(len(cut)):
        x[cut[k]] = start[k]
    for sweep in range(sweeps):
        if sweep == 1:  # Half a step, or a chain whose period divides `sweeps` would seem to stand still.
            for k in range(len(cut)):
                x[cut[k]] = (x[cut[k]] + start[k]) / 2
        for i in places:
            value = weight * right[i] if weight else SUBNORMAL_GUARD
            for entry in range(indptr[i], indptr[i + 1]):
                value += data[entry] * x[indices[entry]]
            x[i] = value
    for k in range(len(cut)):
        end[k] = x[cut[k]]


@reordering_kernel
def _orthogonalise(basis: np.ndarray, last: int, parts: np.ndarray) -> float:
    """Modified Gram-Schmidt on row `last`. `parts` gets its coordinates, and the last one is returned."""
    vector = basis[last]
    for j in range(last + 1):
        other, product = basis[j], 0.0
        for k in range(len(vector)):
            product += other[k] * vector[k]
        parts[j] = product if j < last else math.sqrt(product)
        if j < last:
            for k in range(len(vector)):
                vector[k] -= product * other[k]
    scale = 1 / parts[last] if parts[last] > 0 else 0.0
    for k in range(len(vector)):
        vector[k] *= scale
    return parts[last]

"""The one equation that every criterion comes down to, as arrays that a kernel can read.

With `w` the values less that of a reference state, and `g` the cost per unit time,

    w = min over rows of (cost - g * time + factor * P w),      factor * sum(P) = 1 - rate * time.

At rate 0 this is the average-cost equation. At a positive rate it is the discounted one, and the values
are `g / rate + w`. A total cost has rate 1, and the chance of ending as its time.

The chance of staying put is never read. It is whatever the rest of its row leaves, so that no digits are
lost in `1 - p`, and a row that sums to 1 only within rounding does no harm.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .compiled.kernels import kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array

EPSILON = 2.0**-52
# Rounding piles up along a chain to about this share of the terms. Numbers that differ by less are tied.
ACCUMULATED_ROUNDING = 1e-13
# The rounding in a very long step can outweigh all that a shorter cycle would save. At a gain that is lower
# by this share, which is well above rounding, the long step loses clearly and the shorter cycle shows.
PLATEAU = 1e-12
TIE = 8 * EPSILON  # An action gives way only to one that is better by more than the rounding of both.
NOISY_STEPS = 4  # Real gains shrink quadratically, so after this many that may be noise the rest is rounding.
INDEX = np.uint32  # Unsigned, so that kernels need not test for indices that count from the end.


class System(NamedTuple):
    """Rows sorted by state. Those of state `s` are `first[s]:first[s + 1]`."""

    first: np.ndarray
    cost: np.ndarray
    time: np.ndarray
    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray
    factor: float = 1.0
    rate: float = 0.0

    @property
    def n_states(self) -> int:
        return len(self.first) - 1

    def has_long_steps(self) -> bool:
        """Whether some steps are so long that their rounding may hide a better policy."""
        longest = self.time.max()
        return bool(longest > self.time.min() and longest * PLATEAU > np.median(self.time[self.time > 0]))

    def rounding(self) -> np.ndarray:
        """The most that rounding can change each row's advantage, as a share of the size of its terms."""
        return EPSILON * (np.diff(self.indptr) + 4)

    def owners(self) -> np.ndarray:
        """The state of each row."""
        return np.repeat(np.arange(self.n_states), np.diff(self.first))

    def entry_rows(self) -> np.ndarray:
        """The row of each stored probability."""
        return np.repeat(np.arange(len(self.cost)), np.diff(self.indptr))

    def matrix(self) -> "csr_array":
        """The probabilities, without `factor`, sharing this system's memory."""
        from scipy.sparse import csr_array

        arrays = self.data, self.indices.view(np.int32), self.indptr.view(np.int32)
        return csr_array(arrays, shape=(len(self.cost), self.n_states))

    def take(self, rows: np.ndarray, owners: np.ndarray | None = None) -> "System":
        """The system of the given rows, which are in order of state and leave no state out."""
        owners = self.owners()[rows] if owners is None else owners
        rows = rows.astype(np.intp, copy=False)  # Or else numpy would convert them for each array.
        indptr = offsets(self.indptr[1:][rows] - self.indptr[rows])
        taken = self._replace(first=offsets(np.bincount(owners)), cost=self.cost[rows], time=self.time[rows])
        taken = taken._replace(indptr=indptr, indices=np.empty(indptr[-1], INDEX), data=np.empty(indptr[-1]))
        _copy_rows(self, rows.astype(INDEX, copy=False), taken)
        return taken

    def under(self, policy: np.ndarray) -> "System":
        """The chain that is left when each state has only its row in `policy`."""
        return self.take(policy, np.arange(self.n_states))

    def least(self, by_row: np.ndarray) -> np.ndarray:
        """Each state's first row with the least of `by_row`."""
        rows = np.empty(self.n_states, INDEX)
        _least(self.first, by_row, rows)
        return rows


class Answer(NamedTuple):
    """A solution of the equation. `policy` holds rows, and `gain` is one number unless it varies."""

    policy: np.ndarray
    gain: float | np.ndarray
    relative: np.ndarray
    iterations: int
    bound: float = np.inf  # On the error, if the method came by one.
    unproven: bool = False  # Whether rounding may have misled the method, so that a bound must be found.
    remainder: tuple[float, np.ndarray] | None = None  # Corrections too small to add, which help a proof.
    bias: np.ndarray | None = None  # `relative` less its long-run mean, if the method came by that.
    pieces: "Pieces | None" = None
    order: np.ndarray | None = None  # Of the states, if sweeps found it. It will suit a similar model too.

    def relative_to(self, reference: int | None, rate: float) -> "Answer":
        if reference is None or (shift := float(self.relative[reference])) == 0:
            return self
        moved = self._replace(gain=self.gain + rate * shift, relative=self.relative - shift)
        if not rate or self.bound == np.inf:
            return moved
        rounding = EPSILON * (abs(shift) + float(np.abs(moved.gain) / rate + np.abs(moved.relative).max()))
        return moved._replace(bound=self.bound + 2 * rounding)

    def values(self, rate: float) -> np.ndarray:
        return self.gain / rate + self.relative


class Pieces(NamedTuple):
    """The solved systems from which a gain that varies was put together."""

    components: tuple[tuple[System, Answer], ...]
    ending: tuple[System, Answer]  # The choice of the component to end up in.
    gap: float  # The most by which the gain differs from the values of that choice.


def offsets(lengths: np.ndarray) -> np.ndarray:
    """Where each of several runs starts, and where the last ends."""
    starts = np.zeros(len(lengths) + 1, INDEX)
    np.cumsum(lengths, out=starts[1:], dtype=INDEX)
    return starts


def advantages(system: System, gain: Any, relative: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By how much each row is worse than its state's value, and the size of the terms in that sum."""
    advantage, size = np.empty(len(system.cost)), np.empty(len(system.cost))
    _advantages(system, float(gain), relative, advantage, size)
    return advantage, size


@kernel
def _advantages(
    system: System, gain: float, relative: np.ndarray, advantage: np.ndarray, size: np.ndarray
) -> None:
    first, cost, time, indptr, indices, data, factor, rate = system
    for state in range(len(relative)):
        own = relative[state]
        for row in range(first[state], first[state + 1]):
            change = spread = 0.0
            for entry in range(indptr[row], indptr[row + 1]):
                term = data[entry] * (relative[indices[entry]] - own)
                change += term
                spread += abs(term)
            advantage[row] = cost[row] - time[row] * (gain + rate * own) + factor * change
            size[row] = abs(cost[row]) + time[row] * (abs(gain) + rate * abs(own)) + factor * spread


@kernel
def _copy_rows(system: System, rows: np.ndarray, taken: System) -> None:
    indptr, indices, data = system.indptr, system.indices, system.data
    own_indices, own_data = taken.indices, taken.data
    end = np.uint64(0)
    for row in rows:
        for entry in range(indptr[row], indptr[row + 1]):
            own_indices[end], own_data[end] = indices[entry], data[entry]
            end += np.uint64(1)


@kernel
def _least(first: np.ndarray, by_row: np.ndarray, rows: np.ndarray) -> None:
    for state in range(len(rows)):
        best = first[state]
        for row in range(first[state], first[state + 1]):
            if by_row[row] < by_row[best]:
                best = row
        rows[state] = best

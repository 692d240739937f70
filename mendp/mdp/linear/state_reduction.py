"""Solving a chain's equations by eliminating its states one by one, in the order of their places.

This is sparse LU in the form of Grassmann, Taksar and Heyman (1985): a pivot is the sum of the chances of
going elsewhere, and never 1 less the chance of returning. Nothing is subtracted, so a chain that all but
never gets home keeps its digits, where SuperLU loses them all. The last state is the anchor, and is not
eliminated.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.system import INDEX

from .chain import Chain

if TYPE_CHECKING:
    from scipy import sparse

MAX_FILL = 150_000_000  # Entries in the factors: 1.8 GB.
NEGLIGIBLE = 1e-305  # A smaller chance is dropped, before it turns subnormal and loses its digits.
DENSE = 10  # A state with this many times the mean number of neighbours is eliminated last.
DISSECTION = 4  # A grid takes at least this many times the work of its widest separator.
DONE, DONE_BUT_DROPPED, TOO_MUCH_WORK, NO_WAY_OUT = range(4)


class Factors(NamedTuple):
    """Row `i` of L lies from `starts[i]` to `middles[i]`, and that of U from there to `starts[i + 1]`."""

    starts: np.ndarray
    middles: np.ndarray
    indices: np.ndarray
    data: np.ndarray
    pivots: np.ndarray
    limit: float  # On the multiplications.

    @classmethod
    def room_for(cls, n: int, limit: float) -> "Factors":
        most = int(min(limit, MAX_FILL, 2 * n * n)) + 4 * n  # Memory that is never written costs nothing.
        rows = np.zeros(n + 1, INDEX), np.empty(n, INDEX), np.empty(most, INDEX), np.empty(most)
        return cls(*rows, np.empty(n), float(limit))

    def until_anchor(self, right: np.ndarray) -> np.ndarray:
        """From each place, the expected sum of `right` until the anchor is next reached."""
        return _substitute(self, right.copy(), False)

    def until_stopping(self, right: np.ndarray) -> np.ndarray:
        """From each place, the expected sum of `right` until the process stops."""
        return _substitute(self, right.copy(), True)

    def visits(self, starts: np.ndarray) -> np.ndarray:
        """The expected visits to each place until the process stops or, if it cannot, in one cycle."""
        return _substitute_transposed(self, starts.copy())


@kernel
def banded_work(chain: Chain) -> float:
    """About how many multiplications it takes to eliminate the chain, if it fills its band."""
    indptr, indices, _, _, _, _ = chain
    work, farthest, last = 0.0, 0, len(indptr) - 2
    for i in range(last):
        nearest = i
        for entry in range(indptr[i], indptr[i + 1]):
            if indices[entry] != last:
                nearest, farthest = min(nearest, indices[entry]), max(farthest, indices[entry])
        work += (1.0 + i - nearest) * (2.0 + max(farthest - i, 0))
    return work


def minimum_degree(chain: Chain, limit: float) -> np.ndarray | None:
    """The places in an order that keeps the factors sparse. None if the work would surely pass `limit`.

    SuperLU gives the order, with an incomplete factor that is all but empty. It cannot be interrupted, and on
    a graph with no small separators its time is quadratic, so it is not asked until that can be afforded.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spilu

    n, entries = len(chain.time), chain.n_entries
    arrays = np.ones(entries), chain.indices[:entries].astype(np.int32), chain.indptr.astype(np.int32)
    links = sparse.csr_array(arrays, shape=(n, n))
    links = (links + links.T).tocsr()
    degree = np.diff(links.indptr)
    dense = degree > DENSE * max(degree.mean(), 1)
    plain = np.flatnonzero(~dense)
    links = links[plain][:, plain]
    if n * n > limit and DISSECTION * separator_work(links) > limit:
        return None
    matrix = (links + sparse.diags_array(np.full(len(plain), float(entries + 1) ** 2))).tocsc()
    empty = spilu(
        matrix, 1, 1, "basic", "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    return np.concatenate([plain[np.argsort(empty.perm_c)], np.flatnonzero(dense)])


def separator_work(links: "sparse.csr_array") -> float:
    """The multiplications for a dense block as large as the widest level of a breadth-first search."""
    from scipy.sparse.csgraph import connected_components, dijkstra

    label = connected_components(links, directed=False)[1]
    roots = np.unique(label, return_index=True)[1]
    depth = dijkstra(links, indices=roots, unweighted=True, min_only=True).astype(np.int64)
    widths = np.unique(label * (depth.max() + 1) + depth, return_counts=True)[1]
    return float(widths.max()) ** 3


@kernel
def factorise(chain: Chain, rate: float, leak: float, factors: Factors) -> tuple[int, int, float]:
    """Fill in `factors`. Returns how that ended, at which place, and after how many multiplications.

    At each move, the process also stops with the odds `leak`.
    """
    indptr, indices, data, _, time, _ = chain
    starts, middles, columns, entries, pivots, limit = factors
    n = len(pivots)
    row, stops, listed = np.zeros(n), np.empty(n), np.full(n, n, INDEX)
    # The row's columns before and after its own. The first are a binary heap from 1: `heapq` is far slower.
    earlier, later = np.empty(n + 1, INDEX), np.empty(n, INDEX)
    end, work, dropped = 0, 0.0, False
    for i in range(n):
        length = np.int64(indptr[i + 1] - indptr[i])
        if work > limit or end + n + length > len(entries):
            return TOO_MUCH_WORK, i, work
        # Spread the chain's own row. Then replace each move to an earlier state by that state's row of U.
        for step in range(length):
            columns[end + step], entries[end + step] = indices[indptr[i] + step], data[indptr[i] + step]
        start, stop, weight = INDEX(end), INDEX(end + length), 1.0
        stopping, n_earlier, n_later, listed[i] = rate * time[i] + leak, 0, 0, i
        while True:
            for entry in range(start, stop):
                j = columns[entry]
                if listed[j] != i:
                    listed[j], row[j] = i, 0.0
                    if j > i:
                        later[n_later], n_later = j, n_later + 1
                    else:
                        n_earlier = hole = n_earlier + 1
                        while hole > 1 and earlier[hole >> 1] > j:
                            earlier[hole], hole = earlier[hole >> 1], hole >> 1
                        earlier[hole] = j
                row[j] += weight * entries[entry]
            if n_earlier == 0:
                break
            k, last, hole, child = earlier[1], earlier[n_earlier], 1, 2
            while child < n_earlier:
                child += earlier[child + 1] < earlier[child]
                if earlier[child] >= last:
                    break
                earlier[hole], hole, child = earlier[child], child, 2 * child
            earlier[hole], n_earlier, weight = last, n_earlier - 1, row[k]
            start, stop = middles[k], starts[k + 1]
            if weight < NEGLIGIBLE:
                stop, dropped = start, True
            else:
                columns[end], entries[end], end = k, weight, end + 1
                stopping, work = stopping + weight * stops[k], work + (stop - start)
                dropped |= stopping < NEGLIGIBLE and stops[k] > 0

        pivot = stopping = stopping if stopping >= NEGLIGIBLE else 0.0
        middles[i] = end
        for place in range(n_later):
            j = later[place]
            if row[j] >= NEGLIGIBLE:
                columns[end], entries[end], end, pivot = j, row[j], end + 1, pivot + row[j]
        dropped |= end - middles[i] < n_later
        if pivot == 0 and i < n - 1:
            return NO_WAY_OUT, i, work
        for entry in range(middles[i], end):
            entries[entry] /= pivot
        pivots[i], starts[i + 1], stops[i] = pivot, end, stopping / pivot
    return DONE_BUT_DROPPED if dropped else DONE, n - 1, work


@kernel
def _substitute(factors: Factors, x: np.ndarray, stopping: bool) -> np.ndarray:
    starts, middles, indices, data, pivots, _ = factors
    last = len(x) - 1
    for i in range(len(x)):
        value = x[i]
        for entry in range(starts[i], middles[i]):
            value += data[entry] * x[indices[entry]]
        x[i] = value * (1 / pivots[i]) if i < last else value
    own = x[last] / pivots[last] if stopping else x[last]
    x[last] = own if stopping else 0.0
    for i in range(last - 1, -1, -1):
        value = x[i]
        for entry in range(middles[i], starts[i + 1]):
            value += data[entry] * x[indices[entry]]
        x[i] = value
    x[last] = own
    return x


@kernel
def _substitute_transposed(factors: Factors, x: np.ndarray) -> np.ndarray:
    starts, middles, indices, data, pivots, _ = factors
    last = len(x) - 1
    for i in range(last):
        for entry in range(middles[i], starts[i + 1]):
            x[indices[entry]] += data[entry] * x[i]
    for i in range(last, -1, -1):
        x[i] = x[i] / (pivots[i] or 1.0)
        for entry in range(starts[i], middles[i]):
            x[indices[entry]] += data[entry] * x[i]
    return x

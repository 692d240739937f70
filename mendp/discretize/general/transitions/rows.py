"""Rows of an MDP while it is being built."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mendp.discretize.general.nodes.points import Entries, Landing
from mendp.models.formulas.pieces import Array

# The number of states is known only when all rows are, so until then a matrix is as wide as can be.
_WIDE = 2**31 - 1
# A draw that leaves the range with a smaller chance than this is not worth a note.
_UNSEEN = 1e-9


class Rows(NamedTuple):
    """State-action pairs, with the fields of an `MDP`. A cost of NaN marks a mistake in the model.

    Attributes
    ----------
    blur
        A column for each axis and cell: see `Landing`.
    held
        Whether the row may set a variable beyond its range.
    """

    state: Array
    cost: Array
    time: Array
    held: Array
    transition: sparse.csr_array
    blur: sparse.csr_array

    @staticmethod
    def of(state: Array, cost: Array, time: Array, landing: Landing, held: Array | None = None) -> "Rows":
        """One row for each point of a landing."""
        n = len(state)
        held = np.zeros(n, bool) if held is None else held
        blur = _matrix(landing.blur, n, np.float32)
        return Rows(state.astype(np.int32), cost, time, held, _matrix(landing.corners, n, np.float64), blur)

    def take(self, rows: Array) -> "Rows":
        return Rows(*(field[rows] for field in self))

    def mixed(self, state: Array, row: Array, weight: Array) -> "Rows":
        """One row for each of `state`. Each of these rows adds itself, times its `weight`, to its `row`."""
        n = len(state)

        def summed(matrix: sparse.csr_array) -> sparse.csr_array:
            lengths = np.diff(matrix.indptr)
            data = (matrix.data * np.repeat(weight, lengths)).astype(matrix.dtype)
            places = np.repeat(row.astype(np.int32), lengths), matrix.indices
            return sparse.csr_array((data, places), shape=(n, _WIDE))

        cost, time, held = (np.bincount(row, weight * each, n) for each in (self.cost, self.time, self.held))
        seen = held > _UNSEEN
        return Rows(state.astype(np.int32), cost, time, seen, summed(self.transition), summed(self.blur))


class Pile:
    """Rows that are added part by part. Its arrays grow in place, so that no row is held twice."""

    def __init__(self) -> None:
        self._arrays: list[Array] = []

    def add(self, rows: Rows) -> None:
        pieces = list(rows[:4])
        for matrix in rows.transition, rows.blur:
            pieces += [matrix.data, matrix.indices.astype(np.int32, copy=False), np.diff(matrix.indptr)]
        self._arrays = self._arrays or [np.empty(0, piece.dtype) for piece in pieces]
        for array, piece in zip(self._arrays, pieces, strict=True):
            array.resize(len(array) + len(piece), refcheck=False)
            array[len(array) - len(piece) :] = piece

    def rows(self, n_states: int, n_cells: int) -> Rows:
        """All of them, with matrices of these widths."""

        def matrix(width: int, data: Array, columns: Array, lengths: Array) -> sparse.csr_array:
            starts = np.zeros(len(lengths) + 1, np.int32)
            np.cumsum(lengths, out=starts[1:])
            return sparse.csr_array((data, columns, starts), shape=(len(lengths), width))

        state, cost, time, held, *parts = self._arrays
        return Rows(state, cost, time, held, matrix(n_states, *parts[:3]), matrix(n_cells, *parts[3:]))


def in_order(parts: Sequence[Rows]) -> Rows:
    """All rows by state. Within a state they keep the order of the parts."""
    if len(parts) == 1:
        return parts[0]
    columns = zip(*parts, strict=True)
    rows = Rows(*(sparse.vstack(x, "csr") if sparse.issparse(x[0]) else np.concatenate(x) for x in columns))
    return rows.take(np.argsort(rows.state, kind="stable"))


def _matrix(entries: Entries, n: int, dtype: type) -> sparse.csr_array:
    columns = np.empty((n, len(entries)), np.int32)
    data: Array = np.empty(columns.shape, dtype)
    for place, (column, weight) in enumerate(entries):
        columns[:, place], data[:, place] = column, weight
    starts = np.arange(n + 1, dtype=np.int32) * len(entries)
    matrix = sparse.csr_array((data.ravel(), columns.ravel(), starts), shape=(n, _WIDE))
    matrix.eliminate_zeros()
    return matrix

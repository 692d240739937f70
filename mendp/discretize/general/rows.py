"""Rows of an MDP while it is being built."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mendp.models.formulas.pieces import Array

from .grid import Entries, Landing

# The number of states is known only when all rows are, so until then a matrix is as wide as can be.
_WIDE = 2**31 - 1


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


# A draw that leaves the range with a smaller chance than this is not worth a note.
_UNSEEN = 1e-9


def stacked(parts: list[Rows]) -> Rows:
    """All rows in turn. `parts` is emptied on the way, so that the rows are never held twice."""
    columns = [list(column) for column in zip(*parts, strict=True)]
    parts.clear()
    fields = []
    while columns:
        column = columns.pop(0)
        fields.append(sparse.vstack(column, "csr") if sparse.issparse(column[0]) else np.concatenate(column))
    return Rows(*fields)


def in_order(parts: Sequence[Rows]) -> Rows:
    """All rows by state. Within a state they keep the order of the parts."""
    rows = stacked(list(parts))
    return rows if len(parts) == 1 else rows.take(np.argsort(rows.state, kind="stable"))


def narrowed(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    """The same arrays, as a matrix of this width."""
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def _matrix(entries: Entries, n: int, dtype: type) -> sparse.csr_array:
    columns = np.empty((n, len(entries)), np.int32)
    data: Array = np.empty(columns.shape, dtype)
    for place, (column, weight) in enumerate(entries):
        columns[:, place], data[:, place] = column, weight
    starts = np.arange(n + 1, dtype=np.int32) * len(entries)
    matrix = sparse.csr_array((data.ravel(), columns.ravel(), starts), shape=(n, _WIDE))
    matrix.eliminate_zeros()
    return matrix

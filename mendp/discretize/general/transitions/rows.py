"""Rows of an MDP while it is being built."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mendp.discretize.general.nodes.points import Entries, Landing
from mendp.mdp.compiled.kernels import kernel
from mendp.models.formulas.pieces import Array

# The number of states is known only when all rows are, so until then a matrix is as wide as can be.
_WIDE = 2**31 - 1
# A draw that leaves the range with a smaller chance than this is not worth a note.
_NEGLIGIBLE = 1e-9
# An array gets so many times the room that it is expected to need.
_ROOM = 2


class Rows(NamedTuple):
    """State-action pairs, with the fields of an `MDP`. A cost of NaN marks a mistake in the model.

    Attributes
    ----------
    variance
        A column for each axis and cell: see `Landing`.
    held
        Whether the row may set a variable beyond its range.
    """

    state: Array
    cost: Array
    time: Array
    held: Array
    transition: sparse.csr_array
    variance: sparse.csr_array

    @staticmethod
    def of(state: Array, cost: Array, time: Array, landing: Landing, held: Array | None = None) -> "Rows":
        """One row for each point of a landing."""
        n = len(state)
        held = np.zeros(n, bool) if held is None else held
        matrices = _matrix(landing.corners, n), _matrix(landing.variance, n)
        return Rows(state.astype(np.int32), cost, time, held, *matrices)

    def take(self, rows: Array) -> "Rows":
        """The rows with these numbers."""
        return Rows(*(field[rows] for field in self))

    def mixed(self, state: Array, row: Array, weight: Array) -> "Rows":
        """One row for each of `state`. Each of these rows adds itself, times its `weight`, to its `row`."""
        n = len(state)

        def summed(matrix: sparse.csr_array) -> sparse.csr_array:
            lengths = np.diff(matrix.indptr)
            data = matrix.data * np.repeat(weight, lengths)
            places = np.repeat(row.astype(np.int32), lengths), matrix.indices
            return sparse.csr_array((data, places), shape=(n, _WIDE))

        cost, time, held = (np.bincount(row, weight * each, n) for each in (self.cost, self.time, self.held))
        seen = held > _NEGLIGIBLE
        return Rows(state.astype(np.int32), cost, time, seen, summed(self.transition), summed(self.variance))


class RowBuffer:
    """Rows that are added in about so many `batches`, straight into their places in the final arrays."""

    def __init__(self, batches: int) -> None:
        self._batches, self._size = batches, 0
        self._vectors: list[Array] = [np.empty(0, kind) for kind in (np.int32, float, float, bool)]
        self._matrices: list[list[Array]] = [
            [np.empty(0), np.empty(0, np.int32), np.zeros(1, np.int32)] for _ in range(2)
        ]

    def add(self, *parts: Rows) -> None:
        """Put these rows after the others, in order of state. Within a state they keep their order."""
        order = np.argsort(np.concatenate([part.state for part in parts]), kind="stable")
        begin, end = self._size, self._size + len(order)
        places = np.empty(len(order), np.intp)
        places[order], self._size = np.arange(begin, end), end
        fields = list(zip(*parts, strict=True))
        for k, pieces in enumerate(fields[:4]):
            self._vectors[k] = self._with_room(self._vectors[k], begin, end)
            self._vectors[k][places] = np.concatenate(pieces)
        by_part = np.split(places, np.cumsum([len(part.state) for part in parts[:-1]], dtype=int))
        for arrays, pieces in zip(self._matrices, fields[4:], strict=True):
            starts = arrays[2] = self._with_room(arrays[2], begin + 1, end + 1)
            lengths = np.concatenate([np.diff(piece.indptr) for piece in pieces])
            starts[begin + 1 : end + 1] = starts[begin] + np.cumsum(lengths[order])
            arrays[:2] = (self._with_room(each, int(starts[begin]), int(starts[end])) for each in arrays[:2])
            for piece, own in zip(pieces, by_part, strict=True):
                _copy(piece.data, piece.indices.astype(np.int32, copy=False), starts, own, *arrays[:2])

    def rows(self, n_states: int = _WIDE, n_cells: int = _WIDE) -> Rows:
        """All of them, with matrices of these widths."""

        def matrix(arrays: list[Array], width: int) -> sparse.csr_array:
            for each, used in zip(arrays, [int(arrays[2][self._size])] * 2 + [self._size + 1], strict=True):
                each.resize(used, refcheck=False)
            return sparse.csr_array(tuple(arrays), shape=(self._size, width))

        state, cost, time, held = (each[: self._size] for each in self._vectors)
        return Rows(state, cost, time, held, *map(matrix, self._matrices, (n_states, n_cells)))

    def _with_room(self, array: Array, used: int, needed: int) -> Array:
        """Room that is never written takes no memory."""
        if needed <= len(array):
            return array
        longer = np.empty(_ROOM * needed * (self._batches if used <= 1 else 1), array.dtype)
        longer[:used] = array[:used]
        return longer


def in_order(parts: Sequence[Rows]) -> Rows:
    """All rows by state. Within a state they keep the order of the parts."""
    if len(parts) == 1:
        return parts[0]
    buffer = RowBuffer(1)
    buffer.add(*parts)
    return buffer.rows()


def _matrix(entries: Entries, n: int) -> sparse.csr_array:
    columns, weights = np.empty((len(entries), n), np.int32), np.empty((len(entries), n))
    for place, (column, weight) in enumerate(entries):
        columns[place], weights[place] = column, weight
    data, indices, starts = (
        np.empty(weights.size),
        np.empty(weights.size, np.int32),
        np.empty(n + 1, np.int32),
    )
    _compress(columns, weights, data, indices, starts)
    return sparse.csr_array((data[: starts[-1]], indices[: starts[-1]], starts), shape=(n, _WIDE))


@kernel
def _compress(columns: Array, weights: Array, data: Array, indices: Array, starts: Array) -> None:
    """Fill the arrays of a CSR matrix with each point's weights that are not 0."""
    starts[0], end = 0, np.uint64(0)
    for point in range(weights.shape[1]):
        for entry in range(weights.shape[0]):
            data[end], indices[end] = weights[entry, point], columns[entry, point]
            end += np.uint64(weights[entry, point] != 0)
        starts[point + 1] = end


@kernel
def _copy(data: Array, indices: Array, starts: Array, rows: Array, to_data: Array, to_indices: Array) -> None:
    """Copy the entries of one row after another to where these `rows` of a larger matrix start."""
    entry = np.uint64(0)  # An index with no sign needs no test of whether it counts from the end.
    for row in rows:
        for place in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            to_data[place], to_indices[place] = data[entry], indices[entry]
            entry += np.uint64(1)

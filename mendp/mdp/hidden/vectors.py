"""Vectors of different lengths, each over the states of one block: beliefs, and the costs of plans."""

from typing import NamedTuple

import numpy as np

from mendp.mdp.compiled.kernels import kernel


def pointers(counts: np.ndarray) -> np.ndarray:
    """Where each of some runs begins, and the last one ends, when they are laid end to end."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def owners(first: np.ndarray) -> np.ndarray:
    """The run that each entry belongs to."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def spans(first: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """The entries of the given runs, one run after another."""
    counts = first[runs + 1] - first[runs]
    starts = pointers(counts)
    return np.arange(starts[-1]) + np.repeat(first[runs] - starts[:-1], counts)


def distinct_rows(array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of each kind of row, and each row's kind."""
    array = np.ascontiguousarray(array)
    return np.unique(array.view(f"V{array[0].nbytes}")[:, 0], return_index=True, return_inverse=True)[1:]


class Table(NamedTuple):
    """Vectors arranged to be multiplied quickly: a matrix for each block, with a column for each vector."""

    first: np.ndarray  # Where each block's vectors begin in `member`.
    used: np.ndarray  # How many of them are in use.
    member: np.ndarray  # The number of the vector in each column.
    offset: np.ndarray  # Where each block's matrix begins in `data`.
    data: np.ndarray


class Vectors(NamedTuple):
    """Vectors laid end to end."""

    block: np.ndarray
    first: np.ndarray
    data: np.ndarray

    def take(self, numbers: np.ndarray) -> "Vectors":
        """The vectors with these numbers."""
        first = pointers(np.diff(self.first)[numbers])
        return Vectors(self.block[numbers], first, self.data[spans(self.first, numbers)])

    def join(self, other: "Vectors") -> "Vectors":
        """These vectors, and then the others."""
        first = np.append(self.first, self.first[-1] + other.first[1:])
        return Vectors(np.append(self.block, other.block), first, np.append(self.data, other.data))

    def table(self, n_blocks: int, numbers: np.ndarray | None = None) -> Table:
        """A table of the vectors with these numbers, or of all."""
        numbers = np.arange(len(self.block)) if numbers is None else numbers
        member = numbers[np.argsort(self.block[numbers], kind="stable")]
        ordered = self.take(member)
        first = pointers(np.bincount(ordered.block, minlength=n_blocks))
        offset, vector = ordered.first[first], owners(ordered.first)
        block, state = ordered.block[vector], np.arange(len(vector)) - ordered.first[vector]
        data = np.empty(len(vector))
        data[offset[block] + state * np.diff(first)[block] + vector - first[block]] = ordered.data
        return Table(first, np.diff(first), member, offset, data)


@kernel
def products(table: Table, block: int, weights: np.ndarray, out: np.ndarray) -> int:
    """Put the product of `weights` with each vector of the block in `out`, and count the vectors."""
    count, width = table.used[block], table.first[block + 1] - table.first[block]
    for column in range(count):
        out[column] = 0.0
    for state in range(len(weights)):
        weight = weights[state]
        if weight != 0:
            row = table.data[table.offset[block] + state * width :]
            for column in range(count):
                out[column] += weight * row[column]
    return count


@kernel
def least(table: Table, block: int, weights: np.ndarray, scratch: np.ndarray) -> tuple[int, float]:
    """The vector of the block whose product with `weights` is least, and that product."""
    best, value = 0, np.inf
    for column in range(products(table, block, weights, scratch)):
        if scratch[column] < value:
            best, value = column, scratch[column]
    return table.member[table.first[block] + best], value


def least_at(table: Table, beliefs: Vectors) -> tuple[np.ndarray, np.ndarray]:
    """For each belief, the vector whose product with it is least, and that product."""
    best, value = np.empty(len(beliefs.block), np.int64), np.empty(len(beliefs.block))
    _least_at(table, beliefs, best, value, np.empty(len(table.member)))
    return best, value


@kernel
def _least_at(
    table: Table, beliefs: Vectors, best: np.ndarray, value: np.ndarray, scratch: np.ndarray
) -> None:
    for point in range(len(best)):
        belief = beliefs.data[beliefs.first[point] : beliefs.first[point + 1]]
        best[point], value[point] = least(table, beliefs.block[point], belief, scratch)

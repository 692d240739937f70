"""The tables of a .pomdp file. A statement may hold wildcards, and a later one overrides an earlier one."""

import math
import operator
from collections import defaultdict

import numpy as np

ANY = -1


class Entries:
    """A table of several axes, kept as its statements, so that a wildcard takes no room.

    Each value is filed under the axes that its statement names, by its place in the table with 0 on the
    other axes. It also keeps its statement's place in the file, which tells the later from the earlier.
    """

    def __init__(self, *shape: int) -> None:
        self.shape, self.count = shape, 0
        self.strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        self._filed: dict[tuple[bool, ...], tuple[list[int], list[float], list[int]]] = defaultdict(
            lambda: ([], [], [])
        )

    def set(self, index: list[int], value: float, place: int) -> None:
        """Give one value to all that `index` covers. Axes that it leaves out are wildcards."""
        if len(index) < len(self.shape) or ANY in index:
            return self._file(index, len(index), [0], [value], place)
        keys, values, places = self._filed[(True,) * len(index)]  # Most lines of a large file come this way.
        keys.append(sum(map(operator.mul, index, self.strides)))
        values.append(value)
        places.append(place)
        self.count += 1

    def set_all(self, index: list[int], values: np.ndarray, place: int) -> None:
        """Give each entry of the axes that `index` leaves out its own value."""
        self.set(index, 0.0, place)
        offsets = np.flatnonzero(values)
        self._file(index, len(self.shape), offsets.tolist(), values[offsets].tolist(), place + 1)

    def set_identity(self, index: list[int], place: int) -> None:
        """Make the last two axes an identity matrix."""
        size = self.shape[-1]
        self.set(index, 0.0, place)
        self._file(index, len(self.shape), [*range(0, size * size, size + 1)], [1.0] * size, place + 1)

    def at(self, *index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values of some entries, and the places of the statements that set them, or -1."""
        value, latest = np.zeros(len(index[0])), np.full(len(index[0]), -1)
        for named, (keys, values, places) in self._filed.items():
            known, last = np.unique(keys[::-1], return_index=True)
            wanted = sum(
                (i * stride for i, stride, n in zip(index, self.strides, named, strict=True) if n),
                np.zeros_like(latest),
            )
            found = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
            place = np.array(places[::-1])[last][found]
            newer = (known[found] == wanted) & (place > latest)
            value[newer], latest[newer] = np.array(values[::-1])[last][found[newer]], place[newer]
        return value, latest

    def covered(self) -> int:
        """How many entries the statements set to something other than 0, counted with their overlaps."""
        return sum(len(keys) * math.prod(free) for keys, free in self._nonzero())

    def nonzero(self) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        """The indices and values of the entries that are not 0 in the end."""
        found = [np.zeros(0, np.int64)]
        for keys, free in self._nonzero():
            for size, stride in zip(free, self.strides, strict=True):
                keys = np.add.outer(keys, stride * np.arange(size)).ravel()
            found.append(keys)
        every = np.sort(np.concatenate(found))
        index = np.unravel_index(every[np.diff(every, prepend=-1) > 0], self.shape)
        value = self.at(*index)[0]
        return tuple(axis[value != 0] for axis in index), value[value != 0]

    def _nonzero(self) -> list[tuple[np.ndarray, list[int]]]:
        """For each set of named axes, the keys of values that are not 0, and the range of each wildcard."""
        return [
            (
                np.unique(np.array(keys)[np.flatnonzero(values)]),
                [1 if n else size for n, size in zip(named, self.shape, strict=True)],
            )
            for named, (keys, values, _) in self._filed.items()
        ]

    def _file(
        self, index: list[int], n_named: int, offsets: list[int], values: list[float], place: int
    ) -> None:
        if not offsets:
            return
        named = tuple(
            index[axis] != ANY if axis < len(index) else axis < n_named for axis in range(len(self.shape))
        )
        base = sum(max(number, 0) * stride for number, stride in zip(index, self.strides, strict=False))
        filed = self._filed[named]
        filed[0].extend(base + offset for offset in offsets)
        filed[1].extend(values)
        filed[2].extend([place] * len(values))
        self.count += len(values)

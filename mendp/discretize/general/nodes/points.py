"""Many states at once: as points anywhere, and as weighted sums of the grid's states."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.formulas.pieces import Array
from mendp.models.general import Values

from .axis import Place


class Points(NamedTuple):
    """States, with any draws. `places` holds the variables whose places are known without a search."""

    values: dict[str, Array]
    places: Mapping[str, Place]

    @staticmethod
    def at(states: Mapping[str, ArrayLike]) -> "Points":
        """The points that arrays, lists or single numbers give."""
        columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(x, dtype=float)) for x in states.values()))
        return Points(dict(zip(states, columns, strict=True)), {})

    @property
    def size(self) -> int:
        return count_of(self.values)

    def take(self, which: Array) -> "Points":
        """The points with these numbers."""
        places = {name: place.take(which) for name, place in self.places.items()}
        return Points({name: column[which] for name, column in self.values.items()}, places)

    def knowing(self, name: str, drawn: Array) -> "Points":
        """These points, with one more draw."""
        return Points(self.values | {name: drawn}, self.places)


def count_of(states: Values) -> int:
    """The number of points."""
    return len(next(iter(states.values())))


Entries = list[tuple[Array, Array]]
"""Pairs of columns and weights. Each pair has one entry for each point."""


class Landing(NamedTuple):
    """Points as weighted sums of states.

    Attributes
    ----------
    corners
        The states and their weights.
    variance
        For each axis along which a point lies between nodes, its cell and half the variance that sharing it
        adds, in cell widths. Times the values' second difference there, that is the error of sharing.
        The diagonal along which all clocks move together counts as one more axis.
    """

    corners: Entries
    variance: Entries

    def mean(self, by_state: Array) -> Array:
        """The interpolated value at each point."""
        return sum((weight * by_state[state] for state, weight in self.corners), np.zeros(1))

    def times(self, chance: Array) -> "Landing":
        """The same landing, when it happens only with this chance."""
        return Landing(*([(column, weight * chance) for column, weight in part] for part in self))


def simplex(base: Array, shares: list[Array], strides: list[int]) -> Entries:
    """Kuhn's triangulation: a path from `base` moves along the axes in falling order of their shares."""
    corners, largest = [], np.zeros(1)
    for one, share in enumerate(shares):
        corner, next_share = base + strides[one], np.zeros(1)
        for other, other_share in enumerate(shares):
            if other != one:
                earlier = other_share >= share if other < one else other_share > share
                corner += strides[other] * earlier
                next_share = np.maximum(next_share, other_share * ~earlier)
        corners.append((np.where(share > 0, corner, base), share - next_share))
        largest = np.maximum(largest, share)
    return [*corners, (base, np.broadcast_to(1 - largest, base.shape))]

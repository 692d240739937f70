"""The nodes of one variable, and where a value lies among them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Variable
from mendp.models.tolerances import NOISE

INSTANT = 2.0**-36
"""The share by which the nodes "just before" and "just after" a value differ from it."""
SAME_WIDTH = 1e-6
"""Cells whose widths differ by less than this share are equally wide: clocks cross them together."""


class Place(NamedTuple):
    """Points along one axis: the node at or below each, and the share of the way to the next.

    `beyond` is how far each lies past the last node of an endless clock. None stands for 0 at every point.
    """

    node: Array
    share: Array | None = None
    beyond: Array | None = None

    def take(self, which: Array) -> "Place":
        """The points with these numbers."""
        return Place(self.node[which], *(None if each is None else each[which] for each in self[1:]))


@dataclass(frozen=True, eq=False)
class Axis:
    """The nodes of one variable.

    Attributes
    ----------
    thin
        Whether the cell above each node is only an instant wide. Values may jump across such a cell.
    due
        For each event that happens at a value of this clock, the node on leaving which it happens.
    """

    variable: Variable
    nodes: Array
    thin: Array
    due: Mapping[str, int]

    @cached_property
    def widths(self) -> Array:
        """The distance from each node to the next, which is infinite for the last unless the clock wraps."""
        return np.diff(self.nodes, append=self.variable.max if self.variable.periodic else math.inf)

    @cached_property
    def stretch(self) -> Array:
        """For each node, the first node that it is not parted from by a thin cell."""
        starts = np.append(True, self.thin[:-1])
        return np.maximum.accumulate(np.where(starts, np.arange(len(starts)), 0))

    @cached_property
    def stops(self) -> Array:
        """For each node, the first from there on that begins a thin cell or is the last."""
        stops = np.append(np.flatnonzero(self.thin), len(self.nodes) - 1)
        return stops[np.searchsorted(stops, np.arange(len(self.nodes)))]

    @cached_property
    def halves(self) -> Array:
        """Half the width of each cell, or 0 where that is infinite."""
        return np.nan_to_num(self.widths, posinf=0) / 2

    def after(self, index: Array) -> Array:
        """The next node."""
        return np.where(index + 1 < len(self.nodes), index + 1, 0)

    def locate(self, value: Array) -> Place:
        """Where values in the variable's range lie. One that is within rounding of a node is on it."""
        if len(value) > 1 and value.strides == (0,):  # It is one number for all points.
            node, *rest = self.locate(value[:1])
            spread = (None if x is None or not x[0] else np.broadcast_to(x, value.shape) for x in rest)
            return Place(np.broadcast_to(node, value.shape), *spread)
        if self.variable.kind == "count":
            return Place(value.astype(np.intp))
        if self.variable.periodic:
            value = np.where(value * (1 + NOISE) >= self.variable.max, 0.0, value)
        index = np.searchsorted(self.nodes, value * (1 + NOISE), side="right") - 1
        past = value - self.nodes[index]
        past[past <= NOISE * value] = 0
        last = index == len(self.nodes) - 1
        share = np.where(last, 0.0, past / self.widths[index])
        return Place(index, share, past * last if self.variable.endless else None)

"""The nodes of a model, how they are numbered, and how a point between them is shared among them."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.formulas.pieces import Array
from mendp.models.general import TIME, Event, Model, Values, Variable
from mendp.models.tolerances import NOISE

INSTANT = 2.0**-36
"""The share by which the nodes "just before" and "just after" a value differ from it."""
SAME_WIDTH = 1e-6
"""Cells whose widths differ by less than this share are equally wide: clocks cross them together."""


class Place(NamedTuple):
    """Points along one axis: the node at or below each, and the share of the way to the next.

    `beyond` is how far each lies past the last node of an endless clock.
    """

    node: Array
    share: Array | None = None
    beyond: Array | None = None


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

    def after(self, index: Array) -> Array:
        """The next node."""
        return (index + 1) % len(self.nodes)

    def locate(self, value: Array) -> Place:
        """Where values in the variable's range lie. One that is within rounding of a node is on it."""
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
        places = {name: Place(place.node[which]) for name, place in self.places.items()}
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
    blur
        For each axis along which a point lies between nodes, its cell and half the variance that sharing it
        adds, in cell widths. Times the values' second difference there, that is the error of sharing.
        The diagonal along which all clocks move together counts as one more axis.
    """

    corners: Entries
    blur: Entries

    def mean(self, by_state: Array) -> Array:
        """The interpolated value at each point."""
        return sum((weight * by_state[state] for state, weight in self.corners), np.zeros(1))

    def times(self, chance: Array) -> "Landing":
        """The same landing, when it happens only with this chance."""
        return Landing(*([(column, weight * chance) for column, weight in part] for part in self))


@dataclass(frozen=True, eq=False)
class Layer:
    """A block of states, one for each combination of nodes: those between events, or those at one event.

    An axis that makes no difference at the event has a single node here, which `pinned` gives.
    """

    grid: "Grid"
    first: int
    pinned: Mapping[str, int]
    event: Event | None = None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(1 if name in self.pinned else len(axis.nodes) for name, axis in self.grid.axes.items())

    @property
    def states(self) -> slice:
        return slice(self.first, self.first + math.prod(self.shape))

    def in_parts(self, size: int) -> Iterator[Array]:
        """The numbers of its states, so many at a time."""
        for begin in range(self.first, self.states.stop, size):
            yield np.arange(begin, min(begin + size, self.states.stop))

    def points(self, states: Array) -> Points:
        """The states with these numbers."""
        values, places = {}, {}
        indices = np.unravel_index(states - self.first, self.shape)
        for (name, axis), index in zip(self.grid.axes.items(), indices, strict=True):
            places[name] = Place(index + self.pinned.get(name, 0))
            values[name] = axis.nodes[places[name].node]
        if self.event and self.event.at:
            name, due = self.event.at
            values[name] = np.full(len(states), self.grid.axes[name].variable.in_range(np.array(due)))
        return Points(values, places)

    @cached_property
    def clocks(self) -> list[int]:
        """The numbers of the axes that are clocks and are not pinned."""
        axes = enumerate(self.grid.axes.items())
        return [k for k, (name, axis) in axes if axis.variable.kind == "clock" and name not in self.pinned]

    @cached_property
    def strides(self) -> list[int]:
        """How far apart the numbers of neighbours on each axis are."""
        return [math.prod(self.shape[k + 1 :]) for k in range(len(self.shape))]

    def number(self, places: Mapping[str, Place]) -> Array:
        """The state at or below each point."""
        number = np.full(len(next(iter(places.values())).node), self.first)
        for name, stride in zip(self.grid.axes, self.strides, strict=True):
            if name not in self.pinned:
                number += stride * places[name].node
        return number

    def land(self, places: Mapping[str, Place]) -> Landing:
        """Share each point among the corners of its simplex, which keeps its mean."""
        base, shares, blur = self.number(places), {}, []
        for k, name in enumerate(self.grid.axes):
            if name not in self.pinned:
                _, share, beyond = places[name]
                if share is not None and share.any():
                    shares[k] = share
                if beyond is not None and beyond.any():
                    blur.append((k, beyond))

        variances = {k: share * (1 - share) / 2 for k, share in shares.items()}
        if len(shares) > 1 and sorted(shares) == self.clocks:
            first, *others = self.clocks
            diagonal = np.all(
                [np.abs(shares[k] - shares[first]) < SAME_WIDTH * shares[k] for k in others], axis=0
            )
            blur.append((len(self.shape), variances[first] * diagonal))
            variances = {k: variance * ~diagonal for k, variance in variances.items()}
        blur += variances.items()
        corners = _corners(base, list(shares.values()), [self.strides[k] for k in shares])
        return Landing(corners, [(k * self.grid.size + base, amount) for k, amount in blur])


def _corners(base: Array, shares: list[Array], strides: list[int]) -> Entries:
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


@dataclass(frozen=True, eq=False)
class Grid:
    """A model's axes. The states between events are numbered first, and then those at each event."""

    model: Model
    axes: Mapping[str, Axis]

    @cached_property
    def nodes(self) -> Layer:
        """The states between events."""
        return Layer(self, 0, {})

    @cached_property
    def events(self) -> dict[str, Layer]:
        """The states at each event, before its draws."""
        layers, first = {}, self.nodes.states.stop
        for name, event in self.model.events.items():
            pinned = dict.fromkeys(_forgotten(event, self.axes), 0)
            if event.at:
                axis = self.axes[event.at[0]]
                if name not in axis.due:  # It lies beyond the horizon.
                    continue
                pinned[event.at[0]] = int(axis.after(np.array(axis.due[name])))
            layers[name] = Layer(self, first, pinned, event)
            first = layers[name].states.stop
        return layers

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.nodes, *self.events.values()

    @cached_property
    def size(self) -> int:
        """The number of states in all layers."""
        return self.layers[-1].states.stop

    @property
    def start(self) -> int:
        """The number of the starting state."""
        return int(self.nodes.number(self.locate(Points.at(self.model.start).values))[0])

    def interpolated(self, by_node: Array, states: Values) -> Array:
        """What is known at the nodes, at any states."""
        return self.nodes.land(self.locate(states)).mean(by_node)

    def locate(self, state: Values, before: Points | None = None) -> dict[str, Place]:
        """Where states lie. A variable whose array is that of `before` has not moved."""
        places = {}
        for name, axis in self.axes.items():
            value = state[name]
            if before is not None and name in before.places and value is before.values[name]:
                places[name] = before.places[name]
            elif len(value) > 1 and value.strides == (0,):  # One number for all points.
                one = axis.locate(value[:1])
                places[name] = Place(*(None if x is None else np.broadcast_to(x, value.shape) for x in one))  # type: ignore[arg-type]
            else:
                places[name] = axis.locate(value)
        return places

    def is_over(self, values: Values) -> Array:
        """Whether each point lies at the horizon."""
        if self.model.horizon:
            return values[TIME] >= self.model.horizon
        return np.zeros(count_of(values), bool)

    def engine_time(self, discounted_time: Array) -> Array:
        """A step's duration for the engine. Under a horizon, that is the share which discounting takes."""
        return discounted_time * self.model.discount_rate if self.model.horizon else discounted_time


def _forgotten(event: Event, names: Collection[str]) -> list[str]:
    """The variables that the event does not read, and that all its choices set."""
    read = {name for quantity in event.quantities() for name in quantity.reads}
    return [name for name in names if name not in read and all(name in each.set for each in event.choices)]

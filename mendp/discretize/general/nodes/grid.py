"""The states of a model: how they are numbered, and how a point between them is shared among them."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import TIME, Event, Model, Values

from .axis import SAME_WIDTH, Axis, Place
from .points import Landing, Points, count_of, simplex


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
                node = places[name].node
                number += stride * (node[:1] if node.strides == (0,) else node)  # It may be one for all.
        return number

    def land(self, places: Mapping[str, Place]) -> Landing:
        """Share each point among the corners of its simplex, which keeps its mean."""
        base, shares, variance = self.number(places), {}, []
        for k, name in enumerate(self.grid.axes):
            if name not in self.pinned:
                _, share, beyond = places[name]
                if share is not None and share.any():
                    shares[k] = share
                if beyond is not None and beyond.any():
                    variance.append((k, beyond))

        variances = {k: share * (1 - share) / 2 for k, share in shares.items()}
        if len(shares) > 1 and sorted(shares) == self.clocks:
            first, *others = self.clocks
            in_step = [np.abs(shares[k] - shares[first]) < SAME_WIDTH * shares[k] for k in others]
            diagonal = np.all(in_step, axis=0)
            variance.append((len(self.shape), variances[first] * diagonal))
            variances = {k: variance * ~diagonal for k, variance in variances.items()}
        variance += variances.items()
        corners = simplex(base, list(shares.values()), [self.strides[k] for k in shares])
        return Landing(corners, [(k * self.grid.size + base, amount) for k, amount in variance])


@dataclass(frozen=True, eq=False)
class Grid:
    """A model's axes. The states between events are numbered first, and then those at each event.

    The events that are mere `running_costs` have no states.
    """

    model: Model
    axes: Mapping[str, Axis]
    running_costs: frozenset[str]

    @cached_property
    def nodes(self) -> Layer:
        """The states between events."""
        return Layer(self, 0, {})

    @cached_property
    def events(self) -> dict[str, Layer]:
        """The states at each event, before its draws."""
        layers, first = {}, self.nodes.states.stop
        for name, event in self.model.events.items():
            if name in self.running_costs:
                continue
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
            if before is None or name not in before.places:
                places[name] = axis.locate(state[name])
            elif state[name] is before.values[name]:
                places[name] = before.places[name]
            else:
                places[name] = axis.locate(state[name])
                if axis.due:  # A clock that keeps its value keeps the events that are still to come there.
                    stays = state[name] == before.values[name]
                    node = np.where(stays, before.places[name].node, places[name].node)
                    places[name] = places[name]._replace(node=node)
        return places

    @cached_property
    def timed(self) -> dict[str, tuple[str, float]]:
        """The clock and the value of each event that happens at one, in the model's order."""
        return {name: layer.event.at for name, layer in self.events.items() if layer.event and layer.event.at}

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

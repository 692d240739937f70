"""The rows for waiting: the clocks run until the first of them reaches its next node, or an event happens."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial

from mendp.discretize.general.nodes.axis import SAME_WIDTH, Place
from mendp.discretize.general.nodes.grid import Grid
from mendp.discretize.general.nodes.points import Landing, Points
from mendp.discretize.general.nodes.poles import diverges, passes_pole
from mendp.models.errors import LARGEST, InputError
from mendp.models.formulas.pieces import Array
from mendp.models.general import Model, Quantity
from mendp.models.general.quantity import described, selected

from .rows import Rows

# A step in which more events than this are expected is cut short, to one in which `_SHORT` are.
_LONG, _SHORT = 2.0, 0.2
# Stands for the infinite hazard past the end of a life, in events per typical time.
_AT_ONCE = 1e9
# Halving goes on so often at most, which resolves a Weibull hazard of shape 0.1 at age 0...
_MAX_HALVINGS = 300
# ...and stops at so many panels, which only a formula that oscillates in the widest cells needs.
_MAX_PANELS = 100_000
# An event's chance in a step is integrated to a relative accuracy, or else to this.
_UNSEEN = 1e-18

# Gauss's three points, and Simpson's two more for a check. Those lie just inside, since a node may be a jump.
_ROOTS, _WEIGHTS = legendre.leggauss(3)
_POINTS = np.array([1e-9, *(1 + _ROOTS) / 2, 1 - 1e-9])
_GAUSS = np.array([0, *_WEIGHTS / 2, 0])
_SIMPSON = np.array([1, 0, 4, 0, 1]) / 6
# From values at Gauss's points, the integral of their parabola up to each of the five points.
_UP_TO = polynomial.polyval(_POINTS, polynomial.polyint(polynomial.polyfit(_POINTS[1:4], np.eye(3), 2))).T


class Steps(NamedTuple):
    """For each node, the `length` of its step, the time to the next node, and the axis that sets that time.

    A step across a thin cell has length 0. Where no clock runs, `cell` is infinite.
    """

    length: Array
    cell: Array
    axis: Array


@dataclass(frozen=True)
class Flow:
    """Makes the rows for waiting. Integrals over a step are good to the relative `accuracy`."""

    grid: Grid
    typical_time: float
    accuracy: float
    strict: bool = False

    def rows(self, states: Array, points: Points) -> tuple[Rows, Steps]:
        """The row of each of these nodes."""
        grid, n = self.grid, len(states)
        runs = grid.model.running(points.values, self.strict)
        widths = {name: grid.axes[name].widths[points.places[name].node] for name in runs}
        moving = {name: runs[name] & (widths[name] < np.inf) for name in runs}
        cell, axis = np.full(n, np.inf), np.zeros(n, np.int8)
        for name in moving:
            sooner = moving[name] & (widths[name] < cell)
            cell[sooner], axis[sooner] = widths[name][sooner], list(grid.axes).index(name)

        over = grid.is_over(points.values)
        crossing, fired = self._instants(points, moving, over)
        instant = np.any([over, *crossing.values(), *fired.values()], axis=0)
        path = _Path(grid.model, points.values, moving, _AT_ONCE / self.typical_time, self.strict)
        length = path.shortened(np.where(instant, 0.0, np.where(cell < np.inf, cell, self.typical_time)))
        faulty = path.passes_poles(length)
        sums = path.integrated(length, self.accuracy)
        faulty |= np.isnan(sums).any(axis=0)
        sums[:, faulty] = 0
        exponent, time, cost, chances, moments = sums[0], sums[1], sums[2], *np.split(sums[3:], 2)
        cost[faulty] = np.nan

        def after(elapsed: Array) -> dict[str, Place]:
            shares = {name: elapsed * moving[name] / widths[name] for name in moving}
            return {**points.places, **{n: Place(points.places[n].node, x) for n, x in shares.items()}}

        onward = after(length)
        for name in moving:
            index, share, _ = onward[name]
            assert share is not None
            arrives = crossing[name] | (share > 1 - SAME_WIDTH)
            index = np.where(arrives, grid.axes[name].after(index), index)
            onward[name] = Place(index, np.where(arrives, 0.0, share), time * (runs[name] & ~moving[name]))
        quiet = ~np.any([over, *fired.values()], axis=0)
        landings = [grid.nodes.land(onward).times(np.exp(-exponent) * quiet)]
        landings += [grid.events[name].land(onward).times(fires) for name, fires in fired.items()]
        # What an event leads to is read at its mean time within the step.
        for name, chance, moment in zip(path.rates, chances, moments, strict=True):
            mean = np.divide(moment, chance, out=np.zeros(n), where=chance > 0)
            landings.append(grid.events[name].land(after(np.minimum(mean, length))).times(chance))
        landing = Landing(
            *([entry for part in parts for entry in part] for parts in zip(*landings, strict=True))
        )
        return Rows.of(states, cost, grid.engine_time(time) + over, landing), Steps(length, cell, axis)

    def _instants(
        self, points: Points, moving: Mapping[str, Array], over: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Which clock crosses a thin cell at each node, one at a time, and which event that brings.

        No clock crosses a pole of a rate. That event happens an instant before it.
        """
        axes, index = self.grid.axes, {name: points.places[name].node for name in moving}
        crossing, fired, left = {name: np.zeros(len(over), bool) for name in moving}, {}, ~over
        for name, layer in self.grid.events.items():
            if layer.event and layer.event.at:
                clock = layer.event.at[0]
                fired[name] = left & moving[clock] & (index[clock] == axes[clock].due[name])
                crossing[clock] |= fired[name]
                left = left & ~fired[name]
        for (name, event), clock in product(self.grid.model.events.items(), moving):
            if event.rate and clock in event.rate.reads:
                near = np.flatnonzero(left & moving[clock] & axes[clock].thin[index[clock]])
                if len(near := near[diverges(event.rate, selected(points.values, near), clock)]):
                    fired.setdefault(name, np.zeros(len(over), bool))[near] = True
                    left = left & ~fired[name]
        for clock in moving:
            crosses = left & moving[clock] & axes[clock].thin[index[clock]]
            crossing[clock] |= crosses
            left = left & ~crosses
        return crossing, fired


@dataclass(frozen=True)
class _Path:
    """The states that the flow passes through from each of some points."""

    model: Model
    start: Mapping[str, Array]
    moving: Mapping[str, Array]
    at_once: float
    strict: bool

    @property
    def rates(self) -> dict[str, Quantity]:
        return {name: event.rate for name, event in self.model.events.items() if event.rate}

    def take(self, which: Array) -> "_Path":
        return _Path(
            self.model, selected(self.start, which), selected(self.moving, which), self.at_once, self.strict
        )

    def at(self, time: Array) -> dict[str, Array]:
        return {**self.start, **{name: self.start[name] + time * runs for name, runs in self.moving.items()}}

    def intensities(self, values: Mapping[str, Array], shape: tuple[int, ...]) -> Array:
        rates = np.empty((len(self.rates), *shape))
        for row, rate in zip(rates, self.rates.values(), strict=True):
            row[...] = rate(values, self.strict)
        rates[rates > LARGEST * self.at_once] = self.at_once
        return rates

    def shortened(self, length: Array) -> Array:
        """Steps that are cut short where an event would almost surely end them."""
        long, path = np.arange(len(length)), self
        while len(long):
            total = (
                path.intensities(path.at(length[long] / 2), long.shape).sum(axis=0) + self.model.discount_rate
            )
            still = np.flatnonzero(total * length[long] > _LONG)
            long, path = long[still], path.take(still)
            length[long] = _SHORT / total[still]
        return length

    def passes_poles(self, length: Array) -> Array:
        """Whether each step passes a pole that is no node, since it moves with another variable."""
        passes = np.zeros(len(length), bool)
        for rate in self.rates.values():
            if sum(not self.model.is_whole(name) for name in rate.reads) > 1:
                passes |= passes_pole(rate, self.start, {n: length * runs for n, runs in self.moving.items()})
                if self.strict and passes.any():
                    raise InputError(
                        f"{rate.place} grows without limit soon after it is read"
                        f"{described(self.start, int(passes.argmax()), rate.reads)}. Where a life ends may"
                        " depend only on counts. Limit the rate with min, and keep it high from there on"
                    )
        return passes

    def integrated(self, length: Array, accuracy: float) -> Array:
        """Over each step, in rows: the exponent of discounted survival, the discounted time and running cost,
        each event's discounted chance, and each event's chance times its mean time."""
        sums, doubt, size = self._panel(np.zeros(len(length)), length)
        size[2:] += _UNSEEN / accuracy
        sums = self._mended(np.zeros(len(length)), length, sums, doubt, accuracy * size, _MAX_HALVINGS)
        lost = sums[3 : 3 + len(self.rates)].sum(axis=0) + self.model.discount_rate * sums[1]
        sums[1:] *= np.divide(
            -np.expm1(-sums[0]), lost, out=np.ones(len(lost)), where=lost > 0
        )  # To sum to 1.
        return sums

    def _mended(
        self, begin: Array, length: Array, sums: Array, doubt: Array, allowed: Array, left: int
    ) -> Array:
        """`sums`, with each panel on which the two rules disagree replaced by its halves."""
        rough = np.flatnonzero((doubt > allowed).any(axis=0))
        if not left or not 0 < len(rough) <= _MAX_PANELS:
            return sums
        twice, half = np.tile(rough, 2), length[rough] / 2
        path, begin, length = self.take(twice), np.append(begin[rough], begin[rough] + half), np.tile(half, 2)
        halves, doubt, _ = path._panel(begin, length)
        first, second = np.split(
            path._mended(begin, length, halves, doubt, allowed[:, twice], left - 1), 2, axis=1
        )
        second[1:] *= np.exp(-first[0])
        sums[:, rough] = first + second
        return sums

    def _panel(self, begin: Array, length: Array) -> tuple[Array, Array, Array]:
        """Gauss's sums, their distance from Simpson's, and the size of their terms."""
        times = begin + length * _POINTS[:, None]
        values = self.at(times)
        rates = self.intensities(values, times.shape)
        total = length * (rates.sum(axis=0) + self.model.discount_rate)
        terms = np.empty((2 + len(rates), *times.shape))
        terms[0] = length * np.exp(-np.maximum(_UP_TO @ total[1:4], 0))
        terms[1] = terms[0] * self.model.operate(values, self.strict)
        terms[2:] = terms[0] * rates
        sums = _GAUSS @ terms
        size = np.abs(sums)
        size[1] = _GAUSS @ np.abs(terms[1])
        doubt = np.abs((_GAUSS - _SIMPSON) @ terms)
        return np.vstack([_GAUSS @ total, sums, _GAUSS @ (terms[2:] * times)]), doubt, size

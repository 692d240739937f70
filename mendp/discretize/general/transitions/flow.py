"""The rows for waiting: the clocks run until the first of them reaches its next node, or an event happens."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from mendp.discretize.general.nodes.axis import SAME_WIDTH, Place
from mendp.discretize.general.nodes.grid import Grid
from mendp.discretize.general.nodes.points import Landing, Points
from mendp.discretize.general.nodes.poles import diverges, passes_pole
from mendp.models.formulas.pieces import Array
from mendp.models.general.quantity import selected

from .integrals import Paths
from .rows import Rows
from .timed import follows_another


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
            np.copyto(cell, widths[name], where=sooner)
            axis[sooner] = list(grid.axes).index(name)

        over = grid.is_over(points.values)
        crossing, fired = self._instants(points, moving, over)
        quiet = ~np.any([over, *fired.values()], axis=0)
        instant = np.any([~quiet, *crossing.values()], axis=0)
        whole = np.where(instant, 0.0, np.where(cell < np.inf, cell, self.typical_time))
        paths = Paths(
            grid, points.values, {name: 1.0 * x for name, x in moving.items()}, self.typical_time, self.strict
        )
        length = paths.shortened(whole)
        integrals = paths.integrated(length, self.accuracy)
        for name, crosses in crossing.items():
            if len(plain := np.flatnonzero(crosses & quiet)):
                paths.cross_instants(integrals, plain, name, widths[name][plain], self.accuracy)
        faulty = np.isnan(integrals.cost)
        for rate in (event.rate for event in grid.model.events.values() if event.rate):
            if len(rate.reads) > 1:  # Its pole may move with another variable, and is then no node.
                faulty |= passes_pole(rate, points.values, {name: whole * x for name, x in moving.items()})
        for each in integrals if faulty.any() else ():
            each[..., faulty] = 0
        survival, time, cost, chances, moments = integrals
        cost[faulty] = np.nan

        speeds = {name: paths.moving[name] / widths[name] for name in moving}

        def after(elapsed: Array) -> dict[str, Place]:
            moved = {name: Place(points.places[name].node, elapsed * x) for name, x in speeds.items()}
            return {**points.places, **moved}

        onward = after(length)
        for name in moving:
            index, share, _ = onward[name]
            assert share is not None
            arrives = crossing[name] | (share > 1 - SAME_WIDTH)
            index = np.where(arrives, grid.axes[name].after(index), index)
            onward[name] = Place(index, np.where(arrives, 0.0, share), time * (runs[name] & ~moving[name]))
        landings = [grid.nodes.land(onward).times(survival * quiet)]
        landings += [grid.events[name].land(onward).times(fires) for name, fires in fired.items()]
        # What an event leads to is read at its mean time within the step.
        for name, chance, moment in zip(paths.rates, chances, moments, strict=True):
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
        for name, (clock, _) in self.grid.timed.items():
            arrives = moving[clock] | follows_another(self.grid, name)  # That one may have stopped the clock.
            fired[name] = left & arrives & (index[clock] == axes[clock].due[name])
            crossing[clock] |= fired[name]
            left = left & ~fired[name]
        for (name, event), clock in product(self.grid.model.events.items(), moving):
            if event.rate and clock in event.rate.reads and name in self.grid.events:
                near = np.flatnonzero(left & moving[clock] & axes[clock].thin[index[clock]])
                if len(near := near[diverges(event.rate, selected(points.values, near), clock)]):
                    fired.setdefault(name, np.zeros(len(over), bool))[near] = True
                    left = left & ~fired[name]
        for clock in moving:
            crosses = left & moving[clock] & axes[clock].thin[index[clock]]
            crossing[clock] |= crosses
            left = left & ~crosses
        return crossing, fired

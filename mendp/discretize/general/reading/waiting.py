"""When to stop waiting: whether to act in a state, and how long the flow takes to reach such a state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendp.discretize.general.nodes.axis import Axis, Place
from mendp.discretize.general.nodes.bisection import bisected
from mendp.discretize.general.nodes.grid import Grid
from mendp.discretize.general.nodes.points import count_of
from mendp.discretize.general.transitions.choices import is_open
from mendp.discretize.general.transitions.values import Worth, filled
from mendp.models.formulas.pieces import Array
from mendp.models.general import Values
from mendp.models.general.quantity import selected
from mendp.models.tolerances import NOISE

# The moment to act is found by halving a cell so often.
_HALVINGS = 14
# The flow is followed through so many periods of a periodic clock, at most.
_MAX_PERIODS = 1000
# Once so few states are still followed, so many nodes ahead of each are looked at together.
_FEW, _AHEAD = 64, 32


@dataclass(frozen=True, eq=False)
class Waiting:
    """The policy between events. `lengths` are those of the nodes' steps."""

    worth: Worth
    lengths: Array

    @property
    def grid(self) -> Grid:
        return self.worth.grid

    @cached_property
    def delay_cost(self) -> Array:
        """For each node, the cost per unit time of waiting one more step before the best action.

        It crosses 0 at a threshold. The gap between the two values only touches 0 there, and so says less.
        """
        known = (self.lengths > 0) & np.isfinite(self.worth.act)
        delay_cost = np.divide(
            self.worth.advantage, self.lengths, out=np.full(len(known), np.nan), where=known
        )
        # A node beside a jump has no step of its own. It is like the nearest node on its side of the jump.
        for k, axis in enumerate(self.grid.axes.values()):
            table = np.moveaxis(delay_cost.reshape(self.grid.nodes.shape), k, 0)
            before = [(node, node - 1) for node in 1 + np.flatnonzero(axis.thin[1:] & ~axis.thin[:-1])]
            after = [(node, node + 1) for node in np.flatnonzero(axis.thin[:-1])[::-1]]
            for node, like in before + after:
                table[node] = np.where(np.isnan(table[node]), table[like], table[node])
        return filled(self.grid, delay_cost)

    def acts(self, states: Values) -> Array:
        """Whether acting is better than waiting."""
        grid = self.grid
        allowed = np.any([is_open(grid.model, action, states) for action in grid.model.actions], axis=0)
        allowed = allowed & ~grid.is_over(states)
        if not allowed.any():
            return allowed
        places, moving, cell = self._cells(states)
        back, at_a_jump = dict(places), np.zeros(len(allowed), bool)
        for name, moves in moving.items():
            axis = grid.axes[name]
            at_a_jump |= moves & axis.thin[places[name].node]
            back[name] = _half_a_step_back(axis, states[name], places[name].node, np.where(moves, cell, 0))
        delay_cost = grid.nodes.land(back).mean(self.delay_cost)
        acts = delay_cost > 0
        if (acts | at_a_jump).any():
            here = grid.nodes.land(places)
            advantage = here.mean(self.worth.advantage)
            # Where the flow leaves the states in which to act, the advantage itself crosses 0.
            acts &= (advantage >= 0) | (here.mean(self.delay_cost) >= delay_cost)
            acts = np.where(at_a_jump & (advantage != 0), advantage > 0, acts)
        return acts & allowed

    def until_acting(self, states: Values, within: Array) -> tuple[Array, dict[str, Array]]:
        """The time until the policy acts, and the state then. It is infinite if more than `within`."""
        n = len(within)
        delay, there = np.full(n, np.inf), {name: column.copy() for name, column in states.items()}
        live, elapsed, step, periods, before = np.arange(n), np.zeros(n), np.zeros(n), np.zeros(n), states
        last_step, earlier = np.zeros(n), {name: column.copy() for name, column in states.items()}
        while len(live):
            acts = self.acts(states)
            delay[live[acts]], last_step[live[acts]] = elapsed[acts], step[acts]
            for name in states:
                earlier[name][live[acts]], there[name][live[acts]] = before[name][acts], states[name][acts]
            if step.all() and len(live) <= _FEW:
                skipped, states = self._skip(states)
                elapsed = elapsed + skipped
            step, after = self._stride(states)
            periods += np.any([after[name] < states[name] for name in states], axis=0)
            on = ~acts & (elapsed <= within[live]) & (step < np.inf) & (periods <= _MAX_PERIODS)
            live, elapsed, step, periods = live[on], (elapsed + step)[on], step[on], periods[on]
            before, states = selected(states, on), selected(after, on)
        if (acts := delay < np.inf).any():  # One bisection serves them all, whichever stride found them.
            sooner, state = self._first_moment(
                selected(earlier, acts), selected(there, acts), last_step[acts]
            )
            delay[acts] -= sooner
            for name, column in state.items():
                there[name][acts] = column
        return np.where(delay <= within, delay, np.inf), there

    def _cells(self, states: Values) -> tuple[dict[str, Place], dict[str, Array], Array]:
        """Where the states lie, which clocks move there, and the narrowest of those clocks' cells."""
        places, moving, cell = self.grid.locate(states), {}, np.array(np.inf)
        for name, runs in self.grid.model.running(states, False).items():
            width = self.grid.axes[name].widths[places[name].node]
            moving[name] = runs & (width < np.inf)
            cell = np.minimum(cell, np.where(moving[name], width, np.inf))
        return places, moving, cell

    @cached_property
    def _clear(self) -> Array:
        """For each node, by how many cells every clock can move on with no action in sight."""
        from scipy.ndimage import distance_transform_cdt

        shape, axes = self.grid.nodes.shape, self.grid.axes.values()
        waits = ((self.delay_cost <= 0) & (self.worth.advantage <= 0)) | np.isinf(self.worth.act)
        counts = [k for k, axis in enumerate(axes) if axis.variable.kind == "count"]
        clear = np.full(shape, max(shape))
        tables, distances = (
            np.moveaxis(x.reshape(shape), counts, range(len(counts))) for x in (waits, clear)
        )
        for mode in np.ndindex(tables.shape[: len(counts)]):
            if tables[mode].ndim and not tables[mode].all():
                distances[mode] = distance_transform_cdt(tables[mode])
        # A state lies up to a cell past its node, and reads one more.
        return np.maximum(clear.ravel() - 2, 1)

    def _skip(self, states: Values) -> tuple[Array, dict[str, Array]]:
        """Look far ahead at once. Returns the time to the last look before an action, and that state."""
        (places, moving, _), n = self._cells(states), count_of(states)
        by_clock = [np.full((1, n), np.inf)]
        for name, moves in moving.items():
            axis, index = self.grid.axes[name], places[name].node
            nodes = np.clip(
                index + np.arange(1, _AHEAD + 1)[:, None], 0, np.maximum(axis.stops[index] - 1, 0)
            )
            before = np.maximum(nodes - 1, 0)
            marks = np.vstack([axis.nodes[before] + axis.halves[before], axis.nodes[nodes]])
            by_clock.append(np.where(moves, np.maximum(marks - states[name], 0), np.inf))
        last = np.min([each[-1] for each in by_clock], axis=0)
        times = np.minimum(
            np.sort(np.vstack(by_clock), axis=0)[: 2 * _AHEAD], np.where(last < np.inf, last, 0)
        )
        ahead = {name: column + times * moving.get(name, 0) for name, column in states.items()}
        acts = self.acts({name: column.ravel() for name, column in ahead.items()}).reshape(times.shape)
        time = np.where(np.logical_or.accumulate(acts), 0, times).max(axis=0)
        return time, {name: column + time * moving.get(name, 0) for name, column in states.items()}

    def _stride(self, states: Values) -> tuple[Array, dict[str, Array]]:
        """The time to the next node that is worth a look, and the state there.

        The time is infinite if no clock moves, or if an event is due first.
        """
        grid, (places, moving, _) = self.grid, self._cells(states)
        step, due, targets = np.full(count_of(states), np.inf), np.zeros(count_of(states), bool), {}
        clear = self._clear[grid.nodes.number(places)]
        for name, moves in moving.items():
            axis, index = grid.axes[name], places[name].node
            target = np.minimum(index + clear, np.maximum(axis.stops[index], index + 1))
            targets[name] = np.append(axis.nodes, axis.variable.max)[target]
            # The cost of delay peaks in the middle of a step, so a brief chance to act may lie only there.
            middle = axis.nodes[index] + axis.halves[index]
            halfway = (clear == 1) & ~axis.thin[index] & (states[name] < middle)
            targets[name] = np.where(halfway, middle, targets[name])
            step = np.minimum(step, np.where(moves, targets[name] - states[name], np.inf))
            for node in axis.due.values():
                due |= moves & (index == node)
        after, time = dict(states), np.where(step < np.inf, step, 0)
        for name, moves in moving.items():
            # A clock within rounding of its node is put on it, so a `when` reads it as the grid does.
            arrives = targets[name] - states[name] <= time + NOISE * targets[name]
            moved = np.where(arrives, targets[name], states[name] + time)
            after[name] = grid.axes[name].variable.in_range(np.where(moves, moved, states[name]))
        return np.where(due, np.inf, step), after

    def _first_moment(self, before: Values, after: Values, step: Array) -> tuple[Array, dict[str, Array]]:
        """How long before the end of a step the policy first acts, and the state then."""
        running = self.grid.model.running(before, False)

        def at(line: Array, time: Array) -> dict[str, Array]:
            state, early = selected(after, line), time < step[line]
            moved = {name: before[name][line] + time * runs[line] for name, runs in running.items()}
            return state | {name: np.where(early, moved[name], state[name]) for name in moved}

        # Inside the instant of a jump, the values mix its two sides and may call for the wrong action.
        places, moving, _ = self._cells(before)
        jumps = [moves & self.grid.axes[name].thin[places[name].node] for name, moves in moving.items()]
        line, time = np.flatnonzero((step > 0) & ~np.any(jumps, axis=0)), step.copy()
        ends, no = (np.zeros(len(line)), step[line]), np.zeros(len(line), bool)
        time[line] = bisected(lambda *place: self.acts(at(*place)), line, ends, (no, ~no), _HALVINGS)[1]
        return step - time, at(np.arange(len(step)), time)


def _half_a_step_back(axis: Axis, value: Array, node: Array, step: Array) -> Place:
    """The cost of delay is that of the middle of a step, so it is read among those, and not across jumps."""
    first, last = axis.stretch[node], len(axis.nodes) - 1
    share = step / axis.widths[node]  # Of a cell, that a step covers.

    def middle(index: Array) -> Array:
        return axis.nodes[index] + share * axis.halves[index]

    below = np.maximum(node - (value < middle(node)), first)
    gap = middle(np.minimum(below + 1, last)) - middle(below)
    onward = np.divide(value - middle(below), gap, out=np.zeros(len(gap)), where=gap > 0)
    return Place(below, np.clip(onward, 0, 1))

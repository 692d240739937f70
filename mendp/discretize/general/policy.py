"""The best policy of a general model, at any state."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mendp.models.errors import InputError, number, shown, suggestion
from mendp.models.formulas.pieces import Array
from mendp.models.general import WAIT, Choice, Event, Model, Values

from .choices import Chooser
from .grid import Grid, Place, Points
from .values import Worth, filled

# Among actions that tie, this much weight goes to the cost of waiting where each leads.
_TIE_BREAK = 1e-6
# The moment to act is found to 2**-_HALVINGS of a cell.
_HALVINGS = 14


@dataclass(frozen=True, eq=False, repr=False)
class GeneralPolicy:
    """What to do in each state of a `Model`, between events and at them.

    `choice` answers for one state. The other methods take `states` that map each variable, and any draw that
    was seen, to an array, and do not check them.
    """

    worth: Worth
    typical_time: float
    _chooser: Chooser
    _lengths: Array

    @property
    def model(self) -> Model:
        return self._grid.model

    @property
    def gain(self) -> float:
        """The long-run cost per unit time, which goes with `value`. It is 0 for a total cost."""
        return self.worth.gain if self.model.criterion == "average" else 0.0

    def __repr__(self) -> str:
        return f"GeneralPolicy(for {self.model!r})"

    def choice(self, state: Mapping[str, float], event: str | None = None) -> str:
        """The best thing to do in one state.

        Parameters
        ----------
        state
            The value of each variable and, at an event, of its draws.
        event
            The event that has just happened, if one has.

        Returns
        -------
        str
            The name of one of the event's choices. With no event, that of an action, or "wait".

        Raises
        ------
        InputError
            If a name or a value is wrong or missing, or the state cannot be reached.
        """
        happened = None if event is None else self.model.event(event)
        values = self.checked(state, happened)
        if happened:
            happened.allowed(values)
            return happened.choices[self.choices(values, event)[0]].name
        if not self.covers(values)[0]:
            raise InputError(
                "that state cannot be reached from the start. To plan from it, make it the `start`"
            )
        action = self.choices(values)[0]
        return WAIT if action < 0 else self.model.actions[action].name

    def choices(self, states: Values, event: str | None = None) -> Array:
        """For each state, the number of the event's best choice or else of the best action, with -1 for wait."""
        points = _points(states)
        if event is not None:
            return self._chooser.cheapest(self.model.event(event).choices, points)
        result, acts = np.full(points.size, -1), np.flatnonzero(self._acts(points.values))
        if len(acts):
            result[acts] = self._chooser.cheapest(self.model.actions, points.take(acts), self._settled)
        return result

    def next_action(self, states: Values, within: Array | float = np.inf) -> tuple[Array, Array]:
        """How long the policy waits from each state if no event happens, and the number of the action then.

        They are infinite and -1 if it waits longer than `within`, or until an event that is due `at` a set
        time. An action that comes just before such an event, or a jump in a formula, is an instant early.
        """
        start = _points(states)
        delay, action = np.full(start.size, np.inf), np.full(start.size, -1)
        within, live = np.broadcast_to(within, start.size), np.arange(start.size if self.model.actions else 0)
        values, elapsed, step = start.take(live).values, np.zeros(len(live)), np.zeros(len(live))
        before, cycles = values, np.zeros(len(live))
        while len(live):
            acts = self._acts(values)
            if acts.any():
                earlier, there = self._first_moment(_some(before, acts), _some(values, acts), step[acts])
                delay[live[acts]], action[live[acts]] = elapsed[acts] - earlier, self.choices(there)
            step, after, wraps = self._stride(values)
            cycles = np.where(wraps < 0, 0, cycles + wraps)
            on = ~acts & (elapsed <= within[live]) & (step < np.inf) & (cycles <= _MAX_CYCLES)
            live, elapsed, step, cycles = live[on], (elapsed + step)[on], step[on], cycles[on]
            before, values = _some(values, on), _some(after, on)
        late = delay > within
        return np.where(late, np.inf, delay), np.where(late, -1, action)

    def value(self, states: Values) -> Array:
        """The cost to come from each state. For average cost it is the excess over `gain`, 0 at the start."""
        model, worth = self.model, self.worth
        start = (
            0.0
            if model.criterion == "average"
            else worth.gain / (1 if model.horizon else model.discount_rate)
        )
        return start + self._grid.nodes.land(self._grid.locate(_points(states).values)).mean(worth.everywhere)

    def prices(self, choices: tuple[Choice, ...], points: Points) -> Array:
        """For each choice, in rows, its cost and the worth of where it leads. It is infinite if not allowed."""
        return self._chooser.prices(choices, points)

    def covers(self, states: Values) -> Array:
        """Whether each state was solved for. Every state that can be reached was."""
        return self._grid.nodes.land(self._grid.locate(_points(states).values)).mean(self._known) > 0

    def checked(self, state: Any, event: Event | None = None) -> dict[str, Array]:
        """One state that a user gave, as arrays. Raises `InputError` if it is not a state of the model."""
        if not isinstance(state, Mapping):
            raise InputError(
                f"a state maps each variable to its value, as in {self.model.start}, not {shown(state)}"
            )
        variables = self.model.variables
        draws = [draw.name for each in self.model.events.values() for draw in each.draws]
        for name in state.keys() - {*variables, *draws}:
            raise InputError(f"the state has no {shown(name)}. {suggestion(str(name), [*variables, *draws])}")
        state = {**state, **dict([event.at] if event and event.at else [])}
        for name in (*variables, *(draw.name for draw in (event.draws if event else ()))):
            if name not in state:
                raise InputError(f"the state needs a value for {name}")
        values = {}
        for name, given in state.items():
            value = number(
                name, int(given) if isinstance(given, bool) else given, signed=name not in variables
            )
            if (variable := variables.get(name)) and variable.periodic:
                value %= variable.max
            elif variable and (value > variable.max or (variable.kind == "count" and value % 1)):
                whole = "a whole number " * (variable.kind == "count")
                raise InputError(f"{name} must be {whole}from 0 to {variable.max:g}, not {value:g}")
            values[name] = np.array([value])
        return values

    @property
    def _grid(self) -> Grid:
        return self.worth.grid

    @cached_property
    def _known(self) -> Array:
        return np.isfinite(self.worth.known).astype(np.float32)

    @cached_property
    def _settled(self) -> Array:
        """The values, but a little higher where one would act again. So free actions do not go round in a loop."""
        return self.worth.everywhere + _TIE_BREAK * np.nan_to_num(self.worth.wait)

    @cached_property
    def urge(self) -> Array:
        """For each node, the cost per unit time of waiting one more step before the best action.

        It passes smoothly through 0 at a threshold, which the gap between the values does not.
        """
        worth, grid = self.worth, self._grid
        lead = np.where(np.isinf(worth.act), np.nan, worth.wait - worth.act)
        if len(ties := np.flatnonzero((np.abs(lead) <= worth.tie(worth.known)) & (self._lengths > 0))):
            then_wait = worth.everywhere + np.nan_to_num(worth.wait)
            prices = (
                self._chooser.prices(self.model.actions, grid.nodes.points(ties), then_wait)
                - worth.known[ties]
            )
            undone = np.where(prices > worth.tie(worth.known[ties]), prices, np.inf).min(axis=0)
            lead[ties] = np.where(undone < np.inf, -undone, -worth.tie(worth.known[ties]))
        urge = np.divide(lead, self._lengths, out=np.full(len(lead), np.nan), where=self._lengths > 0)
        for number_, axis in enumerate(
            grid.axes.values()
        ):  # An instant before a jump is like the cell before it.
            table = np.moveaxis(urge.reshape(grid.nodes.shape), number_, 0)
            for node in 1 + np.flatnonzero(axis.thin[1:] & ~axis.thin[:-1]):
                table[node] = np.where(np.isnan(table[node]), table[node - 1], table[node])
            for node in np.flatnonzero(axis.thin[:-1])[::-1]:
                table[node] = np.where(np.isnan(table[node]), table[node + 1], table[node])
        return filled(grid, urge)

    def _acts(self, values: Values) -> Array:
        """Whether acting is better than waiting."""
        grid = self._grid
        allowed = ~grid.is_over(values) & np.any(
            [np.abs(a.when(values, False)) > 0 for a in self.model.actions], axis=0
        )
        if not allowed.any():
            return allowed
        places, moving, cell = self._cells(values)
        # A node's urge is that of the middle of its step, so it is read half a step back.
        back, instant = dict(places), np.zeros(len(allowed), bool)
        for name, runs in moving.items():
            axis, index = grid.axes[name], places[name].index
            instant |= runs & axis.thin[index]
            shifted = values[name] - np.where(runs, cell / 2, 0)
            back[name] = axis.locate(np.maximum(shifted, axis.nodes[axis.stretch[index]]))
        acts = grid.nodes.land(back).mean(self.urge) > 0
        if instant.any():
            here = grid.nodes.land(places)
            lead, tie = here.mean(self.worth.lead), self.worth.tie(here.mean(self.worth.everywhere))
            acts = np.where(instant & (np.abs(lead) > tie), lead > 0, acts)
        return acts & allowed

    def _cells(self, values: Values) -> tuple[dict[str, Place], dict[str, Array], Array]:
        """Where the states lie, which clocks move there, and the narrowest of those clocks' cells."""
        places, moving, cell = self._grid.locate(values), {}, np.array(np.inf)
        for name, runs in self.model.running(values, False).items():
            width = self._grid.axes[name].widths[places[name].index]
            moving[name] = runs & (width < np.inf)
            cell = np.minimum(cell, np.where(moving[name], width, np.inf))
        return places, moving, cell

    @cached_property
    def _clear(self) -> Array:
        """For each node, by how many cells every clock can move on with no action in sight."""
        from scipy.ndimage import distance_transform_cdt

        shape, axes = self._grid.nodes.shape, list(self._grid.axes.values())
        waits = ((self.urge <= 0) & (self.worth.lead <= self.worth.tie(0.0))) | np.isinf(self.worth.act)
        counts = [k for k, axis in enumerate(axes) if axis.variable.kind == "count"]
        tables = np.moveaxis(waits.reshape(shape), counts, range(len(counts)))
        clear = np.empty(shape, np.int32)
        for mode in np.ndindex(tables.shape[: len(counts)]):
            apart = distance_transform_cdt(tables[mode]) if not tables[mode].all() else max(shape)
            np.moveaxis(clear, counts, range(len(counts)))[mode] = apart
        return np.maximum(clear.ravel() - 2, 1)

    def _stride(self, values: Values) -> tuple[Array, dict[str, Array], Array]:
        """The time to the next node worth a look, and the state there. It is infinite if nothing is to come.

        The last array is 1 where a periodic clock wraps with no other clock on the move.
        """
        grid, (places, moving, _) = self._grid, self._cells(values)
        n = len(next(iter(values.values())))
        if not moving:
            return np.full(n, np.inf), dict(values), np.zeros(n)
        cells = self._clear[grid.nodes.land(places).corners[-1][0]]
        step, due, targets, others = np.full(n, np.inf), np.zeros(n, bool), {}, np.zeros(n, bool)
        for name, runs in moving.items():
            axis, index = grid.axes[name], places[name].index
            ends = np.append(axis.nodes, axis.variable.max)
            stops = np.append(np.flatnonzero(axis.thin), len(axis.nodes) - 1)
            stop = np.maximum(stops[np.searchsorted(stops, index)], index + 1)
            targets[name] = ends[np.minimum(index + cells, stop)]
            step = np.minimum(step, np.where(runs, targets[name] - values[name], np.inf))
            due |= runs & np.isin(index, list(axis.due.values()))
            others |= runs & (not axis.variable.periodic)
        after, wraps, time = dict(values), np.zeros(n, bool), np.where(step < np.inf, step, 0)
        for name, runs in moving.items():
            variable = grid.axes[name].variable
            arrives = targets[name] - values[name] <= time
            after[name] = variable.in_range(
                np.where(runs, np.where(arrives, targets[name], values[name] + time), values[name])
            )
            wraps |= after[name] < values[name]
        return np.where(due, np.inf, step), after, np.where(others, -1, wraps)

    def _first_moment(self, before: Values, after: Values, step: Array) -> tuple[Array, dict[str, Array]]:
        """How long before the end of a step the policy first acts, and the state then."""
        runs = self.model.running(before, False)

        def at(time: Array) -> dict[str, Array]:
            moved = {
                name: np.where(time < step, before[name] + time * runs[name], after[name]) for name in runs
            }
            return {**after, **moved}

        low, high = np.zeros(len(step)), step
        for _ in range(_HALVINGS if step.any() else 0):
            middle = (low + high) / 2
            acts = self._acts(at(middle))
            low, high = np.where(acts, low, middle), np.where(acts, middle, high)
        return step - high, at(high)


# Where only periodic clocks move, the policy is followed for so many periods.
_MAX_CYCLES = 50


def _points(states: Values) -> Points:
    columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(each, dtype=float)) for each in states.values()))
    return Points(dict(zip(states, columns, strict=True)), {})


def _some(values: Values, which: Array) -> dict[str, Array]:
    return {name: column[which] for name, column in values.items()}

"""What choices do, both as rows of the MDP and as a look one step ahead at known values."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from mendp.discretize.general.nodes.axis import Place
from mendp.discretize.general.nodes.grid import Grid
from mendp.discretize.general.nodes.points import Landing, Points
from mendp.models.formulas.pieces import Array
from mendp.models.formulas.tracing import combined
from mendp.models.general import Choice, Event, Model, Quantity, Values

from .quadrature import Quadrature, Spread
from .rows import Rows, in_order
from .values import Worth


class Effect(NamedTuple):
    """What a choice does at points whose draws have all been made."""

    cost: Array
    time: Array
    discount: Array | None
    places: dict[str, Place]
    held: dict[str, Array]

    def landing(self, grid: Grid) -> Landing:
        landing = grid.nodes.land(self.places)
        return landing if self.discount is None else landing.times(self.discount)


@dataclass(frozen=True)
class Chooser:
    """Works out choices on a `grid`. The values of a `guide`, from any grid, say where to cut the draws."""

    grid: Grid
    quadrature: Quadrature
    guide: Worth | None = None

    def effect(self, choice: Choice, points: Points) -> Effect:
        """A mistake in the model gives a cost of NaN."""
        cost, duration, state, held = self.grid.model.outcome(choice, points.values, self.quadrature.strict)
        faulty = np.isnan(duration)
        for name, value in state.items():
            if value is not points.values[name] and value.strides != (0,):
                faulty = faulty | np.isnan(value)
                state[name] = np.nan_to_num(value)
        if faulty.any():
            cost, duration = np.where(faulty, np.nan, cost), np.nan_to_num(duration)
        time, discount, rate = duration, None, self.grid.model.discount_rate
        if rate and choice.duration.constant != 0:
            time, discount = -np.expm1(-rate * duration) / rate, np.exp(-rate * duration)
        return Effect(cost, self.grid.engine_time(time), discount, self.grid.locate(state, points), held)

    def unseen(self, choice: Choice, points: Points) -> Spread:
        """The points with the choice's own draws made."""
        return self.quadrature.spread(choice.draws, points, partial(self._branch, choice))

    def seen(self, event: Event, points: Points) -> Spread:
        """The points with the event's draws made."""
        return self.quadrature.spread(event.draws, points, partial(self._event_branch, event))

    def _distinct(self, choice: Choice, points: Points) -> tuple[Points, Array]:
        """One of each set of points that a choice with draws cannot tell apart, and each point's set."""
        read = {name for quantity in choice.quantities() for name in quantity.reads}
        ignored = {name for name in choice.set.keys() - read if not self.grid.axes[name].due}
        if not (choice.draws and ignored):
            return points, np.arange(points.size)
        keys = [np.zeros(points.size), *(x for name, x in points.values.items() if name not in ignored)]
        _, first, same = np.unique(keys, return_index=True, return_inverse=True, axis=1)
        return points.take(first), same.ravel()

    # A look ahead

    def prices(self, choices: tuple[Choice, ...], points: Points, values: Array | None = None) -> Array:
        """For each choice, in rows, its cost and the value of where it leads. It is infinite if not allowed.

        It is NaN at a mistake in the model. The values are the guide's, or others on its grid.
        """
        assert self.guide is not None
        (here, points), grid = self._on_guide(points), self.guide.grid
        values = self.guide.everywhere if values is None else values
        prices = np.full((len(choices), points.size), np.inf)
        for row, choice in zip(prices, choices, strict=True):
            allowed = np.flatnonzero(is_open(grid.model, choice, points.values))
            if len(allowed):
                distinct, same = here._distinct(choice, _some(points, allowed))
                drawn, origin, weight = here.unseen(choice, distinct)
                effect = here.effect(choice, drawn)
                price = effect.cost - self.guide.gain * effect.time + effect.landing(grid).mean(values)
                row[allowed] = np.bincount(origin, weight * price)[same] if choice.draws else price
        return prices

    def cheapest(self, choices: tuple[Choice, ...], points: Points, values: Array | None = None) -> Array:
        """The number of the best choice at each point. Of choices that tie, it is the first."""
        assert self.guide is not None
        prices = np.fmin(self.prices(choices, points, values), np.inf)
        least = prices.min(axis=0)
        return np.argmax(prices <= least + self.guide.tie(least), axis=0)

    def event_price(self, event: Event, points: Points) -> Array:
        """The mean over the event's draws of the best choice's price."""
        drawn, origin, weight = self.seen(event, points)
        return np.bincount(origin, weight * self.prices(event.choices, drawn).min(axis=0), points.size)

    def _on_guide(self, points: Points) -> tuple["Chooser", Points]:
        """This chooser and these points on the guide's grid, with the same timed events still to come."""
        if self.guide is None or self.guide.grid is self.grid:
            return self, points
        places = {
            name: self.guide.grid.axes[name].locate(self.grid.axes[name].nodes[place.node])
            for name, place in points.places.items()
            if len(self.grid.axes[name].due) > 1
        }
        return replace(self, grid=self.guide.grid), Points(points.values, places)

    def _branch(self, choice: Choice, points: Points) -> Array:
        """A label that changes where the choice's formulas, or the values where it leads, are not smooth."""
        here, points = self._on_guide(points)
        effect = here.effect(choice, points)
        labels = _branches(choice.quantities(), points)
        for name, place in effect.places.items():
            axis = here.grid.axes[name]
            labels.append(place.node if axis.variable.kind == "count" else axis.stretch[place.node])
        if self.guide is not None:
            labels.append(here.grid.nodes.land(effect.places).mean(self.guide.advantage) > 0)
        return combined([*labels, *effect.held.values()])

    def _event_branch(self, event: Event, points: Points) -> Array:
        allowed = event.allowed(points.values, False)
        decides = self.guide is not None and (allowed.sum(axis=0) > 1).any()
        best = self.cheapest(event.choices, points) if decides else allowed.argmax(axis=0)
        label = combined([*allowed, best, *_branches((each.when for each in event.choices), points)])
        for number, choice in enumerate(event.choices):
            taken = np.flatnonzero(allowed[number] if self.guide is None else best == number)
            if len(taken):
                drawn = points.take(taken)
                for draw in choice.draws:
                    drawn = drawn.knowing(draw.name, draw.at(np.zeros(len(taken)), drawn.values, False))
                label[taken] = combined([label[taken], self._branch(choice, drawn)])
        return label

    # Rows

    def rows(self, choice: Choice, states: Array, points: Points) -> Rows:
        """The row of the choice at each point."""
        distinct, same = self._distinct(choice, points)
        drawn, origin, weight = self.unseen(choice, distinct)
        effect = self.effect(choice, drawn)
        held = reduce(np.logical_or, effect.held.values(), np.zeros(drawn.size, bool))
        rows = Rows.of(states[origin], effect.cost, effect.time, effect.landing(self.grid), held)
        if choice.draws:
            rows = rows.mixed(states[: distinct.size], origin, weight)
        return rows if distinct is points else rows.take(same)._replace(state=states.astype(np.int32))

    def action_rows(self, states: Array, points: Points, wanted: Array | None = None) -> list[Rows]:
        """For each action, its rows where it is open and `wanted`."""
        model, parts, going = self.grid.model, [], ~self.grid.is_over(points.values)
        for number, action in enumerate(model.actions):
            open_ = going & is_open(model, action, points.values, self.quadrature.strict)
            open_ &= True if wanted is None else wanted[number]
            if len(where := np.flatnonzero(open_)):
                parts.append(self.rows(action, states[where], _some(points, where)))
        return parts

    def event_rows(self, event: Event, states: Array, points: Points, first: int) -> tuple[Rows, Rows | None]:
        """The rows of states at an event, and those of new states, from `first` on, for what its draws show.

        Draws that allow the same choices, and call for the same one under the guide, share a new state. With
        no guide each has its own.
        """
        if not event.draws:
            return self._decisions(event, states, Spread(points, np.arange(len(states)), np.ones(0))), None
        drawn, origin, weight = self.seen(event, points)
        if self.guide is None:
            key = np.arange(drawn.size)
        else:
            allowed = event.allowed(drawn.values, False)
            decides = (allowed.sum(axis=0) > 1).any()
            best = [self.cheapest(event.choices, drawn)] if decides else []
            key = combined(
                [origin, *allowed, *best, *(drawn.values[d.name] for d in event.draws if d.chance)]
            )
        _, member, group = np.unique(key, return_index=True, return_inverse=True)
        new, chance = first + np.arange(len(member)), np.bincount(group, weight)
        ahead = Rows.of(new, chance * 0, np.zeros(len(new)), Landing([(new, np.ones(len(new)))], []))
        shares = weight / np.where(chance > 0, chance, np.nan)[group]
        return ahead.mixed(states, origin[member], chance), self._decisions(
            event, new, Spread(drawn, group, shares)
        )

    def _decisions(self, event: Event, states: Array, spread: Spread) -> Rows:
        """A row for each state and allowed choice. A state with no such choice gets one that is a mistake."""
        points, group, shares = spread
        allowed, parts = event.allowed(points.values, self.quadrature.strict), []
        for choice, where in zip(event.choices, map(np.flatnonzero, allowed), strict=True):
            if len(where):
                rows = self.rows(choice, states[group[where]], _some(points, where))
                if event.draws:
                    present, row = np.unique(group[where], return_inverse=True)
                    rows = rows.mixed(states[present], row, shares[where])
                parts.append(rows)
        if len(stuck := states[np.unique(group[~allowed.any(axis=0)])]):
            parts.append(Rows.of(stuck, np.full(len(stuck), np.nan), np.zeros(len(stuck)), Landing([], [])))
        return in_order(parts)


def is_open(model: Model, choice: Choice, values: Values, strict: bool = False) -> Array:
    """Where a choice is allowed, unless it is an action that is free and does nothing."""
    allowed = choice.allowed(values, strict)
    if (
        choice in model.actions
        and not choice.cost.constant
        and (free := choice.cost(values, False) == 0).any()
    ):
        allowed = allowed & ~(free & model.is_idle(choice, values))
    return allowed


def _branches(quantities: Iterable[Quantity], points: Points) -> list[Array]:
    """Labels that change at jumps, kinks and centres of humps, which lead to a window between two samples."""
    return [x.branch(points.values, humps=humps) for x in quantities if x.reads for humps in (False, True)]


def _some(points: Points, which: Array) -> Points:
    return points if len(which) == points.size else points.take(which)

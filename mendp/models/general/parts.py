"""The parts of a model: variables, choices and events."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.formulas.several import Values
from mendp.models.tolerances import COINCIDENT

from .draws import Draw
from .quantity import Quantity, described, shape_of

WAIT = "wait"
"""What is done when no action is taken."""
TIME = "time"
"""The clock that a horizon adds."""


@dataclass(frozen=True, eq=False)
class Variable:
    """One coordinate of the state.

    Attributes
    ----------
    kind
        "clock", "level" or "count".
    max
        The top of its range, which begins at 0. It is infinite for a clock that never stops, and the period
        for a `periodic` clock, which returns to 0 on reaching it.
    runs
        The condition on counts under which a clock grows. It is 0 for a level and a count.
    calendar
        Whether it goes on during a downtime: a periodic clock does, and so does `time` under a horizon.
    """

    name: str
    kind: str
    start: float
    max: float
    runs: Quantity
    periodic: bool = False
    calendar: bool = False

    @property
    def endless(self) -> bool:
        """Whether it can grow without limit."""
        return self.max == math.inf

    @property
    def ends_model(self) -> bool:
        """Whether it is the clock that a horizon adds."""
        return self.calendar and not self.periodic

    def in_range(self, value: Array) -> Array:
        """`value` held at the edge of the range or, for a periodic clock, wrapped around."""
        if self.periodic:
            return np.mod(value, self.max)
        return np.clip(np.rint(value) if self.kind == "count" else value, 0, self.max)


@dataclass(frozen=True, eq=False)
class Choice:
    """An action, or one of the things that can be done at an event.

    Attributes
    ----------
    name, label
        Its own name, and the full one: `ACTION` or `EVENT.CHOICE`.
    when
        Not 0 where it is allowed. It may read the event's draws, but not the choice's own `draws`.
    draws
        Made in this order once the choice has been taken.
    """

    name: str
    label: str
    when: Quantity
    cost: Quantity
    set: Mapping[str, Quantity]
    duration: Quantity
    draws: tuple[Draw, ...]

    def allowed(self, values: Values, strict: bool = True) -> Array:
        """Whether its `when` holds at each point."""
        return self.when.holds(values, strict)

    def quantities(self) -> Iterator[Quantity]:
        """Every number in it."""
        yield from (self.when, self.cost, self.duration, *self.set.values())
        for draw in self.draws:
            yield from draw.parameters.values()


@dataclass(frozen=True, eq=False)
class Event:
    """Something that happens. Its `draws` are made in order and seen, and then a choice is taken.

    Attributes
    ----------
    rate
        Its intensity, or None if it happens `at` a set time.
    at
        A clock, and the value on reaching which it happens. To be set to that value, to start there or to
        pass it in a downtime is not to reach it. For a periodic clock the value is above 0 and at most the
        period, and the event's formulas read the period as 0. Events that are due together happen in the
        model's order, as long as their clocks are still there. An action may come an instant before each.
        If one of them stops the clock of a later one, and that is another clock, the later one is put off.
    choices
        An event with one outcome has one choice, which bears the event's name.
    """

    name: str
    rate: Quantity | None
    at: tuple[str, float] | None
    draws: tuple[Draw, ...]
    choices: tuple[Choice, ...]

    def quantities(self) -> Iterator[Quantity]:
        """Every number that is read once it has happened, so not its rate."""
        for draw in self.draws:
            yield from draw.parameters.values()
        for choice in self.choices:
            yield from choice.quantities()

    def allowed(self, values: Values, strict: bool = True) -> Array:
        """Whether each choice, in rows, is allowed at each point. If `strict`, some choice must be."""
        allowed = np.array([choice.allowed(values, strict) for choice in self.choices])
        if strict and not (some := allowed.any(axis=0)).all():
            reads = {name for choice in self.choices for name in choice.when.reads}
            raise InputError(
                f"event {self.name!r} has no allowed choice{described(values, int(np.argmin(some)), reads)}:"
                " widen a `when`, add a choice, or keep the event from happening there"
            )
        return allowed


class Outcome(NamedTuple):
    """What a choice does at each point.

    Attributes
    ----------
    cost
        Paid as the downtime starts.
    duration
        The downtime. In it nothing is charged, no event happens and only the calendar goes on.
    state
        Every variable once the downtime is over. One that did not change is the very array that was given.
    held
        For each variable that was set, whether the value lay beyond its range and was held at the edge.
    """

    cost: Array
    duration: Array
    state: dict[str, Array]
    held: dict[str, Array]


def outcome(variables: Mapping[str, Variable], choice: Choice, values: Values, strict: bool) -> Outcome:
    """See `Model.outcome`."""
    state, held = {name: values[name] for name in variables}, {}
    for name, quantity in choice.set.items():
        wanted = quantity({} if quantity.constant is not None else values, strict)
        variable = variables[name]
        state[name] = np.broadcast_to(variable.in_range(wanted), shape_of(values))
        if not variable.periodic:
            slack = COINCIDENT * (1 if variable.endless else variable.max)
            held[name] = np.broadcast_to(
                (wanted < -slack) | (wanted > variable.max + slack), shape_of(values)
            )
    duration = choice.duration(values, strict)
    if choice.duration.constant != 0:
        for name, clock in variables.items():
            if clock.calendar:
                state[name] = clock.in_range(state[name] + duration * clock.runs.holds(state, False))
    return Outcome(choice.cost(values, strict), duration, state, held)

"""The end of a step: its action, its random event, or the timed events that fall due."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Event, Model, Values
from mendp.models.general.quantity import selected
from mendp.models.tolerances import COINCIDENT, NOISE

from .motion import State
from .outlook import Outlook, require
from .strategy import IllegalChoiceError, Strategy

# These shares lead from a number to each of the floats within rounding of it.
_EACH_FLOAT = np.arange(-NOISE, NOISE, np.finfo(float).epsneg / 2)
# A policy that takes more actions than this between two events which are due together never stops.
_MOST_IN_A_ROW = 2000


@dataclass
class Jumps:
    """Carries out what ends a step, and adds it to the step's `length` and `price`.

    In each method, `where` holds the numbers of the paths concerned.
    """

    outlook: Outlook
    strategy: Strategy
    state: State
    length: Array
    price: Array

    def __post_init__(self) -> None:
        self.state = {name: np.array(column) for name, column in self.state.items()}
        self.chooses = self.strategy.choices

    def discount(self, where: Array | slice) -> Array:
        return np.exp(-self.outlook.model.discount_rate * self.length[where])

    def place(self, where: Array, state: Values, downtime: Array | float = 0.0) -> None:
        for name, column in state.items():
            self.state[name][where] = column
        self.length[where] += downtime

    def act(self, where: Array, numbers: Array) -> None:
        if not len(where):
            return
        actions, state = self.outlook.model.actions, selected(self.state, where)
        require(actions, numbers, _nearly_allowed(self.outlook.model, numbers, state), state)
        self._charge(where, state, self.outlook.of_choices(actions, numbers, state))
        self.place(where, *self.outlook.taken(actions, numbers, state))

    def happen(self, where: Array, rng: np.random.Generator) -> None:
        """A random event is charged nothing here, since the drift holds its price."""
        motion = self.outlook.motion
        if not len(where):
            return
        rates = np.cumsum(motion.rates(selected(self.state, where)) * motion.changing[:, None], axis=0)
        numbers = (rates <= rates[-1] * rng.random(len(where))).sum(axis=0)
        for number, event in enumerate(motion.random):
            if len(own := where[numbers == number]):
                self.place(own, *self.outlook.happened(event, selected(self.state, own), self.chooses))

    def fall_due(self, where: Array, are_due: list[Array]) -> None:
        """Each event happens in its turn, if its clock is still where it was when it fell due.

        A clock that is stopped before its first event's turn stays an instant short of it.
        """
        marks, follows = selected(self.state, where), np.zeros(len(where), bool)
        reached = dict.fromkeys(marks, follows)

        def unmoved(clock: str) -> Array:
            return self.state[clock][where] == marks[clock]

        for event, due in zip(self.outlook.motion.timed, are_due, strict=True):
            assert event.at
            clock, mark = event.at
            self._act_before(event, where[follows & due & unmoved(clock)])
            self._hold_back(clock, mark, where[follows & due & unmoved(clock) & ~reached[clock]])
            if len(own := where[due & unmoved(clock)]):
                state = selected(self.state, own)
                self._charge(own, state, self.outlook.of_event(event, state, self.chooses))
                self.place(own, *self.outlook.happened(event, state, self.chooses))
            follows, reached[clock] = follows | due, reached[clock] | due

    def _hold_back(self, clock: str, mark: float, where: Array) -> None:
        """Put a clock an instant before its mark, wherever it no longer runs."""
        if len(where := where[~self.outlook.model.variables[clock].runs.holds(selected(self.state, where))]):
            early = np.full(len(where), mark * (1 - COINCIDENT))
            self._shift(where, selected(self.state, where) | {clock: early})

    def _act_before(self, event: Event, where: Array) -> None:
        """Take the actions that come an instant before a timed event, after another that was due with it."""
        for _ in range(_MOST_IN_A_ROW):
            if self.strategy.action_before is None or not len(where):
                return
            numbers = self.strategy.action_before(selected(self.state, where), event.name)
            where, numbers = where[numbers >= 0], numbers[numbers >= 0]
            exact = selected(self.state, where)
            early = dict(exact)
            for clock, mark, there in self.outlook.motion.due_from(event, exact):
                early[clock] = np.where(there, mark * (1 - COINCIDENT), early[clock])
            self._shift(where, early)
            self.act(where, numbers)
            after = selected(self.state, where)
            self._shift(
                where, {name: np.where(x == early[name], exact[name], x) for name, x in after.items()}
            )
            where = where[self.outlook.motion.due_from(event, selected(self.state, where))[0][2]]
        raise IllegalChoiceError(f"the policy goes on acting before {event.name} while no time passes")

    def _shift(self, where: Array, state: Values) -> None:
        """Move to other states at no cost. The guessed value may differ there, so that is charged."""
        price = np.stack([self.outlook.value(state), np.zeros(len(where))])
        self._charge(where, selected(self.state, where), price)
        self.place(where, state)

    def _charge(self, where: Array, state: Values, price: Array) -> None:
        price[0] -= self.outlook.value(state)
        self.price[:, where] += self.discount(where) * price


def _nearly_allowed(model: Model, numbers: Array, state: Values) -> Array:
    """Whether each action is allowed to within rounding, by which a wait may miss the moment it aims at."""
    clocks = model.running(state)
    near = [{**state, **{name: state[name] * (1 + way * NOISE) for name in clocks}} for way in (0, -1, 1)]
    allowed = np.any([[each.allowed(at, False) for each in model.actions] for at in near], axis=0)
    allowed = allowed[numbers, np.arange(len(numbers))]
    for point, name in product(np.flatnonzero(~allowed), clocks):  # An equality holds at one float only.
        around = selected(state, np.full(len(_EACH_FLOAT), point))
        around[name] += around[name] * _EACH_FLOAT
        allowed[point] |= model.actions[numbers[point]].allowed(around, False).any()
    return allowed

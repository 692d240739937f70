"""The best policy of a general model, at any state."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendp.discretize.general.nodes.points import Points
from mendp.discretize.general.transitions.choices import Chooser
from mendp.discretize.general.transitions.values import Worth
from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.general import WAIT, Choice, Model, Values
from mendp.models.general.quantity import selected

from .waiting import Waiting

# Among actions that tie, this much weight goes to the cost of waiting where each leads.
_TIE_BREAK = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class GeneralPolicy:
    """What to do in each state of a `Model`, between events and at them.

    `choice` answers for one state. The other methods take `states` that map each variable, and any draw that
    was seen, to an array, and do not check them.

    Examples
    --------
    >>> from mendp import Model, solve
    >>> failure, renewal = {"rate": "2 * age", "cost": 1}, {"cost": 4, "set": {"age": 0}}
    >>> policy = solve(Model({"age": "clock"}, {"failure": failure}, {"replace": renewal})).policy
    >>> policy.choice({"age": 1.9}), policy.choice({"age": 2.1})
    ('wait', 'replace')
    >>> policy.next_action({"age": [0.5, 3]})[0].round(2)
    array([1.5, 0. ])
    """

    worth: Worth
    typical_time: float
    _chooser: Chooser
    _waiting: Waiting

    @property
    def model(self) -> Model:
        return self.worth.grid.model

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
            If a name or a value is wrong or missing, or the model makes no sense from that state on.
        """
        values = self.model.checked(state, event)
        if event is not None:
            self.model.event(event).allowed(values)
            return self.model.event(event).choices[self.choices(values, event)[0]].name
        if not self.covers(values)[0]:
            raise InputError("that state cannot be reached. To plan from it, make it the model's `start`")
        action = self.choices(values)[0]
        return WAIT if action < 0 else self.model.actions[action].name

    def choices(self, states: Values, event: str | None = None) -> Array:
        """For each state, the number of the event's best choice, or else of the best action or -1 to wait."""
        points = Points.at(states)
        if event is not None:
            return self._chooser.cheapest(self.model.event(event).choices, points)
        result, acts = np.full(points.size, -1), np.flatnonzero(self._waiting.acts(points.values))
        if len(acts):
            result[acts] = self._chooser.cheapest(self.model.actions, points.take(acts), self._settled)
        return result

    def next_action(self, states: Values, within: Array | float = np.inf) -> tuple[Array, Array]:
        """How long the policy waits from each state if no event happens, and the number of the action then.

        They are infinite and -1 if it waits longer than `within`, or until an event that is due `at` a set
        time. An action that comes just before such an event, or before a formula jumps, is an instant early.
        """
        points = Points.at(states)
        delay, action = np.full(points.size, np.inf), np.full(points.size, -1)
        if self.model.actions:
            delay, there = self._waiting.until_acting(points.values, np.broadcast_to(within, points.size))
            if (acts := delay < np.inf).any():
                action[acts] = self.choices(selected(there, acts))
        return delay, action

    def value(self, states: Values) -> Array:
        """The cost to come from each state. For average cost it is the excess over `gain`, 0 at the start."""
        at_start = 0.0 if self.model.criterion == "average" else self.worth.cost
        return at_start + self.worth.grid.interpolated(self.worth.everywhere, Points.at(states).values)

    def covers(self, states: Values) -> Array:
        """Whether each state was solved for. Every state that can be reached was."""
        return self.worth.grid.interpolated(np.isfinite(self.worth.known), Points.at(states).values) > 0

    def prices(self, choices: tuple[Choice, ...], points: Points) -> Array:
        """For each choice, in rows, its cost and the worth of where it leads: infinite if not allowed."""
        return self._chooser.prices(choices, points)

    @property
    def urge(self) -> Array:
        """For each node, the cost per unit time of waiting a little before the best action."""
        return self._waiting.urge

    @cached_property
    def _settled(self) -> Array:
        """The values, a little higher where one would act again, so that free actions form no loop."""
        return self.worth.everywhere + _TIE_BREAK * np.nan_to_num(self.worth.wait)

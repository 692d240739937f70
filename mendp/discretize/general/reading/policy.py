"""The best policy of a general model, at any state."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendp.discretize.general.nodes.points import Points
from mendp.discretize.general.transitions.choices import Chooser
from mendp.discretize.general.transitions.timed import at_event, just_before
from mendp.discretize.general.transitions.values import Worth
from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.general import WAIT, Model, Values
from mendp.models.general.quantity import selected

from .waiting import Waiting

# Among actions that tie, this much weight goes to the cost of waiting where each leads.
_TIE_BREAK = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class GeneralPolicy:
    """What to do in each state of a `Model`, between events and at them.

    `choice` answers for one state. The other methods take `states` that map each variable, and any draw that
    was seen, to an array, and do not check them.

    Attributes
    ----------
    typical_time
        A time in which the state changes much.
    worth, chooser, waiting
        The solver's own: the values at the nodes, and what reads choices and waiting times from them.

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
    chooser: Chooser
    waiting: Waiting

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
        """The best thing to do in many states.

        Parameters
        ----------
        states
            An array for each variable and, at an event, for each of its draws.
        event
            The event that has just happened, if one has.

        Returns
        -------
        numpy.ndarray
            The place of each best choice among the event's. With no event, among the actions, or -1 to wait.
        """
        points = Points.at(states)
        if event is not None:
            choices = self.model.event(event).choices
            return self.chooser.cheapest(choices, at_event(self.worth.grid, event, points.values))
        result, acts = np.full(points.size, -1), np.flatnonzero(self.waiting.acts(points.values))
        if len(acts):
            result[acts] = self.chooser.cheapest(self.model.actions, points.take(acts), self._settled)
        return result

    def next_action(self, states: Values, within: Array | float = np.inf) -> tuple[Array, Array]:
        """When the policy next acts if no event happens, and how.

        Parameters
        ----------
        states
            An array for each variable.
        within
            How long a wait is of interest.

        Returns
        -------
        delay, action : numpy.ndarray
            The wait from each state, and the action's place among the model's. They are infinite and -1 if it
            is longer than `within`, or lasts until an event that is due `at` a set time. An action that comes
            just before such an event, or before a formula jumps, is an instant early.
        """
        points = Points.at(states)
        delay, action = np.full(points.size, np.inf), np.full(points.size, -1)
        if self.model.actions:
            delay, there = self.waiting.until_acting(points.values, np.broadcast_to(within, points.size))
            if (acts := delay < np.inf).any():
                action[acts] = self.choices(selected(there, acts))
        return delay, action

    def action_before(self, states: Values, event: str) -> Array:
        """The best action an instant before an event that happens `at` a set time.

        Parameters
        ----------
        states
            An array for each variable, with the event's clock at its value.
        event
            It is still to come, and so are the later events that are due with it.

        Returns
        -------
        numpy.ndarray
            The place of each action among the model's, or -1 to take none.
        """
        return self.choices(just_before(self.worth.grid, event, Points.at(states).values))

    def value(self, states: Values) -> Array:
        """The cost to come under the best policy.

        Parameters
        ----------
        states
            An array for each variable.

        Returns
        -------
        numpy.ndarray
            The total from each state. For average cost, that in excess of `gain`, and 0 at the start.
        """
        at_start = 0.0 if self.model.criterion == "average" else self.worth.cost
        return at_start + self.worth.grid.interpolated(self.worth.everywhere, Points.at(states).values)

    def covers(self, states: Values) -> Array:
        """Whether each of the `states` was solved for. Every state that can be reached was."""
        return self.worth.grid.interpolated(np.isfinite(self.worth.known), Points.at(states).values) > 0

    @cached_property
    def _settled(self) -> Array:
        """The values, a little higher where one would act again, so that free actions form no loop."""
        return self.worth.everywhere + _TIE_BREAK * np.nan_to_num(self.worth.wait)

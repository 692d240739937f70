"""What the simulator is given, as plain functions of many states at once."""

from collections.abc import Callable
from dataclasses import dataclass

from mendp.models import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.general import Values


class IllegalChoiceError(InputError):
    """A policy took a choice where its `when` does not hold, or never stopped acting."""


@dataclass(frozen=True)
class Strategy:
    """A policy. Choices go by their numbers, in the model's order.

    Attributes
    ----------
    next_action
        Takes states and a time for each. It returns how long the policy waits if no event happens, and the
        action then. The wait may be given as infinite if it exceeds that time, but must not depend on it
        otherwise. After a finite wait, the action -1 means that the policy is to be asked again.
    choices
        Takes states with an event's draws, and that event's name. It returns the choice in each.
    action_before
        Takes states in which a timed event is due straight after another, and that event's name. It returns
        the action between the two, or -1 for none. Without it, no action comes between them.
    """

    next_action: Callable[[Values, Array], tuple[Array, Array]]
    choices: Callable[[Values, str], Array]
    action_before: Callable[[Values, str], Array] | None = None


@dataclass(frozen=True)
class Guess:
    """What the policy is thought to cost. A good guess narrows the interval, and a bad one does not shift it.

    Attributes
    ----------
    time
        A typical time between events. No step of a path is longer than a few of these.
    value
        The cost to come from each state. For average cost, it is the excess over `gain`.
    gain
        The cost per unit time, or 0 for a total cost.
    """

    time: float
    value: Callable[[Values], Array] | None = None
    gain: float = 0.0

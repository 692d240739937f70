"""Building a labelled model from a rule that gives each state's actions."""

from array import array
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .errors import ModelError
from .model import MDP

MAX_STATES = 2_000_000  # About 2 GB with 8 actions of 8 outcomes each; stops a rule that never closes.


class Action(NamedTuple):
    """What an action costs, where it leads, and how long it takes.

    Parameters
    ----------
    cost
        The expected cost, paid as the step starts.
    outcomes
        A mapping of each next state to its probability, or (state, probability) pairs in which a state
        may come more than once.
    duration
        The expected length of the step, which may be 0.

    Examples
    --------
    >>> Action(cost=5, outcomes={"new": 1}, duration=0.5).duration
    0.5
    """

    cost: float
    outcomes: Mapping[Any, float] | Iterable[tuple[Any, float]]
    duration: float = 1.0


class _Numbering(dict):
    """Gives a label the next number when it is first looked up."""

    def __init__(self, limit: int) -> None:
        self.labels: list[Hashable] = []
        self.limit = limit

    def __missing__(self, label: Hashable) -> int:
        number = len(self)
        if number >= self.limit:
            raise ModelError(
                f"more than {self.limit:,} states can be reached, {label!r} among them; "
                "bound the states, or raise max_states"
            )
        self[label] = number
        self.labels.append(label)
        return number


def build(
    start: Hashable,
    actions: Callable[[Any], Mapping[Any, Action] | Iterable[tuple[Any, Action]]],
    *,
    max_states: int = MAX_STATES,
    discount_rate: float = 0.0,
) -> MDP:
    """The model of all that can be reached from `start`, which becomes state 0.

    Parameters
    ----------
    start
        A state. States are any hashable values, and are numbered as they are met.
    actions
        A function of a state that gives a mapping, or pairs, of a label and an `Action`. An outcome of
        probability 0 is not followed.
    max_states
        Stops a rule whose states never end.
    discount_rate
        As for `MDP`.

    Returns
    -------
    MDP
        With the states and actions as its labels.

    Raises
    ------
    ModelError
        If more than `max_states` states can be reached, or naming the state and action at fault.

    Examples
    --------
    >>> def actions(wear):
    ...     yield "replace", Action(5, {0: 1})
    ...     if wear < 3:
    ...         yield "keep", Action(wear, {wear: 0.5, wear + 1: 0.5})
    >>> build(0, actions).states
    [0, 1, 2, 3]
    """
    numbering = _Numbering(max_states)
    number = numbering.__getitem__
    try:
        number(start)
    except TypeError:
        raise ModelError(f"a state must be hashable, such as a tuple, but the start is {start!r}") from None
    owners, costs, durations, ends = array("i"), array("d"), array("d"), array("q", [0])
    targets, chances = array("i"), array("d")
    labels: list[Hashable] = []
    shared: dict[Hashable, Hashable] = {}  # Equal labels are kept once, however often they are made.

    for owner, state in enumerate(numbering.labels):  # The list grows as states are met.
        offered: Any = actions(state)
        try:
            pairs = offered.items() if hasattr(offered, "items") else iter(offered)
        except TypeError:
            raise ModelError(
                f"state {state!r}: actions must give labels and Actions, not {offered!r}"
            ) from None
        for pair in pairs:
            try:
                label, (cost, outcomes, duration) = pair
                if type(outcomes) is not dict:
                    outcomes = _merged(outcomes)
                weights = [*outcomes.values()]
                if not all(weights):
                    outcomes = {target: chance for target, chance in outcomes.items() if chance != 0}
                    weights = [*outcomes.values()]
                chances.fromlist(weights)
                targets.fromlist([*map(number, outcomes)])
                costs.append(cost)
                durations.append(duration)
                labels.append(shared.setdefault(label, label))
            except ModelError:
                raise
            except (TypeError, ValueError, OverflowError) as error:
                raise ModelError(
                    f"state {state!r}: expected a label and Action(cost, {{next state: probability}}) "
                    f"with hashable states, but got {pair!r} ({error})"
                ) from error
            owners.append(owner)
            ends.append(len(targets))
        if not owners or owners[-1] != owner:
            raise ModelError(f"state {state!r} has no action; to make it final, let one lead back to it")

    transition = np.asarray(chances), np.asarray(targets), np.asarray(ends)
    rows, states = (owners, costs, transition, durations), numbering.labels
    return MDP(*rows, discount_rate=discount_rate, states=states, actions=labels)


def _merged(outcomes: Any) -> dict[Hashable, float]:
    merged: dict[Hashable, float] = {}
    for target, chance in outcomes.items() if hasattr(outcomes, "items") else outcomes:
        # A negative probability must reach the model's check, not cancel against another.
        merged[target] = chance if chance < 0 else (so_far := merged.get(target, 0)) + chance * (so_far >= 0)
    return merged

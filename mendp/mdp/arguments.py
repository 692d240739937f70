"""Checking the policies, values and starts that a user gives along with a model."""

from typing import Any

import numpy as np

from . import arrays
from .errors import ModelError
from .model import MDP
from .system import INDEX


def by_state(model: MDP, name: str, given: Any) -> np.ndarray:
    """A finite number for each state."""
    array = arrays.numbers(name, given, model.n_states)
    for state in np.flatnonzero(~np.isfinite(array))[:1]:
        raise ModelError(f"{name} must be finite, but is {array[state]} for state {model.states[state]!r}")
    return array


def policy_rows(model: MDP, policy: Any) -> np.ndarray:
    """The sorted system's row for each state's action."""
    actions, first = arrays.whole_numbers("policy", policy), model._system.first
    if len(actions) != model.n_states:
        raise ModelError(
            f"policy must have an action for each of {model.n_states} states, not {len(actions)}"
        )
    for state in np.flatnonzero((actions < 0) | (actions >= np.diff(first)))[:1]:
        raise ModelError(f"state {model.states[state]!r} has no action number {actions[state]}")
    return first[:-1] + actions.astype(INDEX)


def start_chances(model: MDP, start: Any) -> np.ndarray:
    """The probability of starting in each state."""
    if np.ndim(start) == 0:
        return (np.arange(model.n_states) == model._state_number("start", start)).astype(np.float64)
    chances = by_state(model, "start", start)
    if chances.min() < 0 or abs(chances.sum() - 1) > arrays.SUM_TOLERANCE:
        raise ModelError("start must be a state's number, or probabilities that sum to 1")
    return chances / chances.sum()

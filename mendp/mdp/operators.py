"""The steps that solvers are made of, to be recombined."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arguments import by_state, policy_rows, start_chances
from .model import MDP
from .solution import Solution
from .solvers.choice import solve_as
from .solvers.decomposition import EXACT
from .system import System


def evaluate(
    model: MDP, policy: ArrayLike, discount_factor: float | None = None, *, reference: int | None = None
) -> Solution:
    """What a given policy costs.

    Parameters
    ----------
    model
        The decision process.
    policy
        For each state, the index of its action.
    discount_factor
        As for `solve`.
    reference
        The number of the state whose `bias` is to be 0.

    Returns
    -------
    Solution
        The policy's own values, gain and bias.

    Raises
    ------
    ModelError
        If a state has no such action, or the policy can cycle in no time.
    ConvergenceError
        If its values are beyond double precision.

    Examples
    --------
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> evaluate(model, [1, 0], discount_factor=0.95).values.round(4)
    array([ 9., 20.])
    """
    if reference is not None:
        reference = model._state_number("reference", reference)
    rows = policy_rows(model, policy)
    solution = solve_as(model, model._discounted(discount_factor).under(rows), EXACT, "auto", reference)
    solution.policy[:] = rows - model._system.first[:-1]
    return solution


def q_values(
    model: MDP, values: ArrayLike, discount_factor: float | None = None, *, gain: ArrayLike = 0.0
) -> np.ndarray:
    """The cost of taking each action once, when `values` is what each next state is worth.

    Parameters
    ----------
    model
        The decision process.
    values
        A number for each state. For average cost, a solution's `bias`.
    discount_factor
        As for `solve`.
    gain
        For average cost, a solution's `gain`: one number, or one for each state.

    Returns
    -------
    numpy.ndarray
        For each row, `cost - gain * duration` plus the discounted expectation of `values`.

    Raises
    ------
    ModelError
        If `values` or `gain` is not a finite number for each state.

    Examples
    --------
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> q_values(model, [0, 8], discount_factor=0.5)
    array([-3., -6.,  5.])
    """
    system = model._discounted(discount_factor)
    rates = by_state(model, "gain", np.full(model.n_states, gain) if np.ndim(gain) == 0 else gain)
    q = LookAhead(system).q_values(by_state(model, "values", values))
    return model._as_given(q - rates[system.owners()] * system.time)


def bellman(
    model: MDP, values: ArrayLike, discount_factor: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """One step of the Bellman operator.

    Parameters
    ----------
    model
        The decision process.
    values
        What each next state is worth.
    discount_factor
        As for `solve`. Without it the step is not discounted.

    Returns
    -------
    values, policy : numpy.ndarray
        Each state's least Q-value, and the index of the first action that attains it.

    Raises
    ------
    ModelError
        If `values` is not a finite number for each state.

    Examples
    --------
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> bellman(model, [0, 8], discount_factor=0.5)
    (array([-6.,  5.]), array([1, 0]))
    """
    system = model._discounted(discount_factor)
    q = LookAhead(system).q_values(by_state(model, "values", values))
    rows = system.least(q)
    return q[rows], (rows - system.first[:-1]).astype(np.int64)


def occupation(
    model: MDP, policy: ArrayLike, discount_factor: float | None = None, *, start: Any = 0
) -> np.ndarray:
    """The share of time that a policy spends in each state.

    Parameters
    ----------
    model
        The decision process.
    policy
        For each state, the index of its action.
    discount_factor
        As for `solve`.
    start
        A state's number, or a probability for each state.

    Returns
    -------
    numpy.ndarray
        Shares of the long run or, with discounting, of discounted time. They sum to 1.

    Raises
    ------
    ModelError
        If the policy or the start is not valid, or the policy can cycle in no time.

    Examples
    --------
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> occupation(model, [1, 0], discount_factor=0.75)
    array([0.25, 0.75])
    """
    durations = model._discounted(discount_factor).time[policy_rows(model, policy)]
    time = visits(model, policy, discount_factor, start=start) * durations
    return time / time.sum()


def visits(
    model: MDP, policy: ArrayLike, discount_factor: float | None = None, *, start: Any = 0
) -> np.ndarray:
    """How often a policy takes a step from each state. Unlike `occupation`, it counts steps of no duration.

    Parameters
    ----------
    model, policy, discount_factor, start
        As for `occupation`.

    Returns
    -------
    numpy.ndarray
        Steps per unit time in the long run or, with discounting, their expected discounted number.

    Raises
    ------
    ModelError
        As for `occupation`.

    Examples
    --------
    >>> visits(MDP(state=[0, 1], cost=[0, 1], transition=[[0, 1], [1, 0]], duration=[2, 0]), [0, 0])
    array([0.5, 0.5])
    """
    from .linear import visits as counting

    chain = model._discounted(discount_factor).under(policy_rows(model, policy))
    return counting.visits(chain, start_chances(model, start), model.states)


class LookAhead:
    """One step of a system, from whatever values follow it.

    It sums the values themselves. Differences from the state's own, which the solvers use, would lose the
    small values beside a large penalty.
    """

    def __init__(self, system: System) -> None:
        self.system, self.matrix, self.owners = system, system.matrix(), system.owners()
        left = 1 - system.rate * system.time - system.factor * (self.matrix @ np.ones(system.n_states))
        self.staying = np.where(np.abs(left) > system.rounding() / 2, left, 0.0)  # What a row's sum lacks.

    def q_values(self, values: np.ndarray) -> np.ndarray:
        ahead = self.system.factor * (self.matrix @ values) + self.staying * values[self.owners]
        return self.system.cost + ahead

    def sizes(self, values: np.ndarray) -> np.ndarray:
        """The size of the terms in each Q-value, with room for the rounding of `staying`."""
        values = np.abs(values)
        return np.abs(self.system.cost) + self.matrix @ values + 2 * values[self.owners]

"""A finite decision process whose state is not seen."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mendp.mdp.errors import ModelError

from .checking import (
    as_array,
    as_belief,
    as_labels,
    number_of,
    scaled_rows,
    stacked,
    sum_tolerance,
    unstacked,
)
from .vectors import owners, pointers, spans

MAX_OUTCOMES = 20_000_000  # Each takes about 100 bytes while the model is made and solved.


class Steps(NamedTuple):
    """The model in the form of an `MDP` with a `discount_rate`. A row is `state * n_actions + action`."""

    time: np.ndarray  # The expected discounted duration, by state and action.
    rate: float
    first: np.ndarray  # Where each row's outcomes begin. An outcome has an entry in the next three arrays.
    target: np.ndarray
    observation: np.ndarray
    weight: np.ndarray  # The chance times the discount.


@dataclass(frozen=True, eq=False, repr=False)
class POMDP:
    """A partially observable Markov or semi-Markov decision process. Costs are minimised.

    In each step an action is taken and paid for, the state moves, and an observation of the new state is
    made. With no discounting, the criterion is the long-run cost per unit time.

    Parameters
    ----------
    transition
        For each action, a matrix of the chances of each next state (columns) from each state (rows):
        one array of three axes, or a list of dense or scipy.sparse matrices.
    observation
        For each action, a matrix of the chances of each observation (columns) in the state that is reached
        (rows). One matrix serves for all actions.
    cost
        The expected cost of a step, by state and action. `inf` forbids the action in that state. States
        that can be confused must allow the same actions.
    start
        The chance of starting in each state. Uniform if absent.
    duration
        The expected length of a step, by state and action or by action alone. It may be 0. All 1 if absent.
    discount_factor
        What follows a step is discounted by `discount_factor ** duration`.
    discount_rate
        For steps of random length, as in `MDP`: `transition` holds chance times discount, `duration` is the
        expected discounted length, and each row sums to `1 - discount_rate * duration`.
    states, actions, observations
        Labels. Numbers from 0 if absent.

    Raises
    ------
    ModelError
        Naming the state and action at fault.

    Examples
    --------
    >>> run, replace = [[0.9, 0.1], [0, 1]], [[1, 0], [1, 0]]
    >>> model = POMDP([run, replace], [[0.8, 0.2], [0.3, 0.7]], cost=[[0, 5], [2, 5]], start=[1, 0])
    >>> model
    POMDP(2 states, 2 actions, 2 observations, long-run cost)
    >>> model.update(model.start, action=0, observation=1).round(2)
    array([0.72, 0.28])
    """

    transition: Any
    observation: Any
    cost: Any
    start: Any = None
    duration: Any = None
    _: KW_ONLY
    discount_factor: float | None = None
    discount_rate: float = 0.0
    states: Sequence[Hashable] = ()
    actions: Sequence[Hashable] = ()
    observations: Sequence[Hashable] = ()
    _steps: Steps = field(init=False)

    def __post_init__(self) -> None:
        self._check_discounting()
        cost = as_array("cost", self.cost)
        if cost.ndim != 2 or not cost.size:
            raise ModelError(
                f"cost must have a row for each state and a column for each action, not shape {cost.shape}"
            )
        n_states, n_actions = cost.shape
        moves = stacked("transition", self.transition, n_actions, n_states, n_states)
        sights = stacked("observation", self.observation, n_actions, n_states)
        duration = as_array("duration", 1.0 if self.duration is None else self.duration)
        if duration.shape not in [(), (n_actions,), cost.shape]:
            raise ModelError(f"duration must have shape {cost.shape} or ({n_actions},), not {duration.shape}")
        start = np.full(n_states, 1 / n_states) if self.start is None else self.start
        vars(self).update(
            cost=cost,
            duration=np.where((cost == math.inf) & ~_is_time(duration), 0.0, duration),
            start=as_belief("start", start, n_states),
            states=as_labels("states", self.states, n_states),
            actions=as_labels("actions", self.actions, n_actions),
            observations=as_labels("observations", self.observations, sights.shape[1]),
        )
        self._check_costs_and_durations()
        total, allowed = 1 - self.discount_rate * self.duration.T.ravel(), cost.T.ravel() < math.inf
        name = partial(self._name_row, "transition of action {!r} from state {!r}")
        moves = scaled_rows(name, moves, total, allowed, sum_tolerance(self.transition))
        reached = np.zeros(cost.size, bool)
        reached[owners(moves.indptr) // n_states * n_states + moves.indices] = True
        name = partial(self._name_row, "observation after action {!r} in state {!r}")
        sights = scaled_rows(name, sights, 1.0, reached, sum_tolerance(self.observation))
        vars(self).update(
            transition=unstacked(moves, n_states),
            observation=unstacked(sights, n_states),
            _steps=self._list_steps(moves, sights),
        )

    @property
    def n_states(self) -> int:
        """The number of states."""
        return len(self.states)

    def update(self, belief: ArrayLike, action: Hashable, observation: Hashable) -> np.ndarray:
        """The chance of each state after an action and an observation, by Bayes' rule.

        Where the discount of a step depends on the state, the chances are weighted by it, as decisions need.

        Parameters
        ----------
        belief
            The chance of each state before the step.
        action, observation
            Their labels.

        Returns
        -------
        numpy.ndarray
            The chance of each state after the step.

        Raises
        ------
        ModelError
            If the action is forbidden, or the observation cannot follow.
        """
        before = as_belief("belief", belief, self.n_states)
        taken = number_of("action", action, self.actions)
        seen = number_of("observation", observation, self.observations)
        for state in np.flatnonzero((before > 0) & (self.cost[:, taken] == math.inf))[:1]:
            raise ModelError(f"action {action!r} is forbidden in state {self.states[state]!r}")
        if self.discount_factor:
            before *= self.discount_factor ** self.duration[:, taken]
        after = (before @ self.transition[taken]) * self.observation[taken][:, [seen]].toarray()[:, 0]
        if not after.any():
            raise ModelError(f"observation {observation!r} cannot follow action {action!r} from this belief")
        return after / after.sum()

    def __repr__(self) -> str:
        criterion = f"discount rate {self.discount_rate:g}" if self.discount_rate else "long-run cost"
        if self.discount_factor is not None:
            criterion = f"discount factor {self.discount_factor:g}"
        return (
            f"POMDP({self.n_states:,} states, {len(self.actions):,} actions, "
            f"{len(self.observations):,} observations, {criterion})"
        )

    def _name_row(self, words: str, row: int) -> str:
        action, state = divmod(int(row), self.n_states)
        return words.format(self.actions[action], self.states[state])

    def _check_discounting(self) -> None:
        factor, rate = self.discount_factor, self.discount_rate
        if not isinstance(rate, float | Real) or not 0 <= rate < math.inf:
            raise ModelError(f"discount_rate must be a finite number, 0 or more, not {rate!r}")
        if factor is not None and rate:
            raise ModelError("give a discount_factor or a discount_rate, not both")
        if factor is not None and not (isinstance(factor, float | Real) and 0 <= factor < 1):
            raise ModelError(
                f"discount_factor must be at least 0 and below 1, not {factor!r}; "
                "leave it out for average cost"
            )

    def _check_costs_and_durations(self) -> None:
        for name, sound, advice in (
            ("cost", self.cost > -math.inf, "a number, or inf to forbid the action"),
            ("duration", _is_time(self.duration), "finite and not negative"),
        ):
            for state, action in np.argwhere(~sound)[:1]:
                raise ModelError(
                    f"state {self.states[state]!r}, action {self.actions[action]!r}: "
                    f"the {name} is {getattr(self, name)[state, action]}; it must be {advice}"
                )
        for state in np.flatnonzero(self.cost.min(axis=1) == math.inf)[:1]:
            raise ModelError(f"state {self.states[state]!r} allows no action; give one a finite cost")

    def _list_steps(self, transition: sparse.csr_array, sights: sparse.csr_array) -> Steps:
        """Join each transition with each observation that may follow it."""
        n_states, n_actions = self.cost.shape
        by_state = np.arange(n_states * n_actions).reshape(n_actions, n_states).T.ravel()
        moves = transition[by_state].tocoo()
        arrival = moves.row % n_actions * n_states + moves.col
        counts = np.diff(sights.indptr)[arrival]
        if counts.sum() > MAX_OUTCOMES:
            raise ModelError(
                f"the model has {counts.sum():,} combinations of state, action, next state and observation, "
                f"and the limit is {MAX_OUTCOMES:,}"
            )
        sight, row = spans(sights.indptr, arrival), np.repeat(moves.row, counts)
        weight = np.repeat(moves.data, counts) * sights.data[sight]
        time = np.where(self.cost < math.inf, self.duration, 0.0)
        rate, factor = float(self.discount_rate), self.discount_factor
        if factor is not None:
            weight *= (factor**time).ravel()[row]
            rate = 1 - float(factor)
            time = (-np.expm1(time * math.log(factor)) if factor else np.sign(time)) / rate
        first = pointers(np.bincount(row, minlength=self.cost.size))
        target, seen = np.repeat(moves.col, counts), sights.indices[sight]
        return Steps(time, rate, first, target.astype(np.int64), seen.astype(np.int64), weight)


def _is_time(duration: np.ndarray) -> np.ndarray:
    return (duration >= 0) & (duration < math.inf)

"""A finite semi-Markov decision process."""

import math
import sys
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import arrays
from .compiled.threads import in_shares
from .errors import ModelError
from .system import INDEX, System

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, init=False, eq=False, repr=False)
class MDP:
    """A decision process with one row for each state-action pair. Costs are minimised.

    Parameters
    ----------
    state
        The state, from 0, that each row belongs to. An action's index is its place among its state's rows.
    cost
        The expected cost of each row, paid as the step starts.
    transition
        Each row's probabilities of the next state: dense, scipy.sparse, or the CSR arrays
        `(data, indices, indptr)`. Sparse arrays are shared, not copied, so leave them unchanged.
    duration
        The expected length of each step, which may be 0. All 1 if absent.
    discount_rate
        If positive, the model carries its own discounting: `transition` holds probability times discount
        factor, `duration` is the expected discounted length, and each row sums to
        `1 - discount_rate * duration`.
    states, actions
        Labels, of each state and of each row.

    Raises
    ------
    ModelError
        Naming the state and action at fault.

    Examples
    --------
    >>> MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    MDP(2 states, 3 state-action pairs, 4 transitions)
    """

    state: np.ndarray
    cost: np.ndarray
    duration: np.ndarray
    discount_rate: float
    states: Sequence[Hashable]
    _actions: Sequence[Hashable] | None
    _system: System
    _given_row: np.ndarray | None  # Of each sorted row; None if they came sorted.

    def __init__(
        self,
        state: ArrayLike,
        cost: ArrayLike,
        transition: Any,
        duration: ArrayLike | None = None,
        *,
        discount_rate: float = 0.0,
        states: Sequence[Hashable] | None = None,
        actions: Sequence[Hashable] | None = None,
    ) -> None:
        owner = arrays.as_index("state", state)
        n_rows = len(owner)
        if n_rows == 0:
            raise ModelError("a model needs at least one state with an action")
        if not isinstance(discount_rate, float | Real) or not 0 <= discount_rate <= sys.float_info.max:
            raise ModelError(f"discount_rate must be a finite number, 0 or more, not {discount_rate!r}")
        costs = arrays.numbers("cost", cost, n_rows)
        time = np.ones(n_rows) if duration is None else arrays.numbers("duration", duration, n_rows)
        data, indices, indptr, n_states, tolerance = arrays.compressed(transition, n_rows)
        n_states = min(int(owner.max()), n_rows) + 1 if n_states is None else n_states
        states, actions = arrays.labels("states", states, n_states), arrays.labels("actions", actions, n_rows)

        first = np.empty(min(n_states, n_rows + 1) + 1, INDEX)
        system = System(first, costs, time, indptr, indices, data, 1.0, float(discount_rate))
        vars(self).update(
            state=owner.view(np.int32),
            cost=costs,
            duration=time,
            discount_rate=system.rate,
            states=range(n_states) if states is None else states,
            _actions=actions,
            _system=system,
            _given_row=None,
        )
        in_order = arrays.find_first_rows(owner, first)
        if not in_order:
            self._check_states(np.asarray(state))
        for fault, row in in_shares(arrays.find_fault, n_rows, len(data), system, tolerance):
            if fault:
                raise ModelError(f"{self._name_row(row)}: {self._describe(fault, row)}")
        if not in_order:
            given = np.argsort(owner, kind="stable")
            vars(self).update(_system=system.take(given, self.state[given]), _given_row=given)

    @property
    def n_states(self) -> int:
        """The number of states."""
        return len(self.states)

    @cached_property
    def transition(self) -> "csr_array":
        """The probabilities, with the rows in the order they were given."""
        matrix = self._system.matrix()  # Copied, since scipy may sort or merge its entries in place.
        return matrix.copy() if self._given_row is None else matrix[np.argsort(self._given_row)]

    def index(self, label: Hashable) -> int:
        """The number of the state with this label."""
        try:
            if isinstance(self.states, range) and isinstance(label, int | np.integer):
                return self.states.index(int(label))
            return self._numbers[label]
        except (KeyError, ValueError, TypeError):
            raise ModelError(f"the model has no state {label!r}") from None

    def rows(self, label: Hashable) -> np.ndarray:
        """The rows of the state with this label, in the order of its actions."""
        return self._rows(self.index(label))

    def actions(self, label: Hashable) -> list[Hashable]:
        """The labels of the actions in the state with this label."""
        return self._action_labels(self.index(label))

    def __repr__(self) -> str:
        rate = f", discount rate {self.discount_rate:g}" if self.discount_rate else ""
        return (
            f"MDP({self.n_states:,} states, {len(self.cost):,} state-action pairs, "
            f"{len(self._system.data):,} transitions{rate})"
        )

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        numbers = {label: number for number, label in enumerate(self.states)}
        if len(numbers) < self.n_states:
            raise ModelError("two states have the same label")
        return numbers

    def _rows(self, state: int) -> np.ndarray:
        rows = np.arange(*self._system.first[state : state + 2].tolist())
        return rows if self._given_row is None else self._given_row[rows]

    def _action_labels(self, state: int) -> list[Hashable]:
        rows = self._rows(state)
        return list(range(len(rows))) if self._actions is None else [self._actions[row] for row in rows]

    def _listing(self, state: int) -> Iterator[tuple[Hashable, float, float, dict[int, float]]]:
        """Each action's label, cost, duration, and the chance of each state it may lead to."""
        first, cost, time, indptr, indices, data, _, _ = self._system
        for row, label in enumerate(self._action_labels(state), int(first[state])):
            entries, outcomes = slice(indptr[row], indptr[row + 1]), dict[int, float]()
            for target, chance in zip(indices[entries].tolist(), data[entries].tolist(), strict=True):
                if chance:
                    outcomes[target] = outcomes.get(target, 0.0) + chance
            yield label, float(cost[row]), float(time[row]), outcomes

    def _state_number(self, name: str, given: Any) -> int:
        if not isinstance(given, int | np.integer) or not 0 <= given < self.n_states:
            raise ModelError(f"{name} must be a state's number, from 0 to {self.n_states - 1}, not {given!r}")
        return int(given)

    def _sorted(self, by_row: np.ndarray) -> np.ndarray:
        return by_row if self._given_row is None else by_row[self._given_row]

    def _as_given(self, by_row: np.ndarray) -> np.ndarray:
        return by_row if self._given_row is None else by_row[np.argsort(self._given_row)]

    def _discounted(self, factor: float | None) -> System:
        """The equation to solve when a unit of time is discounted by `factor`."""
        system = self._system
        if factor is None:
            return system
        if system.rate:
            raise ModelError("this model has its own discount_rate, so give no discount_factor")
        if not isinstance(factor, Real) or not 0 <= factor < 1:
            raise ModelError(
                f"discount_factor must be at least 0 and below 1, not {factor!r}; "
                "leave it out for average cost, or use solve_total for an undiscounted total"
            )
        factor = float(factor)
        if factor and system.time.min() == 1 == system.time.max():
            return system._replace(factor=factor, rate=1 - factor)
        lost = -np.expm1(system.time * math.log(factor)) if factor else np.sign(system.time)
        data = system.data * np.repeat(factor**system.time, np.diff(system.indptr))
        return system._replace(time=lost / (1 - factor), data=data, rate=1 - factor)

    def _check_states(self, state: np.ndarray) -> None:
        for row in np.flatnonzero(state < 0)[:1]:
            raise ModelError(f"row {row} belongs to state {state[row]}, but states count from 0")
        present = np.unique(state)
        gaps = np.flatnonzero(present != np.arange(len(present)))
        missing = int(gaps[0]) if len(gaps) else len(present)
        if missing < self.n_states:
            raise ModelError(
                f"state {self.states[missing]!r} has no action; to make it final, let one lead back to it"
            )
        for row in np.flatnonzero(state >= self.n_states)[:1]:
            raise ModelError(
                f"row {row} belongs to state {state[row]}, but transition has {self.n_states} columns"
            )

    def _name_row(self, row: int) -> str:
        state = int(self.state[row])
        action = int(np.sum(self.state[:row] == state)) if self._actions is None else self._actions[row]
        return f"state {self.states[state]!r}, action {action!r}"

    def _describe(self, fault: int, row: int) -> str:
        system = self._system
        chances = system.data[system.indptr[row] : system.indptr[row + 1]]
        match fault:
            case arrays.BAD_COST:
                return f"the cost is {self.cost[row]}; it must be finite (leave a forbidden action out)"
            case arrays.BAD_DURATION:
                return f"the duration is {self.duration[row]}; it must be finite and not negative"
            case arrays.BAD_POINTERS:
                return "transition's indptr must not decrease"
            case arrays.BAD_TARGET:
                return f"it leads outside states 0 to {self.n_states - 1}, to a state with no action"
            case arrays.BAD_PROBABILITY:
                return f"a probability is {chances[~(chances >= 0)][0]}; each must be from 0 to 1"
        wanted = "1"
        if system.rate:
            wanted = f"1 - discount_rate * duration = {1 - system.rate * float(self.duration[row]):.12g}"
        return f"the probabilities sum to {sum(chances.tolist()):.12g}, not {wanted}"

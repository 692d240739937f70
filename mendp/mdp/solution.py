"""What solving a model gives."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mendp.display import Table, Tabular

from .model import MDP
from .solvers.error_bounds import reported_bound
from .system import Answer, System

SHOWN = 12  # States printed; a solution may have millions.


def plain(result: object, *names: str) -> dict[str, Any]:
    """The named attributes of a result, as Python's numbers and lists."""
    return {name: np.asarray(getattr(result, name)).tolist() for name in names}


def state_table(model: MDP, policy: np.ndarray, **columns: np.ndarray) -> Table:
    """The first states, each with its action and its numbers."""
    rows = []
    for state in range(min(model.n_states, SHOWN)):
        numbers = (f"{column[state]:.10g}" for column in columns.values())
        rows.append([str(model.states[state]), str(model._action_labels(state)[policy[state]]), *numbers])
    if model.n_states > SHOWN:
        rows.append([f"({model.n_states - SHOWN:,} more)", *[""] * (1 + len(columns))])
    return ["state", "action", *columns], rows


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Tabular):
    """A policy and what it costs. Each array has an entry for each state.

    Attributes
    ----------
    policy
        The index of the action, among its state's.
    values
        The discounted or total cost; for average cost, the bias.
    gain
        The long-run cost per unit time. Discounted, it is the steady payment that is worth `values`:
        `discount_rate * values`, or `(1 - discount_factor) * values`.
    bias
        With a `reference`, the values less that state's, found without subtracting them. Otherwise, for
        average cost, the policy's total cost in excess of the gain, which averages 0 in the long run;
        and discounted, the values less that of a state which the method chose.
    iterations, method
        The work done, and the method that did it.

    Examples
    --------
    >>> from mendp import mdp
    >>> model = mdp.MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> best = mdp.solve(model, discount_factor=0.5)
    >>> best.action(0), best.value(0), best.error_bound < 1e-12
    (1, -9.0, True)
    """

    policy: np.ndarray
    values: np.ndarray
    gain: np.ndarray
    bias: np.ndarray
    iterations: int
    method: str
    model: MDP
    _system: System = field(kw_only=True)
    _answer: Answer = field(kw_only=True)
    _tolerance: float | None = field(kw_only=True, default=None)

    @cached_property
    def error_bound(self) -> float:
        """The most by which `values`, or for average cost `gain`, is out in any state, rounding included.

        It holds against the optimum and against the true cost of `policy`. It is worked out when first read.
        """
        return reported_bound(self._system, self._answer, self._tolerance)

    def action(self, state: Hashable) -> Hashable:
        """The label of the action taken in the state with this label."""
        return self.model.actions(state)[self.policy[self.model.index(state)]]

    def value(self, state: Hashable) -> float:
        """The entry of `values` for the state with this label."""
        return float(self.values[self.model.index(state)])

    def table(self) -> Table:
        """The first states, each with its action and its value, or its gain and bias."""
        columns = {"value": self.values} if self._system.rate else {"gain": self.gain, "bias": self.bias}
        return state_table(self.model, self.policy, **columns)

    def _json(self) -> dict[str, Any]:
        return plain(self, "policy", "values", "gain", "bias", "error_bound", "iterations", "method")

    def remarks(self) -> list[str]:
        """The method, its work and the error bound."""
        return [
            f"Solved by {self.method} in {self.iterations:,} iterations, to within {self.error_bound:.1e}"
        ]

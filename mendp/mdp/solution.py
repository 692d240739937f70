"""What solving a model gives."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from html import escape

import numpy as np

from .model import MDP
from .solvers.error_bounds import error_bound, trusted_error
from .system import Answer, System

SHOWN = 12  # States printed; a solution may have millions.


class Printable:
    """Prints as a heading over the first rows of a table, in a terminal and in a notebook."""

    def _table(self) -> tuple[str, list[list[str]]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        heading, rows = self._table()
        rows = [[cell if cell.isprintable() else repr(cell) for cell in row] for row in rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join([heading, *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)])

    def _repr_html_(self) -> str:
        heading, rows = self._table()
        lines = (
            "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
            for row, tag in zip(rows, ["th", *["td"] * (len(rows) - 1)], strict=True)
        )
        return f"<p>{escape(heading)}</p><table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def state_table(model: MDP, policy: np.ndarray, **columns: np.ndarray) -> list[list[str]]:
    """The first states, each with its action and its numbers."""
    rows = [["state", "action", *columns]]
    for number in range(min(model.n_states, SHOWN)):
        numbers = (f"{column[number]:.10g}" for column in columns.values())
        rows.append([str(model.states[number]), str(model._action_labels(number)[policy[number]]), *numbers])
    if model.n_states > SHOWN:
        rows.append([f"({model.n_states - SHOWN:,} more)", *[""] * (1 + len(columns))])
    return rows


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Printable):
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
        wanted = self._tolerance or trusted_error(self._system, self._answer)
        return error_bound(self._system, self._answer, wanted)

    def action(self, state: Hashable) -> Hashable:
        """The label of the action taken in the state with this label."""
        return self.model.actions(state)[self.policy[self.model.index(state)]]

    def value(self, state: Hashable) -> float:
        """The entry of `values` for the state with this label."""
        return float(self.values[self.model.index(state)])

    def _table(self) -> tuple[str, list[list[str]]]:
        columns = {"value": self.values} if self._system.rate else {"gain": self.gain, "bias": self.bias}
        heading = (
            f"Solved by {self.method} in {self.iterations:,} iterations, to within {self.error_bound:.1e}"
        )
        return heading, state_table(self.model, self.policy, **columns)

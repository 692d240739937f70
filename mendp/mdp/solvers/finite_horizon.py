"""A fixed number of decisions, by backward induction."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mendp.display import Table, Tabular
from mendp.mdp.arguments import by_state
from mendp.mdp.errors import OVERFLOW, ConvergenceError, ModelError
from mendp.mdp.model import MDP
from mendp.mdp.operators import LookAhead
from mendp.mdp.solution import plain, state_table

MAX_CELLS = 250_000_000  # Stages times states: 4 GB of values and actions.


@dataclass(frozen=True, eq=False, repr=False)
class FiniteSolution(Tabular):
    """What `solve_finite` returns.

    Attributes
    ----------
    policy
        `policy[t]` is the index of each state's action at decision t, from 0.
    values
        `values[t]` is each state's cost from decision t on, and `values[horizon]` the terminal cost.
    error_bound
        The most by which any value is out.

    Examples
    --------
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> solve_finite(model, 2).policy[:, 0]
    array([0, 1])
    """

    policy: np.ndarray
    values: np.ndarray
    error_bound: float
    model: MDP

    def table(self) -> Table:
        """The first states, each with its action and its value at the first decision."""
        return state_table(self.model, self.policy[0], value=self.values[0])

    def _json(self) -> dict[str, Any]:
        return plain(self, "policy", "values", "error_bound")

    def remarks(self) -> list[str]:
        """The horizon and the error bound."""
        return [f"The first of {len(self.policy):,} decisions, to within {self.error_bound:.1e}"]


def solve_finite(
    model: MDP, horizon: int, discount_factor: float | None = None, *, terminal_cost: ArrayLike | None = None
) -> FiniteSolution:
    """The least cost of a fixed number of decisions, by backward induction.

    Parameters
    ----------
    model
        The decision process.
    horizon
        The number of decisions, whatever their durations.
    discount_factor
        As for `solve`. None or 1 is no discounting.
    terminal_cost
        What each state costs if it is the one reached at the end. 0 if absent.

    Returns
    -------
    FiniteSolution
        An action and a value for each decision and state.

    Raises
    ------
    ModelError
        If an argument is not valid, or decisions times states exceed 250 million.
    ConvergenceError
        If the values overflow.

    References
    ----------
    Puterman (1994), Markov Decision Processes, section 4.5.

    Examples
    --------
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> solve_finite(model, 2).values[0]
    array([-9.5,  2. ])
    """
    n = model.n_states
    if not isinstance(horizon, Integral) or not 1 <= int(horizon) <= MAX_CELLS // n:
        raise ModelError(f"horizon must be a whole number from 1 to {MAX_CELLS // n:,}, not {horizon!r}")
    system = model._discounted(None if discount_factor == 1 else discount_factor)
    values, policy = np.empty((horizon + 1, n)), np.empty((horizon, n), np.int64)
    values[-1] = 0.0 if terminal_cost is None else by_state(model, "terminal_cost", terminal_cost)
    step, share, error = LookAhead(system), system.rounding(), 0.0
    with np.errstate(over="ignore", invalid="ignore"):  # Overflow is tested for at each stage.
        for stage in reversed(range(horizon)):
            q, size = step.q_values(values[stage + 1]), step.sizes(values[stage + 1])
            if not np.isfinite(size.max()):
                raise ConvergenceError(OVERFLOW)
            rows = system.least(q)
            values[stage], policy[stage] = q[rows], rows - system.first[:-1]
            rounding = share * size
            lowest = np.minimum.reduceat(q - rounding, system.first[:-1].astype(np.intp))
            error += float(max(rounding[rows].max(), (q[rows] - lowest).max()))
    return FiniteSolution(policy, values, error, model)

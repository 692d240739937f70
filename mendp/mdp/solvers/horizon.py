"""A fixed number of decisions, by backward induction."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from mendp.mdp.errors import ConvergenceError, ModelError
from mendp.mdp.model import MDP
from mendp.mdp.operators import by_state, look_ahead
from mendp.mdp.solution import Printable, state_table
from mendp.mdp.system import EPSILON

MAX_CELLS = 250_000_000  # Stages times states: 4 GB of values and actions.


@dataclass(frozen=True, eq=False, repr=False)
class FiniteSolution(Printable):
    """`policy[t]` is the action of each state at decision t, from 0, and `values[t]` the cost from then on.

    `values[horizon]` is the terminal cost. No value is out by more than `error_bound`.
    """

    policy: np.ndarray
    values: np.ndarray
    error_bound: float
    model: MDP

    def _table(self) -> tuple[str, list[list[str]]]:
        heading = f"The first of {len(self.policy):,} decisions, to within {self.error_bound:.1e}"
        return heading, state_table(self.model, self.policy[0], value=self.values[0])


def solve_finite(
    model: MDP, horizon: int, discount_factor: float | None = None, *, terminal_cost: ArrayLike | None = None
) -> FiniteSolution:
    """The least cost of `horizon` decisions, followed by the `terminal_cost` of the state then reached.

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
    rounding, error = EPSILON * (np.diff(system.indptr) + 4), 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        for stage in reversed(range(horizon)):
            q, size = look_ahead(system, values[stage + 1])
            if not np.isfinite(size.max()):
                raise ConvergenceError("the values overflow; use larger units")
            rows = system.least(q)
            values[stage], policy[stage] = q[rows], rows - system.first[:-1]
            blur = rounding * size
            lowest = np.minimum.reduceat(q - blur, system.first[:-1].astype(np.intp))
            error += float(max(blur[rows].max(), (q[rows] - lowest).max()))
    return FiniteSolution(policy, values, error, model)

"""How far an answer can be from the truth, worked out from the answer alone.

Take each row's advantage over the answer as its cost. The optimum of that model is exactly what the answer
is out by, and the cost of the answer's policy in it is what the policy is out by. Each advantage is first
widened by the most that rounding can have done to it.
"""

import numpy as np

from mendp.mdp.errors import ConvergenceError, ModelError
from mendp.mdp.structure.reductions import collapse_instant_cycles
from mendp.mdp.system import ACCUMULATED_ROUNDING, EPSILON, Answer, System, advantages

from .decomposition import solve_system

TRUSTED = 1e-9  # With no tolerance, an answer must be shown to be within this share of its own size.
MARGIN = 1.01  # For the rounding in solving for the error itself.


def error_bound(system: System, answer: Answer, wanted: float) -> float:
    """A bound on the error of the values or, for average cost, the gain: the cheapest within `wanted`."""
    bound = answer.bound
    with np.errstate(over="ignore", invalid="ignore"):
        for find in _row_by_row, _by_solving:
            if not bound <= wanted:
                bound = min(bound, find(system, answer))
    return float(bound)


def trusted_error(system: System, answer: Answer) -> float:
    """The error that passes when the user has named no tolerance."""
    if system.rate:
        return TRUSTED * float(np.abs(answer.values(system.rate)).max())
    typical_rate = np.abs(system.cost[answer.policy]).sum() / system.time[answer.policy].sum()
    return TRUSTED * float(np.abs(answer.gain).max() + typical_rate)


def _residuals(
    system: System, gain: float | np.ndarray, relative: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each row's advantage can be."""
    advantage, size = advantages(system, gain, relative)
    size *= system.rounding()
    return advantage - size, advantage + size


def _row_by_row(system: System, answer: Answer) -> float:
    """MacQueen's and Odoni's bounds: no average of the advantages per unit time exceeds the largest."""
    if isinstance(answer.gain, np.ndarray) or system.time.min() == 0:
        return np.inf
    low, high = _residuals(system, answer.gain, answer.relative)
    error = max(-(low / system.time).min(), (high / system.time)[answer.policy].max(), 0.0)
    if not system.rate:
        return error + EPSILON * abs(answer.gain)
    # The last term also covers reading the rows' sums as they stand, rounding and all.
    largest = abs(answer.gain) / system.rate + np.abs(answer.relative).max()
    return error / system.rate + 4 * EPSILON * largest * (1 + 1 / (system.rate * system.time.min()))


def _by_solving(system: System, answer: Answer) -> float:
    """The sharp bound, which also holds where steps take no time or the gain varies."""
    varies = isinstance(answer.gain, np.ndarray)
    gain, relative = 0.0 if varies else float(answer.gain), answer.relative
    chain, rounding = system.under(answer.policy), 0.0
    try:
        above = solve_system(chain._replace(cost=_residuals(chain, gain, relative)[1]))
        group: slice | np.ndarray = slice(None)
        if collapsed := collapse_instant_cycles(
            system, range(system.n_states)
        ):  # Widening must not make a free cycle pay.
            system, group = collapsed.merged.system, collapsed.merged.group
            lowered, relative = relative - collapsed.potential, np.empty(system.n_states)
            relative[group] = lowered
            rounding = (
                np.abs(lowered - relative[group]).max()
                + ACCUMULATED_ROUNDING * np.abs(collapsed.potential).max()
            )
        below = solve_system(system._replace(cost=_residuals(system, gain, relative)[0]))
    except (ConvergenceError, ModelError):
        return np.inf
    if system.rate:
        error = max(np.abs(side.values(system.rate)).max() for side in (above, below))
        largest = abs(gain) / system.rate + np.abs(answer.relative).max()
        return MARGIN * error + rounding + 2 * EPSILON * largest
    left = answer.gain - gain
    gaps = above.gain - left, (below.gain + np.zeros(system.n_states))[group] - left
    error = max(np.abs(gap).max() for gap in gaps)
    return MARGIN * error + (ACCUMULATED_ROUNDING if varies else EPSILON) * np.abs(answer.gain).max()

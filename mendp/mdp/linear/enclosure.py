"""A chain's values or gain, with a bound that holds however ill-conditioned the chain is.

By the matrix-tree theorem, a value is a ratio of sums of products that take one number from each row. If the
numbers of one row change by a share d, the ratio changes by a share 2 d at most. State reduction subtracts
nothing, so each of its row operations is such a change (O'Cinneide, 1993).
"""

import numpy as np

from mendp.mdp.errors import ConvergenceError
from mendp.mdp.structure.end_components import end_components
from mendp.mdp.system import EPSILON, INDEX, System

from .chain import Chain, arrange
from .state_reduction import DONE, DONE_BUT_DROPPED, MAX_FILL, NEGLIGIBLE, Factors, factorise, minimum_degree

MAX_WORK = 20 * MAX_FILL  # Multiplications: some seconds.


def enclose(system: System) -> tuple[np.ndarray, np.ndarray]:
    """The values, or the one gain, of a system with one row a state, and the most by which they are out."""
    n, chain = system.n_states, Chain.room_for(system)
    states = np.arange(n, dtype=INDEX)
    arrange(system, states, states, 0.0, np.zeros(n), 0.0, chain)
    if (order := minimum_degree(chain, MAX_WORK)) is None:
        raise ConvergenceError("the chain is too large to reduce")
    order = order.astype(INDEX)
    if not system.rate:
        anchor = order[end_components(system).label[order] >= 0][-1]
        order = np.append(order[order != anchor], anchor)
    arrange(system, states, order, 0.0, np.zeros(n), 0.0, chain)
    factors = Factors.room_for(n, MAX_WORK)
    if (outcome := factorise(chain, system.rate, 0.0, factors)[0]) not in (DONE, DONE_BUT_DROPPED):
        raise ConvergenceError("the chain could not be reduced")

    def total(right: np.ndarray) -> np.ndarray:
        if system.rate:
            return factors.until_stopping(right)[chain.place]
        return factors.until_anchor(right)[-1:] / factors.until_anchor(chain.time)[-1]

    # Each entry of L stands for a row operation, and each of U for a term of a pivot and of a substitution.
    share = 8 * EPSILON * (int(factors.starts[-1]) + chain.n_entries + n)
    size = total(np.abs(chain.residual))
    if outcome == DONE:
        return total(chain.residual), share * size
    # Each chance that was dropped may have been missed at every move.
    dropped = NEGLIGIBLE * n * total(np.ones(n))
    scale = (
        size.max() if system.rate else factors.until_anchor(np.abs(chain.residual) + size * chain.time).max()
    )
    return total(chain.residual), share * size + 2 * dropped * scale

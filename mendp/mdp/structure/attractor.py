"""The attractor of a set of states: those from which it can be reached, and a policy that gets there."""

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.system import INDEX, System


def attract(
    system: System, policy: np.ndarray, reached: np.ndarray, allowed: np.ndarray | None = None
) -> bool:
    """Change `policy` where it cannot lead to a `reached` state and an allowed row can.

    Marks every state that then leads there, and says whether all do.
    """
    n = system.n_states
    allowed = np.ones(len(system.cost), np.bool_) if allowed is None else allowed
    inflows = np.empty((len(system.data), 2), INDEX)
    return _search_back(system, policy, reached, allowed, np.zeros(n + 2, INDEX), inflows, np.empty(n, INDEX))


@kernel
def _search_back(
    system: System,
    policy: np.ndarray,
    reached: np.ndarray,
    allowed: np.ndarray,
    start: np.ndarray,
    inflows: np.ndarray,
    queue: np.ndarray,
) -> bool:
    first, _, _, indptr, indices, data, _, _ = system
    n = len(policy)
    for entry in range(len(data)):
        start[indices[entry] + 2] += 1
    for state in range(n):
        start[state + 2] += start[state + 1]
    found = 0
    for state in range(n):
        for row in range(first[state], first[state + 1]):
            for entry in range(indptr[row], indptr[row + 1]):
                place = start[indices[entry] + 1]
                start[indices[entry] + 1] += 1
                usable = data[entry] > 0 and allowed[row]
                inflows[place, 0], inflows[place, 1] = state if usable else indices[entry], row
        if reached[state]:
            queue[found] = state
            found += 1

    followed = tried = 0  # The policy's own rows are followed as far as they go before another is tried.
    while tried < found:
        own_rows_only = followed < found
        target = queue[followed if own_rows_only else tried]
        followed, tried = followed + own_rows_only, tried + (not own_rows_only)
        for place in range(start[target], start[target + 1]):
            source, choice = inflows[place, 0], inflows[place, 1]
            if not reached[source] and (policy[source] == choice or not own_rows_only):
                reached[source], policy[source], queue[found] = True, choice, source
                found += 1
    return found == n

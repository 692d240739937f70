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
    allowed = np.ones(len(system.cost), np.bool_) if allowed is None else allowed
    return _search_back(*inflows(system, allowed), policy, reached, np.empty(system.n_states, INDEX))


def inflows(system: System, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The moves of the allowed rows, by target: where each target's begin, and each move's state and row."""
    starts = np.zeros(system.n_states + 2, INDEX)
    sources, rows = np.empty((2, len(system.data)), INDEX)
    _transpose(system, allowed, starts, sources, rows)
    return starts[:-1], sources[: starts[-1]], rows[: starts[-1]]


def head_for(system: System, policy: np.ndarray, goal: np.ndarray) -> np.ndarray:
    """Give each state that can reach the `goal` the row after which it expects to be fewest steps away.

    `attract` settles for any chance of getting nearer, and its policy may all but never arrive. Returns the
    fewest steps from each state.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    n, (starts, sources, _) = system.n_states, inflows(system, np.ones(len(system.cost), np.bool_))
    links = csr_array((np.ones(len(sources)), sources.view(np.int32), starts.view(np.int32)), shape=(n, n))
    steps = dijkstra(links, indices=np.flatnonzero(goal), unweighted=True, min_only=True)
    moves = np.isfinite(steps) & ~goal
    policy[moves] = system.least(system.matrix() @ np.minimum(steps, n))[moves]
    return steps


@kernel
def _transpose(
    system: System, allowed: np.ndarray, starts: np.ndarray, sources: np.ndarray, rows: np.ndarray
) -> None:
    first, _, _, indptr, indices, data, _, _ = system
    for row in range(len(allowed)):
        for entry in range(indptr[row], indptr[row + 1]):
            starts[indices[entry] + 2] += allowed[row] and data[entry] > 0
    for state in range(len(first) - 1):
        starts[state + 2] += starts[state + 1]
    for state in range(len(first) - 1):
        for row in range(first[state], first[state + 1]):
            for entry in range(indptr[row], indptr[row + 1]):
                if allowed[row] and data[entry] > 0:
                    place = starts[indices[entry] + 1]
                    sources[place], rows[place], starts[indices[entry] + 1] = state, row, place + 1


@kernel
def _search_back(
    start: np.ndarray,
    sources: np.ndarray,
    rows: np.ndarray,
    policy: np.ndarray,
    reached: np.ndarray,
    queue: np.ndarray,
) -> bool:
    n, found = len(policy), 0
    for state in range(n):
        if reached[state]:
            queue[found], found = state, found + 1
    followed = tried = 0  # The policy's own rows are followed as far as they go before another is tried.
    while tried < found:
        own_rows_only = followed < found
        target = queue[followed if own_rows_only else tried]
        followed, tried = followed + own_rows_only, tried + (not own_rows_only)
        for place in range(start[target], start[target + 1]):
            source, choice = sources[place], rows[place]
            if not reached[source] and (policy[source] == choice or not own_rows_only):
                reached[source], policy[source], queue[found] = True, choice, source
                found += 1
    return found == n

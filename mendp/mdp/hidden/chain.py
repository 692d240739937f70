"""The Markov chain that a plan makes of a model.

Its states are pairs of a node and a state of the model, numbered `node * n_states + state`.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from mendp.mdp.errors import ModelError

from .model import POMDP
from .vectors import pointers, spans


def reachable(model: POMDP, actions: np.ndarray, successors: np.ndarray) -> np.ndarray:
    """The pairs that can occur, in order."""
    pairs = newest = np.flatnonzero(model.start)
    while len(newest):
        onward = np.sort(_outcomes(model, actions, successors, newest)[2])
        onward = onward[np.diff(onward, prepend=-1) > 0]
        place = np.searchsorted(pairs, onward)
        new = pairs[np.minimum(place, len(pairs) - 1)] != onward
        pairs, newest = np.insert(pairs, place[new], onward[new]), onward[new]
    return pairs


def chain(
    model: POMDP, actions: np.ndarray, successors: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, sparse.csr_array, np.ndarray]:
    """The costs, discounted transitions and durations of some pairs, in order, that lead to no others."""
    row, entry, onward = _outcomes(model, actions, successors, pairs)
    steps = model._steps
    first = pointers(steps.first[row + 1] - steps.first[row])
    transition = sparse.csr_array(
        (steps.weight[entry], np.searchsorted(pairs, onward), first), (len(pairs),) * 2
    )
    return model.cost.ravel()[row], transition, steps.time.ravel()[row]


def timeless(transition: sparse.csr_array, time: np.ndarray) -> np.ndarray:
    """Whether each pair is one from which time never passes."""
    if time.all() or not time.any():
        return time == 0
    return np.isinf(dijkstra(transition.T, indices=np.flatnonzero(time), unweighted=True, min_only=True))


def _outcomes(
    model: POMDP, actions: np.ndarray, successors: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The model's row for each pair, the outcomes of those rows, and the pair that each outcome leads to."""
    steps, (node, state) = model._steps, np.divmod(pairs, model.n_states)
    row = state * len(model.actions) + actions[node]
    for pair in np.flatnonzero(model.cost.ravel()[row] == np.inf)[:1]:
        raise ModelError(
            f"node {node[pair]} of the plan may take action {model.actions[actions[node[pair]]]!r} "
            f"in state {model.states[state[pair]]!r}, where it is forbidden"
        )
    entry, source = spans(steps.first, row), np.repeat(node, steps.first[row + 1] - steps.first[row])
    onward = successors[source, steps.observation[entry]]
    for outcome in np.flatnonzero(onward < 0)[:1]:
        label = model.observations[steps.observation[entry[outcome]]]
        raise ModelError(
            f"node {source[outcome]} of the plan may observe {label!r}, but has no successor for it"
        )
    return row, entry, onward * model.n_states + steps.target[entry]

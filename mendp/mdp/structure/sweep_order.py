"""Orders for Gauss-Seidel sweeps of a model whose cycles no few states can cut.

A sweep carries a value along a whole path if it visits each state after the one that it leads to. Every order
gives the right answer, and a good one gives it in far fewer sweeps. Each order here lists the states as they
are to be visited.
"""

import numpy as np

from mendp.mdp.compiled.kernels import kernel, prefetch
from mendp.mdp.system import INDEX, System

SAMPLE = 4096  # Probabilities that are looked at to find the state that is entered most.
AHEAD = 6  # Each array is asked of memory this many states before it is read.
GOLDEN = (5**0.5 - 1) / 2  # Multiples of it spread evenly, whatever pattern the rows repeat in.
FEW = 1 / 16  # An order that fails only this share of the states is kept if it reads memory in sequence.


def model_order(system: System) -> np.ndarray:
    """The states farthest from the most entered one first. Where that one is "new", they are the oldest."""
    n, entries = system.n_states, len(system.data)
    sample = (np.arange(min(SAMPLE, entries)) * GOLDEN % 1 * entries).astype(np.intp)
    root = int(np.bincount(system.indices[sample], system.data[sample], 1).argmax())
    states = np.empty(n, INDEX)
    rising, falling = _breadth_first(system, root, np.zeros(n, np.bool_), states)
    if min(rising, falling) > FEW * n:
        return states
    return np.arange(n, dtype=INDEX)[:: -1 if rising > falling else 1].copy()


def policy_order(system: System, policy: np.ndarray, given: np.ndarray) -> np.ndarray:
    """An order that the policy's chain seldom moves against: `given` itself, if that will do."""
    n = len(given)

    def against(states: np.ndarray) -> float:
        return _moves_against(system, policy, states, np.zeros(n, np.bool_), np.zeros(n))

    if (least := against(given)) <= FEW * n:
        return given
    best = given
    for states in np.arange(n, dtype=INDEX), np.arange(n, dtype=INDEX)[::-1].copy():
        if (found := against(states)) < least:
            best, least = states, found
    states = np.empty(n, INDEX)
    _likeliest_first(system, policy, best, np.zeros(n, np.bool_), states)
    return states if against(states) < least - FEW * n else best


@kernel
def _breadth_first(system: System, root: int, seen: np.ndarray, states: np.ndarray) -> tuple[int, int]:
    """List each search's states in reverse. Counts the search's steps to higher and to lower numbers."""
    first, _, _, indptr, indices, data, _, _ = system
    n, found, rising, falling = len(states), np.int64(0), 0, 0  # A bare 0 would compile `_reverse` twice.
    for offset in range(n):
        source = root + offset if root + offset < n else root + offset - n
        if seen[source]:
            continue
        begun = done = found
        states[found], seen[source], found = source, True, found + 1
        while done < found < n:
            state, done = states[done], done + 1
            if done + 3 * AHEAD < found:
                near = indptr[first[states[done + AHEAD]]]
                prefetch(first, states[done + 3 * AHEAD]), prefetch(indptr, first[states[done + 2 * AHEAD]])
                prefetch(indices, near), prefetch(data, near)
            for entry in range(indptr[first[state]], indptr[first[state + 1]]):
                target = indices[entry]
                if not seen[target] and data[entry] > 0:
                    states[found], seen[target], found = target, True, found + 1
                    rising, falling = rising + (target > state), falling + (target < state)
        _reverse(states, begun, found)
    return rising, falling


@kernel
def _likeliest_first(
    system: System, policy: np.ndarray, given: np.ndarray, seen: np.ndarray, states: np.ndarray
) -> None:
    """Follow the likeliest moves from each state of `given`, and list each such path from its end."""
    _, _, _, indptr, indices, data, _, _ = system
    found = np.int64(0)
    for state in given:
        begun = found
        while not seen[state]:
            states[found], seen[state], found = state, True, found + 1
            likeliest, chance = state, 0.0
            for entry in range(indptr[policy[state]], indptr[policy[state] + 1]):
                if data[entry] > chance and indices[entry] != state:
                    likeliest, chance = indices[entry], data[entry]
            state = likeliest
        _reverse(states, begun, found)


@kernel
def _reverse(states: np.ndarray, start: int, stop: int) -> None:
    for step in range((stop - start) // 2):
        states[start + step], states[stop - 1 - step] = states[stop - 1 - step], states[start + step]


@kernel
def _moves_against(
    system: System, policy: np.ndarray, states: np.ndarray, seen: np.ndarray, inflow: np.ndarray
) -> float:
    """The chance of moving to a state that is yet to be visited, summed, but at most 1 for each target.

    Moves to one target, such as all the replacements of an age chain, make only one unknown.
    """
    _, _, _, indptr, indices, data, _, _ = system
    total = 0.0
    for state in states:
        seen[state], total, leaving = True, total + min(inflow[state], 1.0), 0.0
        for entry in range(indptr[policy[state]], indptr[policy[state] + 1]):
            leaving += data[entry] * (indices[entry] != state)
        for entry in range(indptr[policy[state]], indptr[policy[state] + 1]):
            if not seen[indices[entry]] and data[entry] > 0:
                inflow[indices[entry]] += data[entry] / leaving
    return total

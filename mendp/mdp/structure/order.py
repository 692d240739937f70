"""A topological order of the states, once those that close its cycles are cut (a feedback vertex set).

In an age chain the one cut state is "new", and the order is that of the ages.
"""

from typing import NamedTuple

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.system import INDEX, System

# Evaluating a policy takes a pass for each cut state, and a dense elimination among them.
SMALL_MODEL = 2000
MAX_CUT_OF_SMALL_MODEL = 128
MAX_CUT = 24
MAX_CUT_STAYS = 4  # Discounting ends a stay by itself, so there a cut only saves digits, and a few will do.


class Order(NamedTuple):
    """The states: `n_cut` cut ones, the reference first, and then the rest, each before all it leads to."""

    states: np.ndarray
    n_cut: int

    @property
    def cut(self) -> np.ndarray:
        return self.states[: self.n_cut]


def find_order(system: System, reference: int | None, cut_stays: bool = False) -> Order:
    """Order the states, or cut them all if a few are not enough.

    With `cut_stays`, a state that can stay put for ever is cut too, since it may be a recurrent class.
    """
    n = system.n_states
    for step in (1, -1) if n > SMALL_MODEL else ():  # Numbers that are in order already save a search.
        if (only := _only_cut(system, step)) >= 0 and reference in (None, only):
            states = np.arange(n, dtype=INDEX)
            return Order(np.concatenate([states[[only]], np.delete(states, only)[::step]]), 1)
    limit = MAX_CUT_OF_SMALL_MODEL if n <= SMALL_MODEL else MAX_CUT
    states, cut = np.empty(n, INDEX), np.empty(limit + 1, INDEX)
    start = -1 if reference is None else reference
    n_cut = _topological_sort(system, start, cut_stays, np.zeros(n, np.int32), cut, states)
    return Order(states, n_cut) if n_cut else no_order(n, reference or 0)


def regenerative_order(system: System, reference: int | None) -> Order:
    """An order that starts at `reference`, unless every cycle passes through one other state."""
    order = find_order(system, reference)
    if order.n_cut > 1 and reference is not None and (free := find_order(system, None)).n_cut == 1:
        return free
    return order


def no_order(n_states: int, reference: int) -> Order:
    states = np.arange(n_states, dtype=INDEX)
    states[0], states[reference] = reference, 0
    return Order(states, n_states)


@kernel
def _only_cut(system: System, step: int) -> int:
    """The one target of all moves against the direction `step`. -1 if there are more, or a row stays put."""
    first, _, _, indptr, indices, data, _, _ = system
    only = -1
    for place in range(len(first) - 1):
        state = len(first) - 2 - place if step > 0 else place  # The cut state's own rows come late.
        for row in range(first[state], first[state + 1]):
            leaves = False
            for entry in range(indptr[row], indptr[row + 1]):
                target = indices[entry]
                leaves |= target != state and data[entry] > 0
                if target != only and (target - state) * step < 0:
                    if only >= 0:
                        return -1
                    only = target
            if not leaves and state != only:
                return -1
    return only


@kernel
def _topological_sort(
    system: System, reference: int, cut_stays: bool, inflows: np.ndarray, cut: np.ndarray, states: np.ndarray
) -> int:
    """Kahn's topological sort, which when stuck cuts the state with most inflows. 0 if `cut` overflows."""
    first, _, time, indptr, indices, data, _, rate = system
    n, limit = len(states), len(cut) - 1
    n_cut = n_stays = 0
    if reference >= 0:
        cut[0], n_cut = reference, 1
    for state in range(n):
        stays = instant = False
        for row in range(first[state], first[state + 1]):
            leaves = False
            for entry in range(indptr[row], indptr[row + 1]):
                if data[entry] > 0 and indices[entry] != state:
                    inflows[indices[entry]] += 1
                    leaves = True
            if not leaves:
                stays = True
                instant |= rate * time[row] == 0
        if cut_stays and state != reference and (instant or (stays and n_stays < MAX_CUT_STAYS)):
            if n_cut == limit:
                return 0
            cut[n_cut] = state
            n_cut, n_stays = n_cut + 1, n_stays + 1
    for place in range(n_cut):
        inflows[cut[place]] = -1
    n_free = 0
    for state in range(n):
        if inflows[state] == 0:
            states[n_free], inflows[state] = state, -1
            n_free += 1

    done_cut = done_free = 0
    while done_cut + done_free < n:
        if done_free < n_free:
            source = states[done_free]
            done_free += 1
        else:
            if done_cut == n_cut:
                if n_cut == limit:
                    return 0
                busiest = 0
                for state in range(n):
                    if inflows[state] > inflows[busiest]:
                        busiest = state
                cut[n_cut], inflows[busiest] = busiest, -1
                n_cut += 1
            source = cut[done_cut]
            done_cut += 1
        for entry in range(indptr[first[source]], indptr[first[source + 1]]):
            target = indices[entry]
            if data[entry] > 0 and inflows[target] > 0:
                inflows[target] -= 1
                if inflows[target] == 0:
                    states[n_free] = target
                    n_free += 1

    if n_cut == 0:  # There is no cycle at all, and the first state serves as the reference.
        return 1
    for place in range(n_free - 1, -1, -1):
        states[place + n_cut] = states[place]
    for place in range(n_cut):
        states[place] = cut[place]
    return n_cut

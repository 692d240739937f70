"""The sets of states in which a process can stay for ever."""

from typing import NamedTuple

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.system import System

from .attractor import inflows


class Components(NamedTuple):
    """Maximal end components: sets that some policy never leaves, and within which it can go anywhere."""

    label: np.ndarray  # Of each state, from 0; -1 if it is in none.
    inside: np.ndarray  # Whether each row belongs to one.
    number: int


def end_components(system: System, allowed: np.ndarray | None = None) -> Components:
    """Drop the rows that leave their strongly connected component, until none does (de Alfaro, 1997).

    With one row a state, these are the chain's recurrent classes.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    n = system.n_states
    inside = system.rate * system.time == 0
    if allowed is not None:
        inside &= allowed
    owners = system.owners()
    live = system.data > 0
    rows, targets = system.entry_rows()[live], system.indices[live].view(np.int32)
    label = np.zeros(n, np.int32)
    while inside.any():
        live = inside[rows]
        rows, targets = rows[live], targets[live]
        sources = owners[rows]
        graph = csr_array((np.ones(len(rows), np.bool_), (sources, targets)), shape=(n, n))
        label = connected_components(graph, connection="strong")[1]
        leaving = rows[label[sources] != label[targets]]
        if len(leaving) == 0:
            break
        inside[leaving] = False
        drop_dead_ends(system, inside)  # This saves a search for each link of a chain.
    member = np.bincount(owners[inside], minlength=n) > 0
    found, numbers = np.unique(label[member], return_inverse=True)
    label = np.full(n, -1)
    label[member] = numbers
    return Components(label, inside, len(found))


def stays_put(system: System) -> np.ndarray:
    """Whether each row leads to no state but its own."""
    rows = system.entry_rows()
    leaves = (system.indices != system.owners()[rows]) & (system.data > 0)
    return np.bincount(rows[leaves], minlength=len(system.cost)) == 0


def drop_dead_ends(system: System, kept: np.ndarray) -> None:
    """Unmark each row that may lead to a state with no `kept` row, until none does."""
    starts, _, rows = inflows(system, kept)
    owners = system.owners()
    rows_left = np.bincount(owners[kept], minlength=system.n_states)
    _drop_dead_ends(kept, owners, rows_left, rows, starts, np.empty(system.n_states, np.int64))


@kernel
def _drop_dead_ends(
    kept: np.ndarray,
    owners: np.ndarray,
    rows_left: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    stack: np.ndarray,
) -> None:
    height = 0
    for state in range(len(rows_left)):
        if rows_left[state] == 0:
            stack[height], height = state, height + 1
    while height:
        height -= 1
        state = stack[height]
        for row in rows[starts[state] : starts[state + 1]]:
            if kept[row]:
                kept[row] = False
                rows_left[owners[row]] -= 1
                if rows_left[owners[row]] == 0:
                    stack[height], height = owners[row], height + 1

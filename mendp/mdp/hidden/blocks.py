"""Splitting the states into blocks, such that one always knows which block the process is in.

Part of a state is often known, such as an age, or that a failure has been seen. A belief then needs an entry
only for the states of one block. The states that can be reached are numbered anew, block by block.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.errors import ModelError

from .model import POMDP
from .vectors import Vectors, owners, pointers, spans

MAX_CONFUSED = 5_000  # States in one block. Memory grows with the sum of the squares of the blocks' sizes.
MAX_LINKS = 25_000_000  # Blocks times observations. A plan has at least so many entries.


class Blocks(NamedTuple):
    """A block has choices, one for each allowed action. A choice has branches, one for each observation.

    A branch leads to one block, and holds the sparse matrix that takes a belief there. Each array `first_x`
    says where the x of each owner begin. Block 0 holds the start.
    """

    first_state: np.ndarray
    state: np.ndarray  # The model's number for each state.
    cost: np.ndarray  # By state and action, as is `time`.
    time: np.ndarray
    first_choice: np.ndarray
    action: np.ndarray
    first_branch: np.ndarray
    observation: np.ndarray
    destination: np.ndarray
    first_entry: np.ndarray
    source: np.ndarray  # A state's place within its block, as is `target`.
    target: np.ndarray
    weight: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        """The number of states in each block."""
        return np.diff(self.first_state)

    @property
    def typical_time(self) -> float:
        """The mean duration of the steps that take time."""
        return float(self.time.sum() / np.count_nonzero(self.time))

    @property
    def typical_cost(self) -> float:
        """The median size of the costs that are not 0, which a few huge penalties do not move."""
        sizes = np.abs(self.cost[(self.cost != 0) & (self.cost < np.inf)])
        return float(np.median(sizes)) if len(sizes) else 1.0

    def vectors(self, block: np.ndarray, fill: float = 0.0) -> Vectors:
        """A constant vector for each entry of `block`."""
        first = pointers(self.sizes[block])
        return Vectors(block, first, np.full(first[-1], fill))


def find_blocks(model: POMDP) -> Blocks:
    """The smallest blocks such that a block, an action and an observation together settle the next block."""
    steps, (n_states, n_actions) = model._steps, model.cost.shape
    first, starts = steps.first[::n_actions].copy(), np.flatnonzero(model.start)
    links = np.append(steps.target, starts)  # One more state leads to all those of the start.
    graph = sparse.csr_array((np.ones(len(links)), links, np.append(first, len(links))), (n_states + 1,) * 2)
    reached = breadth_first_order(graph, n_states, return_predecessors=False)[1:].astype(np.int64)

    row = owners(steps.first)
    signals, signal = np.unique(
        row % n_actions * len(model.observations) + steps.observation, return_inverse=True
    )
    leader, ring = np.arange(n_states), np.arange(n_states)
    leader[starts], ring[starts] = starts[0], np.roll(starts, 1)
    _merge_confused(
        reached, first, signal, steps.target, leader, ring, np.empty((3, len(signals) + n_states), int)
    )

    _, earliest, group = np.unique(leader[reached], return_index=True, return_inverse=True)
    block = np.zeros(n_states, np.int64)
    block[reached] = np.argsort(np.argsort(earliest))[group]
    state = reached[np.lexsort((reached, block[reached]))]
    first_state = pointers(np.bincount(block[state]))
    place = np.zeros(n_states, np.int64)
    place[state] = np.arange(len(state)) - first_state[block[state]]
    _check(model, state, first_state)

    owner, action = np.nonzero(model.cost[state[first_state[:-1]]] < np.inf)
    entry = spans(first, state)
    choice = np.searchsorted(
        owner * n_actions + action, (block[row // n_actions] * n_actions + row % n_actions)[entry]
    )
    key = choice * len(model.observations) + steps.observation[entry]
    order = np.argsort(key, kind="stable")
    entry, choice, first_entry = entry[order], choice[order], np.flatnonzero(np.diff(key[order], prepend=-1))
    return Blocks(
        first_state=first_state,
        state=state,
        cost=model.cost[state],
        time=steps.time[state],
        first_choice=pointers(np.bincount(owner)),
        action=action.copy(),
        first_branch=pointers(np.bincount(choice[first_entry], minlength=len(action))),
        observation=steps.observation[entry[first_entry]],
        destination=block[steps.target[entry[first_entry]]],
        first_entry=np.append(first_entry, len(entry)),
        source=place[row[entry] // n_actions],
        target=place[steps.target[entry]],
        weight=steps.weight[entry],
    )


def _check(model: POMDP, state: np.ndarray, first_state: np.ndarray) -> None:
    sizes = np.diff(first_state)
    if sizes @ sizes > MAX_CONFUSED**2:
        raise ModelError(
            f"up to {sizes.max():,} states can be confused with one another, which is too many. The limit is "
            f"{MAX_CONFUSED:,} in one set, or as much in the sum of the squares of all such sets"
        )
    if len(sizes) * len(model.observations) > MAX_LINKS:
        raise ModelError(
            f"{len(sizes):,} sets of states that can be told apart, times {len(model.observations):,} "
            f"observations, is more than the limit of {MAX_LINKS:,}. What the actions imply, such as an age, "
            "needs no observation"
        )
    if not model._steps.time[state].any():
        raise ModelError("no step that can be reached from the start takes any time; give one a duration")
    allowed, head = model.cost < np.inf, state[first_state[owners(first_state)]]
    for place, action in np.argwhere(allowed[state] != allowed[head])[:1]:
        one, other = model.states[head[place]], model.states[state[place]]
        raise ModelError(
            f"action {model.actions[action]!r} is forbidden in only one of the states {one!r} and {other!r}, "
            "but the observations do not keep them apart. Give it a finite cost, or add an observation"
        )


@kernel
def _merge_confused(
    reached: np.ndarray,
    first: np.ndarray,
    signal: np.ndarray,
    target: np.ndarray,
    leader: np.ndarray,
    ring: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Merge the sets that one set leads to with one action and observation, or `signal`, until none is left.

    Each state knows its set's `leader`, and the next member in a `ring`.
    """
    members, last_visit, first_target = scratch[0], scratch[1], scratch[2]
    last_visit[:] = 0
    visit, merged = 0, True
    while merged:
        merged = False
        for head in reached:
            if leader[head] != head:
                continue
            visit, count, members[0] = visit + 1, 1, head
            while ring[members[count - 1]] != head:
                members[count] = ring[members[count - 1]]
                count += 1
            for state in members[:count]:
                for entry in range(first[state], first[state + 1]):
                    if last_visit[signal[entry]] != visit:
                        last_visit[signal[entry]], first_target[signal[entry]] = visit, target[entry]
                    kept, joining = leader[first_target[signal[entry]]], target[entry]
                    if leader[joining] != kept:
                        while leader[joining] != kept:
                            leader[joining], joining = kept, ring[joining]
                        ring[kept], ring[joining], merged = ring[joining], ring[kept], True


@kernel
def follow(blocks: Blocks, belief: np.ndarray, branch: int, out: np.ndarray) -> np.ndarray:
    """The belief after a branch, times the branch's discounted chance. It is a view of `out`."""
    block = blocks.destination[branch]
    after = out[: blocks.first_state[block + 1] - blocks.first_state[block]]
    after[:] = 0.0
    for entry in range(blocks.first_entry[branch], blocks.first_entry[branch + 1]):
        after[blocks.target[entry]] += belief[blocks.source[entry]] * blocks.weight[entry]
    return after


def successors(blocks: Blocks, beliefs: Vectors, point: np.ndarray, branch: np.ndarray) -> Vectors:
    """What `follow` gives for each pair of a belief's number and a branch."""
    after = blocks.vectors(blocks.destination[branch])
    _successors(blocks, beliefs, point, branch, after)
    return after


@kernel
def _successors(
    blocks: Blocks, beliefs: Vectors, point: np.ndarray, branch: np.ndarray, after: Vectors
) -> None:
    for pair in range(len(point)):
        belief = beliefs.data[beliefs.first[point[pair]] : beliefs.first[point[pair] + 1]]
        follow(blocks, belief, branch[pair], after.data[after.first[pair] :])

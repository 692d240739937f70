"""One step of value iteration at given beliefs, on vectors that are the costs of plans."""

import numpy as np

from mendp.mdp.compiled.kernels import kernel

from .blocks import Blocks, follow
from .vectors import Table, Vectors, distinct_rows, least


def back_up(
    blocks: Blocks, pool: Vectors, beliefs: Vectors, gain: float
) -> tuple[np.ndarray, np.ndarray, Vectors]:
    """The best plans of one step more than the pool's: a belief where each is best, its choice, its vector."""
    choice, vectors = np.empty(len(beliefs.block), np.int64), blocks.vectors(beliefs.block)
    onward = np.full((len(choice), np.diff(blocks.first_branch).max() + 1), -1)
    _back_up(blocks, pool, pool.table(len(blocks.sizes)), beliefs, gain, choice, onward, vectors)
    onward[:, -1] = choice
    witness = np.sort(distinct_rows(onward)[0])
    return witness, choice[witness], vectors.take(witness)


@kernel
def _back_up(
    blocks: Blocks,
    pool: Vectors,
    table: Table,
    beliefs: Vectors,
    gain: float,
    best: np.ndarray,
    onward: np.ndarray,
    vectors: Vectors,
) -> None:
    room, scratch = np.empty(len(blocks.state)), np.empty(len(table.member))
    trial = np.empty(onward.shape[1], np.int64)
    for point, block in enumerate(beliefs.block):
        belief, low = beliefs.data[beliefs.first[point] : beliefs.first[point + 1]], blocks.first_state[block]
        lowest, best[point] = np.inf, blocks.first_choice[block]
        for choice in range(blocks.first_choice[block], blocks.first_choice[block + 1]):
            action, value, first = blocks.action[choice], 0.0, blocks.first_branch[choice]
            for state in range(len(belief)):
                value += belief[state] * (
                    blocks.cost[low + state, action] - gain * blocks.time[low + state, action]
                )
            trial[:] = -1
            for branch in range(first, blocks.first_branch[choice + 1]):
                after = follow(blocks, belief, branch, room)
                trial[branch - first], rest = least(table, blocks.destination[branch], after, scratch)
                value += rest
            if value < lowest:
                lowest, best[point] = value, choice
                for place in range(len(trial)):
                    onward[point, place] = trial[place]

        vector, action, first = (
            vectors.data[vectors.first[point] :],
            blocks.action[best[point]],
            blocks.first_branch[best[point]],
        )
        for state in range(len(belief)):
            vector[state] = blocks.cost[low + state, action] - gain * blocks.time[low + state, action]
        for branch in range(first, blocks.first_branch[best[point] + 1]):
            later = pool.data[pool.first[onward[point, branch - first]] :]
            for entry in range(blocks.first_entry[branch], blocks.first_entry[branch + 1]):
                vector[blocks.source[entry]] += blocks.weight[entry] * later[blocks.target[entry]]

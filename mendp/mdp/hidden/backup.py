"""One sweep of value iteration at given beliefs, on vectors that are the costs of plans."""

from typing import NamedTuple

import numpy as np

from mendp.mdp.compiled.kernels import kernel

from .blocks import Blocks, follow
from .vectors import Table, Vectors, distinct_rows, least

BETTER = 1e-13  # A vector that gains less than this share at its belief is not offered to the later beliefs.


class Backups(NamedTuple):
    """Plans of one step more, each with the belief at which it is best, its first choice and its vector.

    `onward` has, for each branch of the choice, the plan that follows, or -1 if that is one of the pool's.
    """

    beliefs: Vectors
    choice: np.ndarray
    vectors: Vectors
    onward: np.ndarray


def back_up(blocks: Blocks, pool: Vectors, beliefs: Vectors, gain: float) -> Backups:
    """The different plans that are best at these beliefs. Each may go on with those found before it."""
    choice, old = np.empty(len(beliefs.block), np.int64), len(pool.block)
    vectors = pool.join(blocks.vectors(beliefs.block))
    table = vectors.table(len(blocks.sizes))._replace(
        used=np.bincount(pool.block, minlength=len(blocks.sizes))
    )
    onward = np.full((len(choice), np.diff(blocks.first_branch).max()), -1)
    _sweep(blocks, beliefs, gain, vectors, table, choice, onward)
    first, kind = distinct_rows(np.column_stack([onward, choice]))
    number = np.concatenate([np.full(old, -1), kind, [-1]])
    return Backups(beliefs.take(first), choice[first], vectors.take(old + first), number[onward[first]])


@kernel
def _sweep(
    blocks: Blocks,
    beliefs: Vectors,
    gain: float,
    vectors: Vectors,
    table: Table,
    best: np.ndarray,
    onward: np.ndarray,
) -> None:
    """Fill in the last of `vectors`, one for each belief, and add those that gain something to the table."""
    room, scratch = np.empty(len(blocks.state)), np.empty(len(table.member))
    trial = np.empty(onward.shape[1], np.int64)
    for point, block in enumerate(beliefs.block):
        belief, low = beliefs.data[beliefs.first[point] : beliefs.first[point + 1]], blocks.first_state[block]
        cost, time = blocks.cost[low:], blocks.time[low:]
        lowest, best[point] = np.inf, -1
        for choice in range(blocks.first_choice[block], blocks.first_choice[block + 1]):
            action, value, first = blocks.action[choice], 0.0, blocks.first_branch[choice]
            for state in range(len(belief)):
                value += belief[state] * (cost[state, action] - gain * time[state, action])
            trial[:] = -1
            for branch in range(first, blocks.first_branch[choice + 1]):
                after = follow(blocks, belief, branch, room)
                trial[branch - first], rest = least(table, blocks.destination[branch], after, scratch)
                value += rest
            if value < lowest or best[point] < 0:
                lowest, best[point] = value, choice
                for place in range(len(trial)):
                    onward[point, place] = trial[place]

        number = len(vectors.block) - len(best) + point
        vector = vectors.data[vectors.first[number] : vectors.first[number + 1]]
        action, first = blocks.action[best[point]], blocks.first_branch[best[point]]
        for state in range(len(belief)):
            vector[state] = cost[state, action] - gain * time[state, action]
        for branch in range(first, blocks.first_branch[best[point] + 1]):
            later = vectors.data[vectors.first[onward[point, branch - first]] :]
            for entry in range(blocks.first_entry[branch], blocks.first_entry[branch + 1]):
                vector[blocks.source[entry]] += blocks.weight[entry] * later[blocks.target[entry]]

        if lowest + BETTER * abs(lowest) < least(table, block, belief, scratch)[1]:
            column, width = table.used[block], table.first[block + 1] - table.first[block]
            table.member[table.first[block] + column], table.used[block] = number, column + 1
            for state in range(len(belief)):
                table.data[table.offset[block] + state * width + column] = vector[state]

"""Improving the shares of a grid, in the rows where that can change the best choice."""

from collections.abc import Callable

import numpy as np

from mendp.mdp.compiled.kernels import kernel

from .blocks import Blocks, follow
from .grid import Grid
from .interpolation import share
from .vectors import Table, spans

CHECK_EVERY = 2_000  # States, over all the points whose shares are improved between two looks at the clock.


def reshare(
    blocks: Blocks,
    grid: Grid,
    which: np.ndarray,
    *,
    values: np.ndarray,
    gain: float,
    merit: np.ndarray,
    margin: float,
    enough: np.ndarray,
    late: Callable[[], bool],
) -> np.ndarray:
    """Improve the shares at the points `which`, in place, and give each one's least Q-value.

    Parameters
    ----------
    values, gain
        The grid's last solution. Newer points, which have no value, get no share.
    merit
        What the shares are to maximise, for each point that has a value.
    margin
        Better shares raise a row's Q-value. So a row is left alone if it is already worse by this much than
        one that has been improved.
    enough
        For each of `which`, the gain in merit that is too small to search for.
    late
        Says if the time is up. The remaining points then keep their shares.
    """
    known = grid.points.take(np.arange(len(values)))
    height = merit - np.add.reduceat(
        known.data * merit[spans(blocks.first_state, known.block)], known.first[:-1]
    )
    table = known.table(len(blocks.sizes), np.flatnonzero(height > 0))
    net, best = grid._replace(cost=grid.cost - gain * grid.time), np.empty(len(which))
    batch = 1 + CHECK_EVERY // blocks.sizes.max()
    for low in range(0, len(which), batch):
        part = slice(low, low + batch)
        floor = enough[part] + (np.inf if late() else 0.0)
        _reshare(blocks, net, which[part], values, height, table, margin, floor, best[part])
    return best


@kernel
def _reshare(
    blocks: Blocks,
    grid: Grid,
    which: np.ndarray,
    values: np.ndarray,
    height: np.ndarray,
    table: Table,
    margin: float,
    enough: np.ndarray,
    best: np.ndarray,
) -> None:
    room, scratch, q = (
        np.empty(len(blocks.state)),
        np.empty(len(table.member)),
        np.empty(blocks.cost.shape[1]),
    )
    points = grid.points
    for place, point in enumerate(which):
        belief = points.data[points.first[point] : points.first[point + 1]]
        low, high, best[place] = grid.first_row[point], grid.first_row[point + 1], np.inf
        for row in range(low, high):
            q[row - low] = _q_value(grid, row, values)
        while True:
            row = low
            for other in range(low, high):
                row = other if q[other - low] < q[row - low] else row
            if not q[row - low] < best[place] + margin:
                break
            for slot in range(grid.first_slot[row], grid.first_slot[row + 1]):
                first, last = grid.first_share[slot], grid.first_share[slot + 1]
                if enough[place] < np.inf and last - first > 1:
                    branch = blocks.first_branch[grid.choice[row]] + slot - grid.first_slot[row]
                    after, block = follow(blocks, belief, branch, room), blocks.destination[branch]
                    share(
                        after, block, blocks.first_state[block], points, table, height, enough[place],
                        grid.share_point[first:last], grid.share_weight[first:last], scratch,
                    )  # fmt: skip
            q[row - low], best[place] = np.inf, min(best[place], _q_value(grid, row, values))


@kernel
def _q_value(grid: Grid, row: int, values: np.ndarray) -> float:
    total = grid.cost[row]
    for entry in range(grid.first_share[grid.first_slot[row]], grid.first_share[grid.first_slot[row + 1]]):
        total += grid.share_weight[entry] * values[grid.share_point[entry]]
    return total

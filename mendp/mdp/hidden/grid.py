"""The lower bound: a finite MDP whose states are beliefs.

Wherever a step leads, that belief is shared among points of the grid whose mean it is. This is the model with
a little more information, which cannot raise the least cost. So the bound holds for any grid and any shares,
discounted or not (Lovejoy, 1991; Yu and Bertsekas, 2004).
"""

import time

import numpy as np
from scipy import sparse

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.model import MDP

from .blocks import Blocks, follow, successors
from .interpolation import share
from .vectors import Table, Vectors, owners, pointers, spans

BATCH = 2_000_000  # Numbers in the dense beliefs that are worked out at once.
CHECK_EVERY = 200  # Points whose shares are improved between looks at the clock.
SEARCHES = 3  # Of the whole grid, for one belief in one round. The next round goes on from there.
VISIT_SWEEPS = 100  # Visits only steer the search, so they need not be exact.


class Grid:
    """Beliefs, or points, with the corners first. A point has a row for each choice of its block.

    A row has a slot for each branch of the choice. A slot holds the shares of the belief which that branch
    leads to, each times the branch's discounted chance.
    """

    def __init__(self, blocks: Blocks, rate: float) -> None:
        self.blocks, self.rate = blocks, rate
        none = np.zeros(0, np.int64)
        self.points = blocks.vectors(none)
        self.first_row, self.choice, self.cost, self.time = pointers(none), none, np.zeros(0), np.zeros(0)
        self.first_slot, self.first_share = pointers(none), pointers(none)
        self.share_point, self.share_weight = none, np.zeros(0)
        corners = blocks.vectors(owners(blocks.first_state))
        corners.data[
            corners.first[:-1] + np.arange(len(blocks.state)) - blocks.first_state[corners.block]
        ] = 1
        self.add(corners)

    def __len__(self) -> int:
        return len(self.points.block)

    def add(self, beliefs: Vectors) -> None:
        """Add points, with what follows them shared among the corners."""
        blocks = self.blocks
        first_row = pointers(np.diff(blocks.first_choice)[beliefs.block])
        choice = spans(blocks.first_choice, beliefs.block)
        first_slot = pointers(np.diff(blocks.first_branch)[choice])
        point, branch = owners(first_row)[owners(first_slot)], spans(blocks.first_branch, choice)
        counts, corners, weights = [], [self.share_point], [self.share_weight]
        batch = 1 + BATCH // blocks.sizes.max()
        for low in range(0, len(point), batch):
            after = successors(blocks, beliefs, point[low : low + batch], branch[low : low + batch])
            entry = np.flatnonzero(after.data)
            slot = owners(after.first)[entry]
            counts.append(np.bincount(slot, minlength=len(after.block)))
            corners.append(blocks.first_state[after.block[slot]] + entry - after.first[slot])
            weights.append(after.data[entry])

        shape = len(beliefs.block), len(blocks.state)
        matrix = sparse.csr_array(
            (beliefs.data, spans(blocks.first_state, beliefs.block), beliefs.first), shape
        )
        matrix = matrix.multiply(matrix > 0).tocsr()
        rows = owners(first_row), blocks.action[choice]
        self.cost = np.append(self.cost, (matrix @ blocks.cost)[rows])
        self.time = np.append(self.time, (matrix @ blocks.time)[rows])
        self.points, self.choice = self.points.join(beliefs), np.append(self.choice, choice)
        self.first_row = np.append(self.first_row, self.first_row[-1] + first_row[1:])
        self.first_slot = np.append(self.first_slot, self.first_slot[-1] + first_slot[1:])
        first_share = pointers(np.concatenate([np.zeros(0, int), *counts]))
        self.first_share = np.append(self.first_share, self.first_share[-1] + first_share[1:])
        self.share_point, self.share_weight = np.concatenate(corners), np.concatenate(weights)

    def matrix(self) -> sparse.csr_array:
        """The discounted transitions of all rows. It shares the grid's memory."""
        arrays = self.share_weight, self.share_point, self.first_share[self.first_slot]
        return sparse.csr_array(arrays, (len(self.cost), len(self)))

    def as_mdp(self) -> MDP:
        """The finite MDP as it now stands."""
        matrix = self.matrix().copy()
        matrix.eliminate_zeros()
        return MDP(owners(self.first_row), self.cost, matrix, self.time, discount_rate=self.rate)

    def reshare(
        self,
        which: np.ndarray,
        values: np.ndarray,
        merit: np.ndarray,
        gain: float,
        margin: float,
        deadline: float,
    ) -> np.ndarray:
        """Improve the shares at some points, and give each one's least Q-value.

        Better shares only raise a row's Q-value. So a row that is already worse by `margin` than one which
        has been improved is left alone. `values` may lack the newest points, which then get no share.
        """
        blocks, known = self.blocks, self.points.take(np.arange(len(values)))
        plane = np.add.reduceat(known.data * merit[spans(blocks.first_state, known.block)], known.first[:-1])
        height = merit - plane
        table = known.table(len(blocks.sizes), np.flatnonzero(height > 0))
        arrays = (
            self.first_row,
            self.choice,
            self.first_slot,
            self.first_share,
            self.share_point,
            self.share_weight,
        )
        net_cost, best = self.cost - gain * self.time, np.empty(len(which))
        for low in range(0, len(which), CHECK_EVERY):
            searches = SEARCHES if time.monotonic() < deadline else 0
            part = slice(low, low + CHECK_EVERY)
            _reshare(
                blocks,
                self.points,
                *arrays,
                net_cost,
                values,
                height,
                table,
                margin,
                searches,
                which[part],
                best[part],
            )
        return best

    def visits(self, rows: np.ndarray, start: int) -> np.ndarray:
        """Roughly the share of its discounted steps that the policy with these rows takes from each point."""
        visits, arriving = np.zeros(len(self)), np.zeros(len(self))
        arriving[start] = 1
        first, order = self.first_share[self.first_slot], np.argsort(self.points.block, kind="stable")
        _spread(order, rows, first, self.share_point, self.share_weight, arriving, visits)
        return visits / visits.sum()

    def slots(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The slots of these rows, and the point and the branch of each."""
        slot = spans(self.first_slot, rows)
        point = np.repeat(owners(self.first_row)[rows], np.diff(self.first_slot)[rows])
        return slot, point, spans(self.blocks.first_branch, self.choice[rows])

    def means(self, slots: np.ndarray, by_point: np.ndarray) -> np.ndarray:
        """For each slot, the sum of its shares times `by_point`."""
        entry, slot = spans(self.first_share, slots), owners(pointers(np.diff(self.first_share)[slots]))
        return np.bincount(slot, self.share_weight[entry] * by_point[self.share_point[entry]], len(slots))


@kernel
def _reshare(
    blocks: Blocks,
    points: Vectors,
    first_row: np.ndarray,
    choice: np.ndarray,
    first_slot: np.ndarray,
    first_share: np.ndarray,
    share_point: np.ndarray,
    share_weight: np.ndarray,
    net_cost: np.ndarray,
    values: np.ndarray,
    height: np.ndarray,
    table: Table,
    margin: float,
    searches: int,
    which: np.ndarray,
    best: np.ndarray,
) -> None:
    room, scratch, q = (
        np.empty(len(blocks.state)),
        np.empty(len(table.member)),
        np.empty(blocks.cost.shape[1]),
    )
    for place, point in enumerate(which):
        belief, low = points.data[points.first[point] : points.first[point + 1]], first_row[point]
        best[place] = np.inf
        for row in range(low, first_row[point + 1]):
            entries = slice(first_share[first_slot[row]], first_share[first_slot[row + 1]])
            q[row - low] = net_cost[row] + _mean(share_point[entries], share_weight[entries], values)
        while True:
            row = low
            for other in range(low, first_row[point + 1]):
                row = other if q[other - low] < q[row - low] else row
            if not q[row - low] < best[place] + margin:
                break
            q[row - low], improved = np.inf, net_cost[row]
            for slot in range(first_slot[row], first_slot[row + 1]):
                entries = slice(first_share[slot], first_share[slot + 1])
                targets, weights = share_point[entries], share_weight[entries]
                if searches and len(targets) > 1:
                    branch = blocks.first_branch[choice[row]] + slot - first_slot[row]
                    after, block = follow(blocks, belief, branch, room), blocks.destination[branch]
                    corner = blocks.first_state[block]
                    share(after, block, corner, points, table, height, searches, targets, weights, scratch)
                improved += _mean(targets, weights, values)
            best[place] = min(best[place], improved)


@kernel
def _mean(targets: np.ndarray, weights: np.ndarray, values: np.ndarray) -> float:
    total = 0.0
    for entry in range(len(targets)):
        total += weights[entry] * values[targets[entry]]
    return total


@kernel
def _spread(
    order: np.ndarray,
    rows: np.ndarray,
    first: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    arriving: np.ndarray,
    visits: np.ndarray,
) -> None:
    """Pass on what arrives at each point, in turn, and count it."""
    for _ in range(VISIT_SWEEPS):
        for point in order:
            amount, arriving[point] = arriving[point], 0.0
            if amount > 0:
                visits[point] += amount
                for entry in range(first[rows[point]], first[rows[point] + 1]):
                    arriving[target[entry]] += amount * weight[entry]

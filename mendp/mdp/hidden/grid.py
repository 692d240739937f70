"""A finite MDP whose states are beliefs, and whose optimum is a lower bound.

Wherever a step leads, that belief is shared among points of the grid whose mean it is. This is the model with
a little more information, which cannot raise the least cost. So the bound holds for any grid and any shares,
discounted or not (Lovejoy, 1991; Yu and Bertsekas, 2004).
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.model import MDP

from .blocks import Blocks, successors
from .vectors import Vectors, owners, pointers, spans

BATCH = 250_000  # Numbers in the dense beliefs that are worked out at once.
VISIT_SWEEPS = 100  # Visits only steer the search, so they need not be exact.


class Grid(NamedTuple):
    """Beliefs, or points, with the corners first. A point has a row for each choice of its block.

    A row has a slot for each branch of its choice. A slot holds the shares of the belief that the branch
    leads to, each times the branch's discounted chance. It has room for one share for each possible state.
    """

    points: Vectors
    first_row: np.ndarray
    choice: np.ndarray
    cost: np.ndarray
    time: np.ndarray
    first_slot: np.ndarray
    first_share: np.ndarray
    share_point: np.ndarray
    share_weight: np.ndarray

    @property
    def size(self) -> int:
        """The number of points."""
        return len(self.points.block)

    def join(self, other: "Grid") -> "Grid":
        """These points, and then the others."""
        arrays = (
            np.append(mine, mine[-1] + theirs[1:] if name.startswith("first_") else theirs)
            for name, mine, theirs in zip(self._fields[1:], self[1:], other[1:], strict=True)
        )
        return Grid(self.points.join(other.points), *arrays)

    def as_mdp(self, rate: float, labels: Sequence[Hashable] | None = None) -> MDP:
        """The finite MDP as it now stands."""
        arrays = self.share_weight, self.share_point, self.first_share[self.first_slot]
        matrix = sparse.csr_array(arrays, (len(self.cost), self.size), copy=True)
        matrix.eliminate_zeros()
        return MDP(owners(self.first_row), self.cost, matrix, self.time, discount_rate=rate, states=labels)

    def visits(self, rows: np.ndarray, start: int) -> np.ndarray:
        """Roughly the share of its discounted steps that the policy with these rows takes from each point."""
        visits, arriving = np.zeros(self.size), np.zeros(self.size)
        arriving[start] = 1
        _spread(self, np.argsort(self.points.block, kind="stable"), rows, arriving, visits)
        return visits / visits.sum()

    def slots(self, blocks: Blocks, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The slots of these rows, and the point and the branch of each."""
        point = np.repeat(owners(self.first_row)[rows], np.diff(self.first_slot)[rows])
        return spans(self.first_slot, rows), point, spans(blocks.first_branch, self.choice[rows])

    def shares(self, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shares of these slots: each one's place in `slots`, its point and its weight."""
        entry = spans(self.first_share, slots)
        place = owners(pointers(np.diff(self.first_share)[slots]))
        return place, self.share_point[entry], self.share_weight[entry]


def corners(blocks: Blocks) -> Vectors:
    """For each state, the belief that is sure of it."""
    sure = blocks.vectors(owners(blocks.first_state))
    sure.data[sure.first[:-1] + np.arange(len(blocks.state)) - blocks.first_state[sure.block]] = 1
    return sure


def grid_of(blocks: Blocks, beliefs: Vectors) -> Grid:
    """The part of a grid for these beliefs, with what follows them shared among the corners."""
    first_row = pointers(np.diff(blocks.first_choice)[beliefs.block])
    choice = spans(blocks.first_choice, beliefs.block)
    first_slot = pointers(np.diff(blocks.first_branch)[choice])
    point, branch = owners(first_row)[owners(first_slot)], spans(blocks.first_branch, choice)
    parts, batch = [], 1 + BATCH // blocks.sizes.max()
    for low in range(0, len(point) + 1, batch):
        after = successors(blocks, beliefs, point[low : low + batch], branch[low : low + batch])
        entry = np.flatnonzero(after.data > 0)
        slot = np.searchsorted(after.first, entry, "right") - 1
        corner = blocks.first_state[after.block[slot]] + entry - after.first[slot]
        parts.append((np.bincount(slot, minlength=len(after.block)), corner, after.data[entry]))
    counts, share_point, share_weight = map(np.concatenate, zip(*parts, strict=True))

    arrays = beliefs.data, spans(blocks.first_state, beliefs.block), beliefs.first
    chances = sparse.csr_array(arrays, (len(beliefs.block), len(blocks.state)), copy=True)
    chances.eliminate_zeros()
    cost, time = (
        (chances @ each)[owners(first_row), blocks.action[choice]] for each in (blocks.cost, blocks.time)
    )
    return Grid(
        beliefs, first_row, choice, cost, time, first_slot, pointers(counts), share_point, share_weight
    )


@kernel
def _spread(
    grid: Grid, order: np.ndarray, rows: np.ndarray, arriving: np.ndarray, visits: np.ndarray
) -> None:
    """Pass on what arrives at each point, in turn, and count it."""
    for _ in range(VISIT_SWEEPS):
        for point in order:
            amount, arriving[point], row = arriving[point], 0.0, rows[point]
            if amount > 0:
                visits[point] += amount
                for entry in range(
                    grid.first_share[grid.first_slot[row]], grid.first_share[grid.first_slot[row + 1]]
                ):
                    arriving[grid.share_point[entry]] += amount * grid.share_weight[entry]

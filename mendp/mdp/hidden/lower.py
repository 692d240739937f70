"""The lower bound: solving the grid's MDP, and choosing the beliefs that the grid lacks most."""

import math

import numpy as np

from mendp.mdp.solution import Solution
from mendp.mdp.solvers.infinite_horizon import solve

from .blocks import Blocks, successors
from .controller import Controller
from .grid import Grid
from .interpolation import NEGLIGIBLE
from .upper import Upper, worth
from .vectors import Vectors, distinct_rows, owners, pointers, spans

ALIKE = 1e-11  # Beliefs that differ by less are taken for the same one, reached in two ways.
COVERED = 0.9  # New points are to remove this share of the loss that is due to interpolation.


class Lower:
    """The grid, and the solution of its MDP. `cost` is the least cost from the point `start`."""

    def __init__(self, blocks: Blocks, rate: float, start: Vectors, method: str) -> None:
        self.grid, self.method, self.cost = Grid(blocks, rate), method, -math.inf
        self.start = len(self.grid)
        self.grid.add(start)
        self.solve()

    def solve(self) -> None:
        """Solve the grid's MDP, and find where its best policy goes."""
        grid = self.grid
        solution = solve(grid.as_mdp(), method=self.method)
        self.gain = 0.0 if grid.rate else float(solution.gain[self.start])
        self.values = worth(solution, grid.blocks, self.gain)
        self.rows = grid.first_row[:-1] + solution.policy
        self.visits = grid.visits(self.rows, self.start)
        cost = float(self.values[self.start]) if grid.rate else self.gain
        if cost >= self.cost:
            self.cost = cost
            self._best: tuple[Solution, np.ndarray, np.ndarray] = solution, self.visits, self.rows

    def bound(self) -> float:
        """`cost`, less all that the solver's error and the rounding of the shares can have added to it."""
        solution, visits, rows = self._best
        step = visits @ self.grid.time[rows]
        rounding = NEGLIGIBLE * (visits @ np.abs(solution.values)) / step / (self.grid.rate or 1)
        return float(self.cost - solution.error_bound - rounding)

    def visited(self) -> np.ndarray:
        """The points that the best policy visits, the most visited first."""
        return np.argsort(-self.visits, kind="stable")[: np.count_nonzero(self.visits)]

    def refine(self, new: Vectors, upper: Upper, deadline: float) -> None:
        """Add points, share the beliefs that matter anew, and solve again."""
        grid, known = self.grid, len(self.grid)
        margin = (upper.cost - self.cost) * (grid.rate or 1) * grid.blocks.typical_time * MARGIN
        grid.add(new)
        added, lean = np.arange(known, len(grid)), LEAN * upper.at(grid.points)
        values = self.values
        values = np.append(
            values, grid.reshare(added, values, values + lean[:known], self.gain, margin, deadline)
        )
        grid.reshare(np.append(added, self.visited()), values, values + lean, self.gain, margin, deadline)
        self.solve()

    def controller(self, points: np.ndarray, n_observations: int) -> Controller:
        """The grid's own policy at some points, as a plan that goes on to the point with the largest share."""
        grid, blocks = self.grid, self.grid.blocks
        points = np.unique(np.concatenate([blocks.first_state[:-1], [self.start], points]))
        node = np.full(len(grid), -1)
        node[points] = np.arange(len(points))
        slot, point, branch = grid.slots(self.rows[points])
        onward = np.full((len(points), n_observations), -1)
        onward[node[point], blocks.observation[branch]] = node[blocks.first_state[blocks.destination[branch]]]
        entry, place = spans(grid.first_share, slot), owners(pointers(np.diff(grid.first_share)[slot]))
        order = np.lexsort((-grid.share_weight[entry], place))
        order = order[node[grid.share_point[entry[order]]] >= 0]
        largest = order[np.diff(place[order], prepend=-1) > 0]
        onward[node[point[place[largest]]], blocks.observation[branch[place[largest]]]] = node[
            grid.share_point[entry[largest]]
        ]
        return Controller(grid.points.block[points], blocks.action[grid.choice[self.rows[points]]], onward)

    def wanted(self, upper: Upper, most: int) -> Vectors:
        """The beliefs, one step from the grid, at which interpolation loses most.

        The gap is the sum of these losses over the visits of the grid's policy, if the true cost is known
        at each belief. The upper bound stands in for it.
        """
        grid = self.grid
        slot, point, branch = grid.slots(self.rows[self.visited()])
        after = successors(grid.blocks, grid.points, point, branch)
        at_points = upper.at(grid.points)
        loss = upper.at(after) - grid.means(slot, at_points)
        lossy = np.flatnonzero(loss > NOISE * grid.means(slot, np.abs(at_points)))
        after, loss = after.take(lossy), (loss * self.visits[point])[lossy]
        if not len(lossy):
            return after
        owner = owners(after.first)
        after = after._replace(data=after.data / np.bincount(owner, after.data)[owner])
        signature = np.bincount(owner, after.data * np.cos(np.arange(len(owner)) - after.first[owner]))
        first, kind = distinct_rows(np.column_stack([after.block, np.rint(signature / ALIKE).astype(int)]))
        loss = np.bincount(kind, loss)
        order = np.argsort(-loss, kind="stable")
        enough = 1 + np.searchsorted(np.cumsum(loss[order]), COVERED * loss.sum())
        return after.take(first[order[: min(enough, most)]])


MARGIN = 1.0
LEAN = 0.1
NOISE = 1e-12

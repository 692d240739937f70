"""The lower bound: solving the grid's MDP, and adding the beliefs that the grid lacks most."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mendp.mdp.solution import Solution
from mendp.mdp.solvers.infinite_horizon import solve
from mendp.mdp.solvers.options import Start

from .blocks import Blocks
from .controller import Controller
from .grid import corners, grid_of
from .growth import wanted
from .interpolation import NEGLIGIBLE
from .model import POMDP
from .sharing import reshare
from .upper import Upper, worth
from .vectors import Vectors

ENOUGH = 0.02  # The share of the gap that may be due to searches for better shares that end early.

SELDOM = 0.005  # Each point counts for this share of the mean visits, or the policy flees to neglected ones.
LEAN = 0.25  # Shares maximise the values plus so much of the upper bound, which gives ties to nearer points.


class Lower:
    """The grid, and the solution of its MDP. `cost` is the least cost from the point `start`."""

    def __init__(self, model: POMDP, blocks: Blocks, start: Vectors, method: str) -> None:
        self.blocks, self.rate, self.method, self.cost = blocks, model._steps.rate, method, -math.inf
        self.grid, self.start = grid_of(blocks, corners(blocks).join(start)), len(blocks.state)
        # The engine's errors name a state by its label.
        labels = [*(model.states[state] for state in blocks.state), "at the start"]
        self._guess: Start | None = None
        self._read(solve(self.grid.as_mdp(self.rate, labels), method=method))

    def solve(self, time_limit: float | None) -> None:
        """Solve the grid's MDP, if it has been refined since it was last solved."""
        if self._guess:
            model = self.grid.as_mdp(self.rate)
            self._read(solve(model, method=self.method, start=self._guess, time_limit=time_limit))
            self._guess = None

    def _read(self, solution: Solution) -> None:
        """Find where the best policy goes, and keep the solution if its bound is the best."""
        self.gain = 0.0 if self.rate else float(solution.gain[self.start])
        self.values = worth(solution, self.blocks, self.gain)
        self.rows = self.grid.first_row[:-1] + solution.policy
        self.visits = self.grid.visits(self.rows, self.start)
        cost = float(self.values[self.start]) if self.rate else self.gain
        if cost >= self.cost:
            size = self.visits @ np.abs(solution.values) / (self.visits @ self.grid.time[self.rows])
            self.cost = cost
            self._best: tuple[Solution, float] = solution, float(size) / (self.rate or 1)

    def bound(self) -> float:
        """`cost`, less the solver's error, and less what the rounding of the shares adds over all steps."""
        solution, size = self._best
        return self.cost - solution.error_bound - NEGLIGIBLE * size

    def visited(self) -> np.ndarray:
        """The points that the best policy visits, the most visited first."""
        return np.argsort(-self.visits, kind="stable")[: np.count_nonzero(self.visits)]

    def refine(self, upper: Upper, most: int, late: Callable[[], bool]) -> None:
        """Add at most `most` points, and improve all shares, with more effort where the policy goes."""
        known, by_visits = self.grid.size, np.argsort(-self.visits, kind="stable")
        new, demand = wanted(self.blocks, self.grid, self.rows, self.visits, upper, most)
        self.grid = self.grid.join(grid_of(self.blocks, new))
        added, lean = np.arange(known, self.grid.size), LEAN * upper.at(self.grid.points)
        gap = upper.cost - self.cost if upper.best else 0.0
        gap_per_step = max(gap, 0.0) * (self.rate or 1) * self.blocks.typical_time
        visits = np.maximum(np.append(demand, self.visits[by_visits]), SELDOM / known)
        improve = partial(
            reshare, self.blocks, self.grid, gain=self.gain, margin=gap_per_step, late=late,
            enough=ENOUGH * gap_per_step / (len(visits) * visits),
        )  # fmt: skip
        values = np.append(self.values, improve(added, values=self.values, merit=self.values + lean[:known]))
        improve(np.append(added, by_visits), values=values, merit=values + lean)
        self._guess = Start(values=values, gain=self.gain)

    def controller(self, points: np.ndarray, n_observations: int) -> Controller:
        """The grid's own policy at some points, as a plan that goes on to the one with the largest share.

        It stays at a point only if no other has a share, since a belief that drifts slowly does move on.
        """
        blocks, grid = self.blocks, self.grid
        points = np.unique(np.concatenate([blocks.first_state[:-1], [self.start], points]))
        node = np.full(grid.size, -1)
        node[points] = np.arange(len(points))
        slot, point, branch = grid.slots(blocks, self.rows[points])
        place, target, weight = grid.shares(slot)
        order = np.lexsort((-weight, target == point[place], place))
        order = order[(node[target[order]] >= 0) & (weight[order] > 0)]
        largest = order[np.diff(place[order], prepend=-1) > 0]
        following = blocks.first_state[blocks.destination[branch]]  # A corner serves where no point does.
        following[place[largest]] = target[largest]
        onward = np.full((len(points), n_observations), -1)
        onward[node[point], blocks.observation[branch]] = node[following]
        return Controller(grid.points.block[points], blocks.action[grid.choice[self.rows[points]]], onward)

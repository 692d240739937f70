"""From a process to the MDP that the engine solves, and back.

The MDP leaves out the states that are not solvable, and passes straight through each state at an event that
has only one way to go.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mendp import mdp
from mendp.models.formulas.pieces import Array

from .process import Process, reached
from .values import Worth

# Where the long-run cost differs between states, it counts for this many typical times in their values.
_LONG_RUN = 1e6
# Gains that differ by less than this share are one gain.
_SAME_GAIN = 1e-9


class Answer(NamedTuple):
    """The engine's solution for some `costs` of the rows, and the values of all states.

    `gain` is that of the starting state. The values are relative to that state's, and NaN where left out.
    """

    costs: Array
    solution: mdp.Solution
    gain: float
    values: Array
    several_gains: bool


@dataclass(frozen=True, eq=False)
class Reduction:
    """The `states` and `rows` that are kept, and the states that are `passed` through.

    Attributes
    ----------
    through
        How often each row that is kept passes through each of those.
    """

    process: Process
    states: Array
    rows: Array | slice
    passed: Array
    through: sparse.csr_array
    transition: sparse.csr_array

    @staticmethod
    def of(process: Process) -> "Reduction":
        moves, first = process.rows.transition, process.first
        single = (np.diff(first) == 1) & (np.arange(process.size) >= process.grid.nodes.states.stop)
        kept, passed = process.solvable & ~single, np.flatnonzero(process.solvable & single)
        states = np.flatnonzero(kept)
        if kept.all():
            return Reduction(process, states, slice(None), passed, sparse.csr_array((0, 0)), moves)
        rows = np.flatnonzero(kept[process.rows.state])
        own, onward = moves[rows], moves[first[passed]]
        through = own[:, passed]
        through += through @ onward[:, passed]  # From an event to what its draws show, and no further.
        return Reduction(process, states, rows, passed, through, own[:, states] + through @ onward[:, states])

    @property
    def start(self) -> int:
        return int(np.searchsorted(self.states, self.process.grid.start))

    def solve(self, costs: Array, method: str, start: mdp.Solution | mdp.Start | None) -> Answer:
        """Solve the MDP whose rows have these costs."""
        process, model = self.process, self.process.grid.model
        owners = process.rows.state[self.rows]
        if len(self.states) < process.size:
            owners = np.searchsorted(self.states, owners)
        # A total cost is one at discount rate 1, where a step's duration is its chance of being the last.
        rate, times = 1.0 if model.horizon else model.discount_rate, self._there(process.rows.time)
        decisions = mdp.MDP(owners, self._there(costs), self.transition, times, discount_rate=rate)
        try:
            solution = mdp.solve(decisions, method=method, reference=self.start, start=start)
        except mdp.ConvergenceError as error:
            advice = "Leave out what is negligible, or state what happens very often as a running cost"
            raise mdp.ConvergenceError(
                f"method {method!r} cannot solve a grid of {process.size:,} states to enough digits, since"
                f" the times or costs in it differ too widely. {advice if method == 'pi' else 'Try pi'}"
            ) from error

        gain, values = float(solution.gain[self.start]), np.full(process.size, np.nan)
        values[self.states] = solution.bias
        several = not rate and _differ(solution.gain[process.reachable[self.states]])
        if not rate and _differ(solution.gain):
            values[self.states] += (solution.gain - gain) * _LONG_RUN * process.mesh.survey.time
        passed = process.first[self.passed]
        for _ in range(2):  # Those that the draws show, and then the events that lead to them.
            onward = process.rows.transition[passed] @ values
            values[self.passed] = costs[passed] - gain * process.rows.time[passed] + onward
        return Answer(costs, solution, gain, values, several)

    def start_from(self, guide: Worth) -> mdp.Start:
        """A first guess at the solution: the values on another grid, and the best rows under those."""
        process, grid = self.process, self.process.grid
        rows, first, n = process.rows, process.first, grid.nodes.states.stop
        values, later = np.append(guide.on(grid), np.zeros(process.size - n)), slice(first[n], None)
        moves, costs = rows.transition[later], rows.cost[later] - guide.gain * rows.time[later]
        for _ in range(2 if len(costs) else 0):  # The states at events, some of which lead to one another.
            values[n:] = np.minimum.reduceat(np.nan_to_num(costs + moves @ values), first[n:-1] - first[n])
        policy = process.cheapest(process.prices(rows.cost, guide.gain, values)) - first[:-1]
        total = 0.0 if grid.model.criterion == "average" else guide.cost
        return mdp.Start(policy[self.states], values[self.states] + total, guide.gain)

    def taken(self, answer: Answer) -> Array:
        """The row that is taken in each state. In one that was left out, it is the first."""
        rows = self.process.first[:-1].copy()
        rows[self.states] += answer.solution.policy.astype(rows.dtype)
        return rows

    def visits(self, answer: Answer) -> Array:
        """For each state, by how much the answer's cost rises for each unit added to the cost of its row."""
        model, policy, visits = answer.solution.model, answer.solution.policy, np.zeros(self.process.size)
        rows = np.flatnonzero(np.diff(model.state, prepend=-1)) + policy
        # Only the states that the policy comes to need be solved for.
        seen = np.flatnonzero(reached(self.transition[rows], np.array([self.start])))
        moves, time = self.transition[rows[seen]][:, seen], model.duration[rows[seen]]
        # Where gains differ, slight discounting gives the early steps the weight that the values do.
        unit = _LONG_RUN * self.process.mesh.survey.time if answer.several_gains else 1.0
        chain = mdp.MDP(np.arange(len(seen)), 0 * time, moves, time / unit, discount_rate=model.discount_rate)
        factor, start = 1 / math.e if answer.several_gains else None, int(np.searchsorted(seen, self.start))
        visits[self.states[seen]] = mdp.visits(chain, np.zeros(len(seen), int), factor, start=start) / unit
        if len(self.passed):
            visits[self.passed] = visits[self.states] @ self.through[rows]
        return visits

    def _there(self, by_row: Array) -> Array:
        kept = by_row[self.rows]
        return kept + self.through @ by_row[self.process.first[self.passed]] if len(self.passed) else kept


def _differ(gains: Array) -> bool:
    return bool(np.ptp(gains) > _SAME_GAIN * np.abs(gains).max())

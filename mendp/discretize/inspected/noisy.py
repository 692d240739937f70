"""Readings that may be wrong: solve for a menu of waits, and refine the menu until the error is small.

`mdp.solve_hidden` bounds the optimum for a menu. What other waits could gain follows from the curvature of
the cost, which is found by pricing the plan with every wait moved to its neighbours on the menu. The menu
begins at no wait at all, since it often pays to repeat a doubtful reading at once.
"""

import math
import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import hadamard

from mendp import mdp
from mendp.kind import Settings
from mendp.models.formulas.pieces import Array
from mendp.models.inspected import Decision, Plan
from mendp.models.inspected.policy import LEAVE, REPLACE

from .beliefs import Lattice, fits, last_age, read_plan
from .grades import GradeGrid
from .steps import may_leave

_SECONDS = 60.0
# The shares of the tolerance for the gap between the bounds, for the waits, and for stopping at a last age.
_FOR_GAP, _FOR_WAITS, _FOR_OLD_AGE = 0.4, 0.5, 0.01
# Waits to an octave on the first menu and on the finest. The first's shortest is this share of a usual life.
_FIRST_DENSITY, _MAX_DENSITY, _FIRST_STEP = 4, 256, 1 / 16
# A plan that lost on a menu may win with better waits. Its cost is taken to bend at least so much in their
# logarithm, as when half of it is inspections and the failures between them.
_LEAST_BEND = 0.5
# The waits are moved in so many patterns of signs. It is the order of a Hadamard matrix.
_PATTERNS = 8
# A first search that ran out of time with so few beliefs spent that time compiling the engine.
_FEW_BELIEFS = 200


@dataclass(frozen=True, eq=False)
class OnBeliefs:
    """A `plan` and its `cost`, with a `lower` bound on that of any plan.

    `solution` is the engine's, and the actions of its model are the `decisions`.
    """

    lattice: Lattice
    decisions: list[Decision]
    solution: "mdp.HiddenSolution"
    plan: Plan
    cost: float
    lower: float

    @property
    def error(self) -> float:
        """The most by which the cost can differ from the optimum."""
        return abs(self.cost - self.lower)


def solve_noisy(grid: GradeGrid, settings: Settings) -> OnBeliefs:
    """Go on until the error is within the tolerance, or the time is up."""
    unit, tolerance = grid.unit, max(settings.tolerance, 10 * grid.accuracy)
    oldest, deadline = last_age(grid, _FOR_OLD_AGE * tolerance), time.monotonic() + _SECONDS
    rounds: list[OnBeliefs] = []

    def solve(step: float, waits: list[Decision], gap: float) -> OnBeliefs:
        nonlocal deadline
        lattice, decisions = Lattice(grid, step, oldest), [REPLACE, *[LEAVE] * may_leave(unit), *waits]
        search = partial(
            mdp.solve_hidden, lattice.model(decisions), relative_tolerance=gap, method=settings.method
        )
        best = search(time_limit=max(deadline - time.monotonic(), 0))
        if best.status == "time limit" and best.beliefs < _FEW_BELIEFS and not rounds:
            deadline, best = time.monotonic() + _SECONDS, search(time_limit=_SECONDS)
        plan, cost = read_plan(best.plan, decisions)
        lower = min(best.lower, cost) * (1 - grid.accuracy - grid.ageing * _FOR_OLD_AGE * tolerance)
        return OnBeliefs(lattice, decisions, best, plan, cost, lower)

    if unit.every is not None:
        return solve(unit.every, [Decision(unit.every)], _FOR_GAP * tolerance)

    def within_limits(step: float, density: float) -> bool:
        return density <= _MAX_DENSITY and fits(grid, step, oldest, len(_menu(grid, step, density)) + 1)

    density: float = _FIRST_DENSITY
    step = _FIRST_STEP * min(float(grid.forward.age_at(0.5)), 8 * grid.forward.fastest)
    while not within_limits(step, density):
        step, density = 2 * step, density / 2
    while True:
        menu, unseen = _menu(grid, step, density), _LEAST_BEND * (math.log(2) / density) ** 2 / 8
        waits = [Decision(step * count, ending) for ending in (False, True) for count in menu.tolist()]
        found = solve(step, [Decision(0.0), *waits], max(unseen / 2, _FOR_GAP * tolerance))
        missed = max(_missed(found, menu) / (found.cost or 1), unseen)
        rounds.append(replace(found, lower=found.lower - missed * found.cost))
        best = min(rounds, key=lambda each: each.cost)
        # A round's allowance for other waits is an estimate, which a later plan may refute.
        best = replace(best, lower=max(each.lower for each in rounds if each.lower <= best.cost))
        settings.progress(f"{len(menu)} waits, error {best.error:.1e}")
        # Each age has beliefs of its own, so with ageing a much finer menu may take too long to be of use.
        parts = min(max(math.ceil(math.sqrt(missed / _FOR_WAITS / tolerance)), 2), 2 if grid.ageing else 4)
        while parts > 1 and not within_limits(step / parts, density * parts):
            parts -= 1
        late = found.solution.status == "time limit" or time.monotonic() > deadline
        if best.error <= tolerance * best.cost or parts == 1 or late:
            return best
        step, density = step / parts, density * parts


def _menu(grid: GradeGrid, step: float, density: float) -> Array:
    """Waits in whole steps: `density` to an octave through a long life, and fewer beyond."""
    long, last = (math.log2(max(time / step, 2)) for time in (grid.span, grid.forward.horizon))
    powers = np.r_[np.arange(0, long, 1 / density), np.arange(long, last + 1, 2 / math.sqrt(density))]
    return np.unique(np.round(np.exp2(powers)))


def _missed(found: OnBeliefs, menu: Array) -> float:
    """The most that the plan could gain from waits between those on the menu.

    Rounding each wait at random to a menu with gaps h adds, on average, at most an eighth of the cost's
    second difference over h in that wait. This is counted twice. Moving all waits at once, with orthogonal
    patterns of signs, sums those differences.
    """
    plan, lattice = found.plan, found.lattice
    counts = np.round(plan.waits / lattice.step)
    gaps = np.diff(menu, prepend=0, append=2 * menu[-1])
    place = np.searchsorted(menu, counts).clip(max=len(menu) - 1)
    shift = np.minimum(np.maximum(gaps[place], gaps[place + 1]), counts - 1).clip(0) * (counts < math.inf)

    signs = hadamard(_PATTERNS)[:, np.arange(len(shift)) % _PATTERNS]
    moves = [by * (counts == count) for count in (0, 1) for by in (1, 2)] + [
        *(signs * shift),
        *(-signs * shift),
    ]
    moved = (replace(plan, waits=lattice.step * (counts + move)) for move in moves)
    none_by_one, none_by_two, by_one, by_two, *inside = np.array(lattice.costs(*moved)) - found.cost
    # The two shortest waits can only be made longer, so their differences are one-sided.
    bend = abs(2 * np.mean(inside)) + abs(none_by_two - 2 * none_by_one) + abs(by_two - 2 * by_one)
    # No number of readings at once makes up for inspecting more often, so one step's slope is counted too.
    slope = max(2 * by_one - by_two / 2, 0)
    return float(2 * (bend / 8 + slope))

"""Exact readings: solve on a grid, and refine the waits and the nodes until the error is small.

Sharing an outcome between two nodes is linear interpolation of the cost to come, whose error follows from
its curvature. The MDP is solved a second time with that error taken off the cost of every step. This gives
the least that the optimum can cost, whichever states its policy visits, and shows where nodes are needed.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from mendp import mdp
from mendp.kind import Settings
from mendp.models.formulas.pieces import Array
from mendp.models.inspected import GammaWear, InspectedUnit

from . import nodes
from .grades import GradeGrid
from .grid import Grid
from .steps import Menu, rows_taken, standing_menu, steps_on, to_mdp, visits
from .waits import Values, best_waits
from .wear import WearGrid

_MAX_ROUNDS = 30
# The shares of the tolerance for waits that have not settled, and for the search for each wait. The second is
# so small because what a search misses would pass for curvature.
_FOR_WAITS, _FOR_SEARCH = 0.05, 0.001


@dataclass(frozen=True, eq=False)
class OnGrid:
    """The solution on one grid.

    Attributes
    ----------
    chosen, values, visits
        Each state's decision, its cost to come, and how often it is entered.
    error, burden
        The error of the gain, and a measure of how much of it each cell causes.
    """

    grid: Grid
    chosen: Menu
    values: Values
    visits: Array
    error: float
    burden: Array


def first_grid(unit: InspectedUnit) -> Grid:
    """A coarse grid for the unit's condition."""
    if isinstance(unit.condition, GammaWear):
        return WearGrid(unit, unit.condition)
    return GradeGrid(unit, unit.condition)


def solve_exact(grid: Grid, settings: Settings) -> OnGrid:
    """Refine until the error is within the tolerance, or the grid can grow no more."""
    unit, tolerance = grid.unit, max(settings.tolerance, 2 * grid.accuracy)
    found = _solve(grid, _first_menu(grid), np.zeros(grid.size), settings.method)
    unsettled = 0.0 if unit.every else math.inf
    for _ in range(_MAX_ROUNDS):
        settings.progress(f"{found.grid.size:,} states, error {found.error:.1e}")
        allowed = tolerance * found.values.gain
        excess = found.error / (allowed * (1 - _FOR_WAITS)) if allowed else 0.0
        grid = nodes.refined(found.grid, found.chosen, found.burden, excess, tolerance)
        spare = max(allowed - found.error, _FOR_WAITS * max(allowed, found.error))
        if grid is found.grid and unsettled <= spare:
            break
        before, values = found, nodes.carried_over(found.values, found.grid, grid)
        menu, missed = standing_menu(grid), np.zeros(grid.size)
        if unit.every is None:
            steps_in_a_life = found.visits.sum() / found.visits[0]
            better, missed = best_waits(
                grid, values, _FOR_SEARCH * tolerance * unit.replace / steps_in_a_life
            )
            # Keeping the last waits stops the search from swinging between two dips that are all but equal.
            menu = Menu.join(menu, better, *[found.chosen] * (grid is found.grid))
        found = _solve(grid, menu, missed, settings.method)
        if unit.every is None:
            unsettled = _last_step(before, found)
    return dataclasses.replace(found, error=found.error + unsettled)


def _first_menu(grid: Grid) -> Menu:
    if grid.unit.every is not None:
        return standing_menu(grid)
    states, waits = np.arange(grid.size)[:, None], grid.trial_waits()[:, 1::2]
    return Menu.join(standing_menu(grid), Menu.of(states, waits, False), Menu.of(states, waits, True))


def _solve(grid: Grid, menu: Menu, missed: Array, method: str) -> OnGrid:
    """Solve for one menu, from whose waits each state may have `missed` this much."""
    rows, stays = steps_on(grid, menu)
    best = mdp.solve(to_mdp(grid, menu, rows), method=method, reference=0)
    gain = float(best.gain[0])

    # A unit is shared when it arrives in a cell, and again at each inspection that finds it still there.
    shared = 1 / 4 + stays
    doubt = nodes.interpolation_error(grid, best.bias)
    charge = shared * nodes.worst_beside(doubt)[menu.states] + missed[menu.states]
    lowered = rows._replace(cost=rows.cost - charge)
    hopeful = mdp.solve(to_mdp(grid, menu, lowered), reference=0) if charge.any() else best
    error = abs(gain - float(hopeful.gain[0])) + grid.accuracy * gain

    taken, hoped = rows_taken(menu, best), rows_taken(menu, hopeful)
    often = visits(grid, rows, taken)
    burden = nodes.burden(doubt, often * shared[taken] + visits(grid, rows, hoped) * shared[hoped])
    return OnGrid(grid, menu.take(taken), Values(gain, best.bias), often, error, burden)


def _last_step(before: OnGrid, after: OnGrid) -> float:
    """The most that the last round gained. Policy iteration is Newton's method, so far less is left."""
    grid = before.grid
    change = nodes.carried_over(after.values, after.grid, grid).bias - before.values.bias
    moved = np.abs(change.reshape(grid.grades, -1)[:, grid.nodes <= grid.span]).max()
    return float(moved * after.visits[0] + abs(after.values.gain - before.values.gain))

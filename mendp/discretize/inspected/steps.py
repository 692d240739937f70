"""From one decision to the next: what it costs, how long it takes and where it leads."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from mendp import mdp
from mendp.models.formulas.pieces import Array
from mendp.models.inspected import InspectedUnit
from mendp.models.tolerances import ROUNDING

from .grid import Grid, Passage, discounted_length


class Menu(NamedTuple):
    """Decisions on offer: in each of the `states`, wait, and then replace or else inspect."""

    states: Array
    waits: Array
    replaces: Array

    @staticmethod
    def of(states: Array, waits: Array | float, replaces: Array | bool) -> "Menu":
        """A menu in which one wait or one ending may stand for all."""
        return Menu(*(column.ravel() for column in np.broadcast_arrays(states, waits, replaces)))

    @staticmethod
    def join(*menus: "Menu") -> "Menu":
        """All the decisions of these menus, sorted by state."""
        whole = Menu(*map(np.concatenate, zip(*menus, strict=True)))
        return whole.take(np.argsort(whole.states, kind="stable"))

    def take(self, rows: Array) -> "Menu":
        """Some of its decisions."""
        return Menu(*(column[rows] for column in self))


class Steps(NamedTuple):
    """The discounted outcome of each decision.

    Attributes
    ----------
    found
        The chance that the next decision follows an inspection, in each state.
    renewal
        The chance that it is for a new unit.
    """

    cost: Array
    duration: Array
    found: sparse.csr_array
    renewal: Array


def steps(unit: InspectedUnit, passage: Passage, waits: Array, replaces: Array) -> Steps:
    """Put the costs on the passage of these waits. The whole of the model's economics is here."""
    works = passage.working.sum(axis=1)
    cost = works * np.where(replaces, unit.replace, unit.inspect)
    if unit.hidden:
        duration = discounted_length(unit.discount_rate, waits)
        down = np.maximum(duration - passage.uptime, 0)
        failed = np.maximum(passage.failure - unit.discount_rate * down, 0)
        cost += unit.downtime * down + failed * np.where(replaces, 0, unit.inspect)
    else:
        duration, failed = passage.uptime, passage.failure
    found = passage.working.multiply(~replaces[:, None]).tocsr()
    found.eliminate_zeros()
    return Steps(cost + failed * unit.replace_failed, duration, found, failed + works * replaces)


def steps_on(grid: Grid, menu: Menu, passage: Passage | None = None) -> tuple[Steps, Array]:
    """The steps of a menu, each repeated until it leaves its state, and the chance that it stays at once.

    A very short wait mostly finds the state unchanged. Repeating it changes no policy's cost, and lets
    short waits be compared with long ones, and solved by value iteration.
    """
    passage = grid.passage(menu.states, menu.waits) if passage is None else passage
    cost, duration, found, renewal = steps(grid.unit, passage, menu.waits, menu.replaces)
    rows = np.repeat(np.arange(len(cost)), np.diff(found.indptr))
    found.data[found.indices == menu.states[rows]] = 0
    leaves = found.sum(axis=1) + renewal + grid.unit.discount_rate * duration
    found.data /= leaves[rows]
    found.data[found.data < np.finfo(float).eps] = 0
    found.eliminate_zeros()
    return Steps(cost / leaves, duration / leaves, found, renewal / leaves), (1 - leaves).clip(0, 1)


def to_mdp(grid: Grid, menu: Menu, rows: Steps) -> mdp.MDP:
    """The semi-Markov decision process, in which a renewal leads to state 0."""
    transition = rows.found + sparse.csr_array(rows.renewal[:, None]) @ sparse.eye_array(1, grid.size)
    return mdp.MDP(menu.states, rows.cost, transition, rows.duration, discount_rate=grid.unit.discount_rate)


def rows_taken(menu: Menu, solution: mdp.Solution) -> Array:
    """The row of the menu that a solution takes in each state."""
    return np.searchsorted(menu.states, np.arange(len(solution.policy))) + solution.policy


def visits(grid: Grid, rows: Steps, taken: Array) -> Array:
    """How often each state is entered per unit of time, if these rows are taken."""
    # Wear and age only grow, so in their order the equations are all but triangular.
    order = np.arange(grid.size).reshape(grid.grades, -1).T.ravel()
    balance = (1 + ROUNDING) * sparse.eye_array(grid.size) - rows.found[taken[order]][:, order]
    in_a_life = np.empty(grid.size)
    in_a_life[order] = spsolve(balance.T, np.eye(1, grid.size)[0], permc_spec="NATURAL").clip(0)
    return in_a_life / (in_a_life @ rows.duration[taken])


def may_leave(unit: InspectedUnit) -> bool:
    """Whether an endless wait is a step. After a hidden failure it never ends, unless by discounting."""
    return unit.every is None and (not unit.hidden or unit.discount_rate > 0)


def standing_menu(grid: Grid) -> Menu:
    """The decisions that need no search: to replace at once, and to wait the fixed interval or for ever."""
    unit, states = grid.unit, np.arange(grid.size)
    if unit.every is not None:
        keep = Menu.of(states, unit.every, False)
    elif may_leave(unit):
        keep = Menu.of(states, math.inf, False)
    else:
        keep = Menu.of(states, grid.trial_waits()[:, -1], True)
    return Menu.join(Menu.of(states[1:], 0.0, True), keep)

"""From the decisions at the nodes to a policy for every wear or age, and from any such policy to its cost."""

import numpy as np

from mendp import mdp
from mendp.models.formulas.pieces import Array
from mendp.models.inspected import InspectionPolicy, Schedule

from .grid import Grid
from .steps import Menu, steps_on, to_mdp

# A wait before an inspection that differs from the next node's by this factor is another dip of the cost.
_JUMP = 1.25
# Waits below this share of a long life are all as good as no wait.
_INSTANT = 1e-4
# How far before a point the left side of a jump is put, as a share. Sums of intervals round by far less.
_JUST_BEFORE = 1e-9


def switches(grid: Grid, chosen: Menu) -> Array:
    """For each grade and cell, whether the decisions at its ends are too unlike to interpolate."""
    waits, replaces = chosen.waits.reshape(grid.grades, -1), chosen.replaces.reshape(grid.grades, -1)
    short, long = np.sort([waits[:, :-1], waits[:, 1:]], axis=0)
    apart = np.where(
        replaces[:, 1:], (short == 0) & (long > 0), long > _JUMP * short + _INSTANT * grid.long_life
    )
    return apart | (replaces[:, :-1] != replaces[:, 1:])


def read_policy(grid: Grid, chosen: Menu) -> InspectionPolicy:
    """Interpolate the waits, and put each switch midway in its cell, or at its end if nothing lies inside."""
    kept = grid.nodes <= grid.reach
    points = np.where(
        grid.open_cells, (grid.nodes[:-1] + grid.nodes[1:]) / 2, grid.nodes[1:] * (1 - _JUST_BEFORE)
    )
    schedules = []
    for grade, switched in enumerate(switches(grid, chosen)):
        cells = np.flatnonzero(switched & kept[1:])
        # Each switch is listed twice, with the decision of the node before it and of the node after it.
        node = np.concatenate([np.flatnonzero(kept), cells, cells + 1])
        position = np.concatenate([grid.nodes[kept], points[cells], points[cells]])
        order = np.lexsort((node, position))
        _, waits, replaces = chosen.take(grade * len(grid.nodes) + node[order])
        schedules.append(Schedule(position[order], waits, replaces))
    return InspectionPolicy(tuple(schedules))


def menu_of(grid: Grid, policy: InspectionPolicy) -> tuple[Grid, Menu]:
    """This grid with a node on each side of every jump of a policy, and its decision in each state."""
    jumps = np.concatenate([each.points[1:][np.diff(each.points) == 0] for each in policy.schedules])
    grid = grid.with_nodes(np.concatenate([jumps, jumps * (1 - _JUST_BEFORE)]))
    states = np.arange(grid.size)
    return grid, Menu(states, *policy.decide(*grid.grade_and_position(states)))


def gain_of_menu(grid: Grid, menu: Menu) -> float:
    """The gain of one decision for each state."""
    return float(mdp.solve(to_mdp(grid, menu, steps_on(grid, menu)[0])).gain[0])


def gain_of(grid: Grid, policy: InspectionPolicy) -> float:
    """The gain of any policy, as far as this grid can tell it."""
    return gain_of_menu(*menu_of(grid, policy))

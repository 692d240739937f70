"""The improvement step of policy iteration, over a continuum of waits."""

from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_minimum

from mendp.models.formulas.pieces import Array

from .grid import Grid, Passage
from .steps import Menu, steps_on

# A dip in the cost that is shallower than this share of it may be rounding, and is not worth a visit.
_FLAT = 1e-10
# On a small grid several waits are tried in one call, which then has about so many decisions.
_BATCH = 1000


class Values(NamedTuple):
    """The cost per unit time, and each state's cost to come beyond that of a new unit."""

    gain: float
    bias: Array


def cost_to_come(grid: Grid, values: Values, menu: Menu, passage: Passage | None = None) -> Array:
    """The bias that each decision would give its state. It is the same formula with discounting."""
    rows, _ = steps_on(grid, menu, passage)
    return rows.cost - values.gain * rows.duration + rows.found @ values.bias


def best_waits(grid: Grid, values: Values, precision: float) -> tuple[Menu, Array]:
    """Every wait that is better than those around it, before an inspection or before a replacement.

    Each is found to within `precision` in the cost to come. Also gives what a still better wait might
    gain in each state.
    """
    waits, states = grid.trial_waits(), np.arange(grid.size)
    costs = np.empty((2, *waits.shape))
    for columns in np.array_split(np.arange(waits.shape[1]), min(1 + waits.size // _BATCH, waits.shape[1])):
        menus = [Menu.of(states[:, None], waits[:, columns], replace) for replace in (False, True)]
        passage = grid.passage(menus[0].states, menus[0].waits)
        for table, menu in zip(costs, menus, strict=True):
            table[:, columns] = cost_to_come(grid, values, menu, passage).reshape(grid.size, -1)

    flat = _FLAT * (np.abs(costs) + grid.unit.replace)
    # A dip must lie clearly below something on each side, and below both of its neighbours.
    above_before = np.maximum.accumulate(costs, axis=-1) > costs + flat
    above_after = np.maximum.accumulate(costs[..., ::-1], axis=-1)[..., ::-1] > costs + flat
    lowest = (costs[..., 1:-1] <= costs[..., :-2]) & (costs[..., 1:-1] < costs[..., 2:])
    replaces, state, place = np.nonzero(lowest & (above_before & above_after)[..., 1:-1])

    def cost(log_wait: Array, state: Array, replaces: Array) -> Array:
        return cost_to_come(grid, values, Menu.of(state.astype(int), np.exp(log_wait), replaces > 0))

    bracket = tuple(np.log(waits[state, place + side]) for side in range(3))
    found = find_minimum(cost, bracket, args=(state, replaces), tolerances={"fatol": precision})
    dips = Menu(state, np.exp(np.where(found.success, found.x, bracket[1])), replaces > 0)

    # Visits that cost next to nothing are best made all the time. The cost is linear in so short a wait.
    # Far from failure it is level, and rounding decides which of the short waits seems least.
    soonest = (costs[..., 0] <= (costs + flat).min(axis=-1)) & above_after[..., 0]
    soonest[1, 1:] = False  # Any unit but a new one can be replaced with no wait.
    shorter = np.where(soonest, np.abs(costs[..., 1] - costs[..., 0]), 0).max(axis=0)
    replaces, state = np.nonzero(soonest)
    return Menu.join(dips, Menu(state, waits[state, 0], replaces > 0)), precision + shorter

"""Replacing by age, with no inspection: the rule that inspections must beat."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from mendp.models.formulas.pieces import Array
from mendp.models.inspected import Decision
from mendp.models.inspected.policy import LEAVE
from mendp.models.tolerances import TIE

from .grid import Grid
from .rule import cost_from
from .steps import steps

# Each gap between the trial waits is tried at so many ages, before the best is polished.
_PARTS = 4


def cost_of_age(grid: Grid, ages: Array) -> Array:
    """The cost of replacing at each age, or at a failure if that is evident."""
    unit = grid.unit
    cycle = steps(unit, grid.passage(np.zeros(len(ages), int), ages), ages, np.ones(len(ages), bool))
    return cost_from(unit, 1.0) * cycle.cost / cycle.duration


def cost_of_leaving(grid: Grid) -> float:
    """The cost of never visiting a unit that is not known to have failed."""
    unit = grid.unit
    endless = unit.hidden and not unit.discount_rate
    return unit.downtime if endless else float(cost_of_age(grid, np.array([math.inf]))[0])


def best_age(grid: Grid) -> tuple[Decision, float]:
    """The best first decision that is no inspection, and its cost."""
    trials = np.log(grid.trial_waits()[0])
    logs = np.interp(np.arange(_PARTS * (len(trials) - 1) + 1) / _PARTS, np.arange(len(trials)), trials)
    place = int(cost_of_age(grid, np.exp(logs)).argmin())
    bounds = logs[max(place - 1, 0)], logs[min(place + 1, len(logs) - 1)]
    best = minimize_scalar(lambda log: cost_of_age(grid, np.exp([log]))[0], bounds=bounds, method="bounded")
    never = cost_of_leaving(grid)
    return (
        (LEAVE, never)
        if never <= best.fun * (1 + TIE)
        else (Decision(math.exp(best.x), True), float(best.fun))
    )

"""Solve, split the cells in which the action changes, and solve again."""

import math
from dataclasses import dataclass

import numpy as np

from mendp import mdp
from mendp.models import Unit
from mendp.models.formulas.pieces import Array

from .cells.rates import Penalties, Rates
from .cells.steps import Steps
from .grid import MAX_NODES, MAX_REACH, first_grid
from .process import PURCHASE, Process, phases_of
from .solve.solution import Reading
from .splitting import MAX_ROUNDS, more_nodes, unsettled_error

# A cell that has been quartered this often and shows no band hides none that is wider than any tolerance.
_SEARCHES = 20
# Of a cost that changes in steps without end, so many steps are nodes unless the best policy gets further.
_FIRST_BREAKS, _COARSE_NODES = 600, 40


@dataclass(frozen=True)
class Solved:
    """A process, the engine's solution of it, and that solution read back."""

    process: Process
    solution: mdp.Solution
    reading: Reading


def solve_once(process: Process, base: Array, method: str) -> Solved:
    """Solve on one grid."""
    solution = mdp.solve(process.model, method=method, reference=PURCHASE)
    return Solved(process, solution, Reading(process, base, float(solution.gain[PURCHASE]), solution.bias))


def refine(unit: Unit, method: str, tolerance: float, penalties: Penalties = (0.0, 0.0)) -> Solved:
    """Refine until the cost is within `tolerance`, and each switch within ten times that, relative."""
    breaks = unit.pieces.breaks
    if (
        len(breaks) > _FIRST_BREAKS
        and not unit.costs.wasted_life
        and unit.purchase_age[1] < breaks[_FIRST_BREAKS] / 4
    ):
        solved = _refine(unit, method, tolerance, penalties, breaks[_FIRST_BREAKS])
        if not solved.reading.reaches_tail(solved.reading.policy()):
            return solved
    return _refine(unit, method, tolerance, penalties, math.inf)


def _refine(unit: Unit, method: str, tolerance: float, penalties: Penalties, coarse_from: float) -> Solved:
    """From `coarse_from` on, cells are exact but few, and only show whether a unit should get there."""
    rules, phases = phases_of(unit)
    rates, reach, base = Rates(unit, rules, penalties), 0, first_grid(unit)
    steps = Steps.on(rates, base)
    if (fine := int(base.searchsorted(coarse_from))) < len(base):
        base = np.union1d(
            base[:fine], base[np.geomspace(fine, len(base) - 1, _COARSE_NODES).round().astype(int)]
        )
        steps = steps.coarsened(base)
    for attempt in range(MAX_ROUNDS):
        solved = solve_once(Process(steps, phases), base, method)
        reading = solved.reading
        if coarse_from < math.inf:
            reading.unsettled = min(reading.unsettled, coarse_from / 2)
        elif reach < MAX_REACH and _needs_longer_grid(reading, reach, tolerance):
            reach += 1
            if (longer := first_grid(unit, reach))[-1] > base[-1]:
                base, steps = longer, Steps.on(rates, longer)
                continue
            reach = MAX_REACH
        settled = [switch for switch in reading.switches if switch.age < reading.unsettled]
        suspects = reading.suspects if attempt < reach + _SEARCHES else []
        more = more_nodes(steps.ages, base, settled, suspects, reading.purchase.age, tolerance)
        more = more[more < coarse_from]
        if not len(more):
            return solved
        if len(steps.ages) + len(more) > MAX_NODES:
            break
        steps = steps.refined(more)
    raise unsettled_error(len(steps.ages))


def _needs_longer_grid(reading: Reading, reach: int, tolerance: float) -> bool:
    """Also where a unit is kept right up to the grid's end, for replacing it later may yet be better."""
    unit = reading.process.unit
    if reading.unsettled < math.inf:
        return True
    repaired_on = unit.repairable and bool(reading.tail_rules) and (unit.discount_rate > 0 or reach == 0)
    return (repaired_on or reading.may_gain_later(tolerance)) and reading.reaches_tail(reading.policy())

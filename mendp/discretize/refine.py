"""Solve, split the cells in which the action changes, and solve again."""

import math
from dataclasses import dataclass

from .. import mdp
from ..models import Unit
from ..models.pieces import Array
from .grid import MAX_NODES, MAX_REACH, first_grid
from .process import PURCHASE, Process, phases_of
from .rates import Penalties, Rates
from .reading import Reading
from .splitting import MAX_ROUNDS, more_nodes, unsettled_error
from .steps import Steps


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
    rules, phases = phases_of(unit)
    rates, reach, base = Rates(unit, rules, penalties), 0, first_grid(unit)
    steps = Steps.on(rates, base)
    for _ in range(MAX_ROUNDS):
        solved = solve_once(Process(steps, phases), base, method)
        reading = solved.reading
        if reading.unsettled < math.inf and reach < MAX_REACH:
            reach += 1
            if (longer := first_grid(unit, reach))[-1] > base[-1]:
                base, steps = longer, Steps.on(rates, longer)
                continue
            reach = MAX_REACH
        settled = [switch for switch in reading.switches if switch.age < reading.unsettled]
        more = more_nodes(steps.ages, base, settled, reading.suspects, reading.purchase.age, tolerance)
        if not len(more):
            return solved
        if len(steps.ages) + len(more) > MAX_NODES:
            break
        steps = steps.refined(more)
    raise unsettled_error(len(steps.ages))

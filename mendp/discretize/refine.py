"""Solve, split the cells in which the action changes, and solve again."""

import math
from dataclasses import dataclass

import numpy as np

from .. import mdp
from ..models import Unit
from ..models.pieces import Array
from .crossings import Switch
from .grid import MAX_NODES, MAX_REACH, first_grid
from .process import PURCHASE, Process, phases_of
from .reading import Reading
from .steps import Steps

_MAX_ROUNDS = 60
_CLUSTER = np.array([-256, -64, -32, -16, *range(-8, 9), 16, 32, 64, 256], dtype=float)
_BESIDE = np.array([-1e6, -1e3, -1, 1, 1e3, 1e6])
_QUARTERS = np.array([0.25, 0.5, 0.75])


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


def refine(unit: Unit, method: str, tolerance: float) -> Solved:
    """Refine until the cost is within `tolerance`, and each switch within ten times that, relative."""
    rules, phases = phases_of(unit)
    reach, base = 0, first_grid(unit)
    steps = Steps.on(unit, base, rules)
    for _ in range(_MAX_ROUNDS):
        solved = solve_once(Process(steps, phases), base, method)
        reading = solved.reading
        if reading.unsettled < math.inf and reach < MAX_REACH:
            reach += 1
            if (longer := first_grid(unit, reach))[-1] > base[-1]:
                base, steps = longer, Steps.on(unit, longer, rules)
                continue
            reach = MAX_REACH
        more = _more_nodes(reading, tolerance)
        if not len(more):
            return solved
        if len(steps.ages) + len(more) > MAX_NODES:
            break
        steps = steps.refined(more)
    raise mdp.ConvergenceError(
        f"the ages at which the action changes did not settle on {len(steps.ages)} nodes. Try a looser"
        " tolerance or method 'pi', or pass a grid of your own"
    )


def _more_nodes(reading: Reading, tolerance: float) -> Array:
    ages, base = reading.ages, reading.base
    # A switch that is off by a share x of its scale costs about x squared.
    fine = math.sqrt(tolerance) / 2
    more = [np.zeros(0)]
    for switch in reading.switches:
        if switch.width and switch.age < reading.unsettled:
            scale = _scale(switch.age, base, reading.purchase.age)
            more.append(
                _around(switch, scale, fine * scale, max(10 * tolerance * scale, 1e-13 * switch.age), ages)
            )
    for cells in reading.suspects:
        if len(cells):
            low, width = ages[cells], ages[cells + 1] - ages[cells]
            more.append((low[:, None] + width[:, None] * _QUARTERS)[width > fine * low].ravel())
    nodes = np.unique(np.concatenate(more))
    return nodes[(nodes > 0) & (nodes < ages[-1]) & (np.diff(nodes, prepend=0) > 1e-14 * nodes)]


def _scale(age: float, base: Array, buy_at: float) -> float:
    """The span of ages over which things change near `age`."""
    cell = min(int(base.searchsorted(age, side="right")), len(base) - 1)
    around = float(base[min(cell + 1, len(base) - 1)] - base[max(cell - 2, 0)])
    if age == 0:
        return around * 1e3
    return min(age, 2 * around, max(age - buy_at, 1e-6 * age) if age > buy_at else age)


def _around(switch: Switch, scale: float, fine: float, exact: float, ages: Array) -> Array:
    """New nodes where the switch will be found next, or none if it is found."""
    width = switch.width
    if width <= exact or (not switch.pinned and width <= fine and switch.error <= max(exact, switch.noise)):
        return np.zeros(0)
    if switch.pinned:
        step, offsets = exact / 2, _BESIDE
    else:
        # Its own interpolation moves it, and so does the gain, which errs by the square of the width.
        spread = min(switch.error + 0.3 * width**2 / scale, width)
        step, offsets = max(spread / 8, 0.4 * (fine if width > 2 * fine else exact)), _CLUSTER
    nodes = switch.age + step * offsets[np.abs(offsets) * step < 2 * width]
    after = ages.searchsorted(nodes).clip(1, len(ages) - 1)
    return nodes[np.minimum(ages[after] - nodes, nodes - ages[after - 1]) > step / 4]

"""Solve, split the cells in which the action changes, and solve again."""

import math

import numpy as np

from mendp.mdp import ConvergenceError
from mendp.models import Unit
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import NOISE, ROUNDING

from .cells.rates import Penalties, Rates
from .cells.steps import Steps
from .grid import MAX_EXTENSIONS, MAX_NODES, first_grid
from .process import Process, phases_of
from .solve.crossings import Switch
from .solve.solution import GridSolution

MAX_ROUNDS = 60
# A cell that has been quartered this often and shows no band hides none that is wider than any tolerance.
_SEARCHES, _QUARTERS = 20, np.array([0.25, 0.5, 0.75])
# Of a cost that changes in steps without end, so many steps are nodes unless the best policy gets further.
_FIRST_BREAKS, _COARSE_NODES = 600, 40
# New nodes, in steps from a switch that was interpolated, and from one that seems to sit on a node.
_CLUSTER = np.array([-256, -64, -32, -16, *range(-8, 9), 16, 32, 64, 256], dtype=float)
_BESIDE = np.array([-1e6, -1e3, -1, 1, 1e3, 1e6])
# A switch that is chased to this share of the first node lies at a jump at age 0, as of ``ceil(age)``.
_AT_BIRTH = 1e-15
_JUST_BOUGHT = 1e-6  # a time in service below this share of the age has too few digits to set a scale


def refine(unit: Unit, method: str, tolerance: float, penalties: Penalties) -> GridSolution:
    """Refine until the cost is within `tolerance`, and each switch within ten times that, relative."""
    for age in unit.pieces.breaks[_FIRST_BREAKS:][:1]:
        if not unit.costs.wasted_life and unit.purchase_age[1] < age / 4:
            solved = _refine(unit, method, tolerance, penalties, age)
            if not solved.reaches_tail():
                return solved
    return _refine(unit, method, tolerance, penalties, math.inf)


def _refine(unit: Unit, method: str, tolerance: float, penalties: Penalties, coarse: float) -> GridSolution:
    """From the age `coarse` on, cells are exact but few, and only show whether a unit should get there."""
    rules, phases = phases_of(unit)
    rates, extensions, base = Rates(unit, rules, penalties), 0, first_grid(unit)
    steps = Steps.on(rates, base)
    if (fine := int(base.searchsorted(coarse))) < len(base):
        base = base[
            np.union1d(range(fine), np.geomspace(fine, len(base) - 1, _COARSE_NODES).round()).astype(int)
        ]
        steps = steps.coarsened(base)
    for attempt in range(MAX_ROUNDS):
        solved = GridSolution(Process(steps, phases), base, method, coarse / 2)
        if coarse == math.inf and extensions < MAX_EXTENSIONS and _too_short(solved, extensions, tolerance):
            extensions += 1
            if (longer := first_grid(unit, extensions))[-1] > base[-1]:
                base, steps = longer, Steps.on(rates, longer)
                continue
            extensions = MAX_EXTENSIONS
        settled = [switch for switch in (solved.purchase, *solved.switches) if switch.age < solved.unsettled]
        suspects = solved.suspects if attempt < extensions + _SEARCHES else []
        more = more_nodes(steps.ages, base, settled, suspects, solved.purchase.age, tolerance)
        if not len(more := more[more < coarse]):
            return solved
        if len(steps.ages) + len(more) > MAX_NODES:
            break
        steps = steps.refined(more)
    raise unsettled_error(len(steps.ages))


def _too_short(solved: GridSolution, extensions: int, tolerance: float) -> bool:
    """Whether the grid's end shapes the policy, or a unit is kept up to it and might be replaced later."""
    unit = solved.process.unit
    repaired_on = unit.repairable and bool(solved.tail_rules) and (unit.discount_rate > 0 or not extensions)
    return solved.unsettled < math.inf or (
        (repaired_on or solved.may_gain_later(tolerance)) and solved.reaches_tail()
    )


def more_nodes(
    ages: Array, base: Array, switches: list[Switch], suspects: list[Array], buy_at: float, tolerance: float
) -> Array:
    """New ages around each switch that is not yet found, and inside each suspect cell."""
    fine = math.sqrt(tolerance) / 2  # a switch that is off by a share x of its scale costs about x squared
    cells = np.concatenate(suspects or [np.zeros(0, dtype=int)])
    low, high = ages[cells], ages[cells + 1]
    more = [(low[:, None] + (high - low)[:, None] * _QUARTERS)[high - low > fine * high].ravel()]
    for switch in switches:
        if not switch.width or 0 < switch.age < _AT_BIRTH * base[1]:
            continue
        scale = _scale(switch.age, base, buy_at)
        exact = max(10 * tolerance * scale, NOISE * switch.age)
        more.append(_around(switch, scale, fine * scale, exact, ages))
    nodes = np.unique(np.concatenate(more))
    return nodes[(nodes > ages[0]) & (nodes < ages[-1]) & (np.diff(nodes, prepend=0) > ROUNDING * nodes)]


def unsettled_error(nodes: int) -> ConvergenceError:
    """The error for a refinement that does not end."""
    return ConvergenceError(
        f"the ages at which the action changes did not settle on {nodes} nodes. Try a looser tolerance or"
        " method 'pi', or pass a grid of your own"
    )


def _scale(age: float, base: Array, buy_at: float) -> float:
    """The span of ages over which things change near `age`."""
    cell = min(int(base.searchsorted(age, side="right")), len(base) - 1)
    around = float(base[min(cell + 1, len(base) - 1)] - base[max(cell - 2, 0)])
    served = max(age - buy_at, _JUST_BOUGHT * age) if age > buy_at else age
    return min(age, 2 * around, served) if age else 1000 * around


def _around(switch: Switch, scale: float, fine: float, exact: float, ages: Array) -> Array:
    """New nodes where the switch will be found next, or none if it is found."""
    width = switch.width
    interpolated = not switch.on_node and width <= fine and switch.error <= max(exact, switch.noise)
    if interpolated or width <= max(exact, switch.noise / 100):  # finer cells would hold only rounding
        return np.zeros(0)
    # Its own interpolation moves it, and so does the gain, which errs by the square of the width.
    spread = min(switch.error + 0.3 * width**2 / scale, width)
    step = max(spread / 8, 0.4 * (fine if width > 2 * fine else exact))
    step, offsets = (exact / 2, _BESIDE) if switch.on_node else (step, _CLUSTER)
    nodes = switch.age + step * offsets[np.abs(offsets) * step < 2 * width]
    after = ages.searchsorted(nodes).clip(1, len(ages) - 1)
    return nodes[np.minimum(ages[after] - nodes, nodes - ages[after - 1]) > step / 4]

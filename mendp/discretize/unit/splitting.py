"""Where to put new nodes, so that the next solve finds each switch far more exactly."""

import math

import numpy as np

from mendp.mdp import ConvergenceError
from mendp.models.formulas.pieces import Array

from .solve.crossings import Switch

MAX_ROUNDS = 60
_CLUSTER = np.array([-256, -64, -32, -16, *range(-8, 9), 16, 32, 64, 256], dtype=float)
_BESIDE = np.array([-1e6, -1e3, -1, 1, 1e3, 1e6])
_QUARTERS = np.array([0.25, 0.5, 0.75])


def more_nodes(
    ages: Array, base: Array, switches: list[Switch], suspects: list[Array], buy_at: float, tolerance: float
) -> Array:
    """New ages around each switch that is not yet found, and inside each suspect cell."""
    # A switch that is off by a share x of its scale costs about x squared.
    fine = math.sqrt(tolerance) / 2
    more = [np.zeros(0)]
    for switch in switches:
        if switch.width:
            scale = _scale(switch.age, base, buy_at)
            exact = max(10 * tolerance * scale, 1e-13 * switch.age)
            more.append(_around(switch, scale, fine * scale, exact, ages))
    for cells in suspects:
        if len(cells):
            low, width = ages[cells], ages[cells + 1] - ages[cells]
            more.append((low[:, None] + width[:, None] * _QUARTERS)[width > fine * ages[cells + 1]].ravel())
    nodes = np.unique(np.concatenate(more))
    return nodes[(nodes > ages[0]) & (nodes < ages[-1]) & (np.diff(nodes, prepend=0) > 1e-14 * nodes)]


def unsettled_error(nodes: int) -> ConvergenceError:
    return ConvergenceError(
        f"the ages at which the action changes did not settle on {nodes} nodes. Try a looser tolerance or"
        " method 'pi', or pass a grid of your own"
    )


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
    interpolated = not switch.pinned and width <= fine and switch.error <= max(exact, switch.noise)
    if interpolated or width <= max(exact, switch.noise / 100):  # finer cells would hold only rounding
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

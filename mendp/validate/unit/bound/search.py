"""Find the greatest cost for which the optimality inequality holds."""

import math
from dataclasses import dataclass

import numpy as np

from mendp.discretize import Result
from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.lives.life import NEGLIGIBLE
from mendp.validate.unit.simulation.simulator import takes_no_time

from .ages import first_ages, split
from .inequality import Inequality, Trial, gain_of

# The relative gaps that are tried: from a little above rounding, and then to 1% of themselves.
_CLOSEST, _WIDEST, _PRECISION = 1e-10, 1e6, 1.01
_MAX_ROUNDS, _MAX_CELLS = 25, 20_000
_WORTH_SPLITTING = 1e-3  # A cell is split if it loses this share of what the worst cell loses.


@dataclass(frozen=True)
class Bound:
    """A cost that no policy beats. It is checked in floating point, and is not proved.

    Attributes
    ----------
    cost : float
        No policy that the unit allows costs less.
    gap : float
        How far the result's cost lies above it, as a share. A discounted cost includes the first price here.
    sharp : bool
        Whether some policy all but attains the bound. If not, part of the gap is the bound's own.

    Examples
    --------
    >>> bound = lower_bound(mendp.solve(mendp.Unit("age", replace=6, breakdown=4, repair=5)))
    >>> round(bound.cost, 3), bound.sharp
    (7.426, True)
    """

    cost: float
    gap: float
    sharp: bool

    def __str__(self) -> str:
        return f"no policy costs less than {self.cost:.10g}, a relative gap of {self.gap:.2g}"


@np.errstate(invalid="ignore")  # a poor cell may have infinite values
def lower_bound(result: Result) -> Bound:
    """Bound from below the cost of every policy, or of every policy in the unit's `within` class.

    The bound is the greatest cost rate for which a function of age satisfies the optimality inequality in
    continuous time. It uses neither the grid nor the values of the MDP.

    Parameters
    ----------
    result : Result
        It only says where to look closely, and which cost to try first.

    Returns
    -------
    Bound

    Raises
    ------
    InputError
        If `result` is not what `solve` returns, or its unit has `one_cycle`.

    Examples
    --------
    >>> from mendp import Unit, solve
    >>> lower_bound(solve(Unit("age", replace=6, breakdown=4, repair=5))).gap < 1e-9
    True
    """
    if not isinstance(result, Result):
        raise InputError(f"lower_bound takes what solve returns, not {shown(result)}")
    unit, rate = result.unit, result.unit.discount_rate
    gain = gain_of(result)
    size, scale = abs(gain), unit.scale_of_age
    if not gain or takes_no_time(unit, result.policy):  # a limit, which may be 0
        size = max(size, (unit.price + abs(float(unit.costs.failure.cost(scale)[0]))) / scale) or 1.0

    best, sharp, inequality = math.inf, False, Inequality.on(unit, first_ages(unit, result.policy))
    for _ in range(_MAX_ROUNDS):
        gap, failed = _least_gap(inequality, gain, size, min(best, _WIDEST))
        best = min(best, gap)
        # If the trial fails even with all that the cells lost given back, a policy really is that cheap.
        if failed is None or (sharp := -math.inf < failed.margin + 2 * failed.losses.sum() < 0):
            sharp = True
            break
        ages = split(inequality.ages, np.flatnonzero(failed.losses > _WORTH_SPLITTING * failed.losses.max()))
        if not len(inequality.ages) < len(ages) < _MAX_CELLS:
            break
        inequality = Inequality.on(unit, ages)
    if unit.within == "repair-forever" and 0 < rate * inequality.ages[-1] < NEGLIGIBLE:
        sharp &= best <= _CLOSEST  # The bound holds the rates at the last age, and no policy does.
    return Bound(result.cost - best * size / (rate or 1), best, sharp)


def _least_gap(inequality: Inequality, gain: float, size: float, high: float) -> tuple[float, Trial | None]:
    """The least relative gap at which the inequality holds, and a trial a little short of it."""
    low = _CLOSEST
    if (closest := inequality(gain - low * size)).holds:
        return low, None
    if not inequality(gain - high * size).holds:
        return math.inf, closest
    while high > low * _PRECISION:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if inequality(gain - middle * size).holds else (middle, high)
    return high, inequality(gain - max(0.9 * low, _CLOSEST) * size)

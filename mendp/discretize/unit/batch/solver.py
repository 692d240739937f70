"""Solve many plain units quickly: a life of a parametric family, and constant costs.

This is the dynamic programme of `solve`, over the same ages, with its sweeps and refinement
compiled. It carries a bound on each error, and gives no answer where one is in doubt.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mendp.discretize.unit.grid import LEVELS
from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import EPSILON
from mendp.models.lives.families import Family
from mendp.models.tolerances import VAST
from mendp.models.unit.features import Support

from .cells import interpolate, plain_grid
from .sweeps import refine

SUPPORTED = Support("the batch solver", "repair discount_rate operate resale")
# The cost's error bound must be well within the tolerance of `solve`.
_TOLERANCE = 2e-10
# The last cell's rates are held for ever, which is safe if they end a unit this fast, in units of its age.
_ABRUPT = 1e5
_MAX_CELLS, _MAX_SWITCHES = 500, 8


class Solution(NamedTuple):
    """As in a `Result`."""

    policy: Policy
    cost: float
    resolved_until: float


def is_plain(unit: Unit) -> bool:
    """Whether `solve_batch` will try this unit."""
    return isinstance(unit.life, Family) and SUPPORTED.covers(unit)


@np.errstate(over="ignore", invalid="ignore")  # a hazard that overflows leaves its unit in doubt
def solve_batch(units: Sequence[Unit]) -> list[Solution | None]:
    """Each unit's best policy and cost, or None for one that must go to `solve`."""
    return [_solve(unit) if is_plain(unit) else None for unit in units]


def _solve(unit: Unit) -> Solution | None:
    costs, price, rate = unit.costs, unit.price, unit.discount_rate
    curves = costs.running, costs.planned.cost, *costs.failure.by_mode, *costs.repair.by_mode
    operate, planned, surcharge, repair = (curve.constant or 0.0 for curve in curves)
    resale = -planned
    base, ages = plain_grid(unit.life.age_at(LEVELS[0]), unit.life.scale_of_age, rate)
    if not (price > resale and 8 < len(base) <= _MAX_CELLS):
        return None
    # Take the resale off the price, and charge it again at a failure. Operating adds to any gain alike.
    failure = np.array([surcharge + resale] if unit.repair is None else [surcharge + resale, repair])
    powers, errors = interpolate(unit.life.hazard(ages))
    edges = np.full((2, _MAX_SWITCHES), math.inf)
    gain, error, hazard = refine(base, powers, errors, price - resale, failure, rate, edges)

    cost = gain + operate + rate * (resale - price)
    error += 4.5 * EPSILON * (abs(operate) + rate * (abs(resale) + price))
    good, failed = ([age for age in row if age < math.inf] for row in edges.tolist())
    inside = all(base[2] < age < base[-4] for age in good + failed if age)
    lingers = len(good) % 2 and (hazard + rate) * base[-1] < _ABRUPT
    ties_at_end = abs(failure[0] * hazard - gain) < abs(gain) / _ABRUPT
    if not error < _TOLERANCE * abs(cost) or not inside or lingers or ties_at_end:
        return None
    # Repairing for ever was not on offer, so it must lose at the last node and at any later age.
    if unit.repair is not None and not repair * min(hazard, float(unit.life.hazard(VAST))) > gain * 1.001:
        return None
    policy = Policy(good=good, failed=[0.0] if unit.repair is None else failed)
    return Solution(policy, cost / rate if rate else cost, float(base[-1]))

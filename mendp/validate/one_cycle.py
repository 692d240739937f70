"""The checks of a result under the one-cycle criterion."""

import dataclasses
import math

import numpy as np

from mendp.discretize import Result
from mendp.models import Policy

from . import analytic
from .analytic.one_cycle import Formulas
from .checks import Check, Report
from .unit.checks import shared_checks
from .unit.theory import Standard

# A variance below this share of the squared mean is lost in the rounding of the mean.
_NO_VARIANCE = 1e-12
# A difference of this share of its terms has, for their rounding, no more digits than are asked of it.
_CANCELLED = 1e-8
_LONG_RUN_ONLY = tuple(
    Check(name, "not applicable", "it is for long-run and discounted costs")
    for name in ("lower bound", "every age")
)


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def check_one_cycle(result: Result, seed: int, tolerance: float | None, cycles: int | None) -> Report:
    """The formulas for the moments, the theorems and simulation."""
    unit, criterion = result.unit, result.unit.one_cycle
    assert criterion is not None and result.mean is not None
    capped, weight = criterion.max_mean is not None, criterion.risk_weight
    formulas, served = Formulas(unit) if Formulas.fits(unit) else None, result.replace_at - result.buy_at

    def price(policy: Policy) -> float:
        if formulas is None:
            return math.nan
        mean, variance = formulas.one(policy.replace_at - policy.buy_at)
        return variance if capped else mean + (weight * variance if weight else 0)

    floors = {"cost": 0.0, "mean": 0.0, "variance": _NO_VARIANCE * result.mean**2}
    if capped and formulas:  # The cost is then a variance, which is a difference of larger terms.
        floors["cost"] = _CANCELLED * formulas.second_moment(served)
    standard = dataclasses.replace(Standard.of(result.method, tolerance, floors, price), first_order=capped)
    best = analytic.optimum(unit)
    if (
        formulas
        and best
        and abs(best.policy.replace_at - result.replace_at) <= 2 * np.spacing(result.replace_at)
    ):
        # No age is nearer to the optimum. But just after a used unit is bought, one float more or less
        # is a large share of the time served, so the formulas are taken at the age that was returned.
        mean, variance = formulas.one(served)
        best = dataclasses.replace(best, cost=price(result.policy), mean=mean, variance=variance)
    report = shared_checks(result, best, standard, seed, cycles)
    return dataclasses.replace(report, checks=report.checks + _LONG_RUN_ONLY)

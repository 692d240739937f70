"""The checks of a result under the one-cycle criterion."""

import dataclasses
import math

import numpy as np

from mendp.discretize import Result
from mendp.models import Policy

from .analytic.one_cycle import Formulas
from .checks import Check, Report
from .unit.checks import shared_checks
from .unit.theory import Standard

# A variance below this share of the squared mean is lost in the rounding of the mean.
_NO_VARIANCE = 1e-12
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

    def price(policy: Policy) -> float:
        if not Formulas.fits(unit):
            return math.nan
        mean, variance = Formulas(unit).one(policy.replace_at - policy.buy_at)
        return variance if capped else mean + (weight * variance if weight else 0)

    floors = {"cost": 0.0, "mean": 0.0, "variance": _NO_VARIANCE * result.mean**2}
    standard = dataclasses.replace(Standard.of(result.method, tolerance, floors, price), first_order=capped)
    report = shared_checks(result, standard, seed, cycles)
    return dataclasses.replace(report, checks=report.checks + _LONG_RUN_ONLY)

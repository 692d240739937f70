"""One cycle's mean and variance at every age of replacement, to be drawn or compared."""

import math
from dataclasses import dataclass

import numpy as np

from mendp.models import Unit
from mendp.models.formulas.pieces import Array

from .criterion import INFINITE_MOMENTS, checked, objective_of
from .moments import ForwardPass

_AT_CAP = 1e-9  # A mean that breaks its cap by this share meets it.


@dataclass(frozen=True, eq=False)
class Frontier:
    """The mean and variance of one cycle's cost per unit time for each age of planned replacement.

    The last age is infinite. An `efficient` age has no rival that is better in both.
    """

    ages: Array
    mean: Array
    variance: Array
    efficient: Array


@INFINITE_MOMENTS
def frontier(unit: Unit) -> Frontier:
    """Every trade between one cycle's mean and variance, also the part that no `risk_weight` reaches.

    Parameters
    ----------
    unit
        A unit that the one-cycle criterion applies to. Its own `one_cycle` is not used.

    Returns
    -------
    Frontier
        Arrays of `ages`, their `mean` and `variance`, and which of them are `efficient`.

    Raises
    ------
    InputError
        If the criterion does not apply, or the variance is infinite for every policy.

    Examples
    --------
    >>> from mendp import Weibull
    >>> found = frontier(Unit(Weibull(3, 1), replace=1, breakdown=2))
    >>> round(float(found.ages[found.mean.argmin()]), 2)
    0.55

    References
    ----------
    Matsumoto, Szidarovszky and Szidarovszky, "Incorporating risk in an optimization model of reliability
    engineering", 2015.
    """
    moments = checked(ForwardPass.of(unit), needs_variance=True)
    low, width = moments.ages[:-1, None], np.diff(moments.ages)[:, None]
    moments = moments.refined((low + width * np.arange(1, 8) / 8).ravel())
    order = np.lexsort((moments.variance, moments.mean))
    efficient = np.empty(len(order), dtype=bool)
    efficient[order] = moments.variance[order] <= np.minimum.accumulate(moments.variance[order])
    return Frontier(np.append(moments.ages, math.inf), moments.mean, moments.variance, efficient)


@INFINITE_MOMENTS
def cost_curve(unit: Unit, ages: Array) -> Array:
    """What the unit's criterion minimises, for a planned replacement at each age. NaN breaks its cap."""
    assert unit.one_cycle is not None
    moments = ForwardPass.of(unit)
    ages = np.clip(ages, moments.ages[0], moments.ages[-1])
    moments = moments.refined(ages)
    objective = objective_of(moments.mean, moments.variance, unit.one_cycle, _AT_CAP)
    return objective[np.searchsorted(moments.ages, ages)]

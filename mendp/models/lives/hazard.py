"""A life given by nothing but its hazard."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendp.models.errors import LARGEST, InputError
from mendp.models.formulas.curve import Curve, CurveLike, as_curve
from mendp.models.formulas.pieces import Array, Pieces, ladder

from .life import NEGLIGIBLE, Life, at_extreme_ages

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Look closely at every age that a sensible unit of time gives, and by octaves at the rest.
_AGES = np.union1d(ladder(1e-40, 1e300, 1), ladder(1e-12, 1e15))
# A probability of failure that no cost ratio makes worth resolving.
_UNSEEN = 1e-18
# A cumulative hazard that starts as a lower power of age cannot be told from the integral of 1 / age.
_LEAST_POWER = 1e-3


@dataclass(frozen=True, init=False)
class Hazard(Life):
    """A life given by its hazard.

    Parameters
    ----------
    rate : str, float or callable
        A formula in `age`, a number, or a Python function of age. A hazard of 0 is a unit that never fails.

    Raises
    ------
    InputError
        If the hazard is negative, or cannot be integrated up to an age that units reach.

    Examples
    --------
    >>> round(float(Hazard("0.05 * age").cumulative_hazard(10)), 9)
    2.5
    """

    rate: Curve

    def __init__(self, rate: CurveLike) -> None:
        object.__setattr__(self, "rate", as_curve("hazard", rate))
        knots, levels = self._levels
        if levels[-1] < NEGLIGIBLE and knots[-1] < LARGEST:
            raise InputError(
                f"hazard is infinite, not a number or too rough to integrate near age {knots[-1]:.6g}, which"
                " units can reach. For a life with a last age, use a scipy.stats distribution"
            )

    @cached_property
    def pieces(self) -> Pieces:
        return self.rate.pieces(_AGES, floor_of_integral=_UNSEEN)

    @cached_property
    def _power_at_0(self) -> float:
        """Below the first knot, the cumulative hazard is taken to be this power of age."""
        first, second = self.rate([_AGES[0], 2 * _AGES[0]])
        power = 1 + math.log2(second / first) if 0 < first < math.inf and second > 0 else 1.0
        if power < _LEAST_POWER:
            raise InputError("hazard has no finite integral near age 0, so every unit fails at once")
        return power

    @cached_property
    @at_extreme_ages
    def _levels(self) -> tuple[Array, Array]:
        knots = np.array(self.pieces.knots or _AGES)
        start = knots[0] * self.rate(knots[0]) / self._power_at_0
        steps = self._integral(knots[:-1], knots[1:])
        return knots, np.cumsum([start if np.isfinite(start) else 0, *steps])

    def _integral(self, low: Array, high: Array) -> Array:
        half = (high - low) / 2
        return half * (self.rate(low[..., None] + half[..., None] * (1 + _POINTS)) @ _WEIGHTS)

    def _hazard(self, age: Array) -> Array:
        return self.rate(age)

    def _cumulative_hazard(self, age: Array) -> Array:
        knots, levels = self._levels
        index = np.maximum(np.searchsorted(knots, age, side="right") - 1, 0)
        level = levels[index] + self._integral(knots[index], age)
        level = np.where(age < knots[0], levels[0] * (age / knots[0]) ** self._power_at_0, level)
        return np.where(age > knots[-1], np.where(np.isinf(age), math.inf, math.nan), level)

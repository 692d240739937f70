"""What every life distribution offers."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.formulas.pieces import EPSILON, Array, Pieces
from mendp.models.tolerances import NOISE
from mendp.models.unit.policy import Policy

# From this cumulative hazard on, survival (2e-22) is lost in rounding beside 1.
NEGLIGIBLE = 50.0
# At age 0 and far in the tail, a life's formulas may rightly give infinity, or NaN for "not known".
at_extreme_ages = np.errstate(divide="ignore", over="ignore", invalid="ignore")
# To look at a life beside its last age or a jump, we keep this share of that age away.
JUST_SHORT = 1e-9
# The relative step of a central difference, whose error is then about 1e-10.
SLOPE_STEP = 1e-6
# A step of Newton's method may also be short because the hazard is huge, so the level must be this near too.
_NEAR_LEVEL = 1e-6


class Life(ABC):
    """A life distribution, and the base class for one of your own.

    A subclass defines `_hazard` and `_cumulative_hazard` on arrays of ages. Both stay accurate where
    survival underflows, or else give NaN. A life whose hazard has jumps, kinks or narrow humps also
    overrides `pieces`.

    Examples
    --------
    >>> class Rayleigh(Life):
    ...     def _hazard(self, age):
    ...         return age
    ...     def _cumulative_hazard(self, age):
    ...         return age**2 / 2
    >>> round(float(Rayleigh().age_at(2)), 9)
    2.0
    """

    @abstractmethod
    def _hazard(self, age: Array) -> Array: ...

    @abstractmethod
    def _cumulative_hazard(self, age: Array) -> Array: ...

    @at_extreme_ages
    def hazard(self, age: ArrayLike) -> Array:
        """The rate at which units of this age fail."""
        return self._hazard(np.asarray(age, dtype=float))

    @at_extreme_ages
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        """Minus the logarithm of survival; also the mean number of minimally repaired failures."""
        return self._cumulative_hazard(np.asarray(age, dtype=float))

    def survival(self, age: ArrayLike) -> Array:
        """The probability that a new unit reaches this age without failing."""
        return np.exp(-self.cumulative_hazard(age))

    @at_extreme_ages
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        """The age at which the cumulative hazard reaches this level: infinite if it never does."""
        return self._age_at(np.asarray(cumulative_hazard, dtype=float))

    @property
    def pieces(self) -> Pieces:
        """Where the hazard is not smooth."""
        return Pieces()

    @property
    def end(self) -> float:
        """The age that no unit outlives."""
        return math.inf

    @property
    def fitted(self) -> dict[str, Any] | None:
        """The family and its parameters, if this life was fitted to records."""
        return None

    def cautions(self, policy: Policy) -> tuple[str, ...]:
        """What a reader must know about this life before following `policy`."""
        return ()

    @cached_property
    def scale_of_age(self) -> float:
        """The median age at failure, or that of those that fail if most never do. Infinite if none do."""
        reached = np.nanmax(self._table[1])
        return float(self.age_at(math.log(2) if reached > 1 else reached / 2)) if reached else math.inf

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        ages = np.concatenate([[0], np.exp2(np.arange(-1000.0, 1000, 2))])
        ages = np.union1d(ages, [*self.pieces.breaks, min(self.end, self.pieces.horizon, ages[-1])])
        levels = self.cumulative_hazard(ages)
        known = np.logical_and.accumulate(~np.isnan(levels))
        return ages[known], np.maximum.accumulate(levels[known])

    def _age_at(self, level: Array) -> Array:
        """Newton's method on logarithms, which is exact for a power, kept inside a shrinking bracket.

        `scipy.optimize.elementwise.find_root` takes eight times as long.
        """
        ages, levels = self._table
        target = level.ravel()
        index = np.searchsorted(levels, target)
        result = np.where(index == len(ages), math.inf, 0.0)
        todo = np.flatnonzero((index > 0) & (index < len(ages)))
        low, high = ages[index[todo] - 1], ages[index[todo]]
        age = (low + high) / 2
        for step in range(200):
            reached = self._cumulative_hazard(age)
            below = reached < target[todo]
            low, high = np.where(below, age, low), np.where(below, high, age)
            guess = age * (target[todo] / reached) ** (reached / (age * self._hazard(age)))
            done = (np.abs(guess - age) <= NOISE * age) & (np.abs(reached / target[todo] - 1) < _NEAR_LEVEL)
            trusted = done | ((guess > low) & (guess < high) & (step < 8 or step % 2 == 0))
            result[todo] = age = np.where(trusted, guess, (low + high) / 2)
            open_ = ~done & (high - low > 2 * EPSILON * high)
            todo, low, high, age = todo[open_], low[open_], high[open_], age[open_]
            if not len(todo):
                break
        return result.reshape(level.shape)

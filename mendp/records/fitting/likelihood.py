"""The likelihood of censored and truncated lives, in coordinates that do not depend on the unit of time."""

import math
from collections.abc import Callable

import numpy as np

from mendp.models import Exponential, Gompertz, InputError, Lognormal
from mendp.models.formulas.pieces import Array
from mendp.models.lives.families import FAMILIES, Family
from mendp.models.lives.records import Records

# The logarithm of the greatest steepness, and minus that of the least. A steeper life has no digits left.
_STEEPEST = 25.0


class Likelihood:
    """One family's log likelihood, as a function of a point.

    A point is the logarithm of the cumulative hazard at a typical age of failure and, but for the
    exponential, of the family's steepness. The two are nearly uncorrelated, however heavy the censoring.
    """

    def __init__(self, records: Records, family: str) -> None:
        self.family, self.failures, self._late = family, records.failures, records.late_entries
        failed = records.failed & (records.count > 0)
        self.typical = math.exp(np.average(np.log(records.time[failed]), weights=records.count[failed]))
        self._failed = _merged(records.time[failed] / self.typical, records.count[failed])
        ages = np.concatenate([records.time, records.entry]) / self.typical
        self._exposed = _merged(ages, np.concatenate([records.count, -records.count]))

    @np.errstate(divide="ignore", over="ignore", invalid="ignore")  # all of which end as minus infinity
    def __call__(self, point: Array) -> float:
        """The log likelihood with the typical age as the unit of time: minus infinity outside the family."""
        try:
            life = self._life(point, 1.0)
        except (InputError, ArithmeticError):
            return -math.inf
        (failed, failures), (ages, leaving) = self._failed, self._exposed
        value = float(failures @ np.log(life.hazard(failed)) - leaving @ life.cumulative_hazard(ages))
        return value if math.isfinite(value) else -math.inf

    def in_own_units(self, point: Array) -> float:
        """The log likelihood in the records' unit of time, as other packages report it."""
        return self(point) - self.failures * math.log(self.typical)

    def life(self, point: Array) -> Family:
        return self._life(point, self.typical)

    def point(self, life: Family) -> Array:
        """The inverse of `life`."""
        level = float(life.cumulative_hazard(self.typical))
        if isinstance(life, Exponential):
            return np.log([level])
        if isinstance(life, Gompertz):
            return np.log([level, life.rate * self.typical])
        return np.log([level, 1 / life.sigma if isinstance(life, Lognormal) else vars(life)["shape"]])

    def _life(self, point: Array, typical: float) -> Family:
        level = math.exp(point[0])
        if self.family == "exponential":
            return Exponential(typical / level)
        if not abs(point[1]) < _STEEPEST:
            raise ArithmeticError
        steepness = math.exp(point[1])
        if self.family == "gompertz":
            return Gompertz(level / math.expm1(steepness), steepness / typical)
        if self.family == "lognormal":
            age = float(Lognormal(0.0, 1 / steepness).age_at(level))
            return Lognormal(math.log(typical) - float(np.log(age)), 1 / steepness)
        make: Callable[..., Family] = FAMILIES[self.family]
        return make(steepness, typical / float(make(steepness, 1.0).age_at(level)))

    def size(self, point: Array) -> float:
        """The size of the terms of the log likelihood."""
        return self.failures + self._late * math.exp(point[0])


def _merged(ages: Array, weights: Array) -> tuple[Array, Array]:
    distinct, place = np.unique(ages, return_inverse=True)
    sums = np.bincount(place, weights)
    matters = (sums != 0) & (distinct > 0)
    return distinct[matters], sums[matters]

"""The likelihood of censored and truncated lives, in coordinates that do not depend on the unit of time."""

import math
from collections.abc import Callable

import numpy as np

from mendp.models import Exponential, Gompertz, InputError, Lognormal
from mendp.models.formulas.pieces import Array
from mendp.models.lives.families import FAMILIES, Family
from mendp.models.lives.records import Records

# Five-point differences at this step err by about 1e-12, from truncation and from rounding alike.
_STEP = 1e-3
_CONVERGED = 1e-9
# Rounding in a very steep family may keep Newton's steps from shrinking below this.
_STALLED = 1e-6
# A curvature this slight beside the likelihood's terms is rounding, on a ridge that runs off to a limit.
_FLAT = 1e-7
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

    @np.errstate(all="ignore")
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

    def point(self, life: Family, typical: float | None = None) -> Array:
        """The inverse of `life`. Give `typical` if the life has another unit of time than the records."""
        typical = typical or self.typical
        level = float(life.cumulative_hazard(typical))
        if isinstance(life, Exponential):
            return np.log([level])
        if isinstance(life, Gompertz):
            return np.log([level, life.rate * typical])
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

    @np.errstate(all="ignore")
    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """The gradient, and the observed information: minus the Hessian."""
        here, steps = self(point), _STEP * np.eye(len(point))
        far_left, left, right, far_right = np.array(
            [[self(point + k * s) for s in steps] for k in (-2, -1, 1, 2)]
        )
        gradient = (8 * (right - left) - (far_right - far_left)) / (12 * _STEP)
        hessian = np.diag((16 * (right + left) - (far_right + far_left) - 30 * here) / 12)
        if len(point) == 2:
            corners = [a * b * self(point + _STEP * np.array([a, b])) for a in (-1, 1) for b in (-1, 1)]
            hessian[0, 1] = hessian[1, 0] = sum(corners) / 4
        return gradient, -hessian / _STEP**2

    def maximise(self, point: Array) -> Array | None:
        """Newton's method, with a line search. None if it finds no maximum inside the family."""
        for _ in range(80):
            gradient, information = self.derivatives(point)
            if not (np.isfinite(gradient).all() and np.isfinite(information).all()):
                return None
            curvatures, axes = np.linalg.eigh(information)
            floor = _FLAT * (self.failures + self._late * math.exp(point[0]))
            step = axes @ (axes.T @ gradient / np.maximum(np.abs(curvatures), floor))
            size, peaked = np.abs(step).max(), curvatures.min() > floor
            if size < _CONVERGED or (size < _STALLED and peaked):
                return point + step if peaked else None
            step, here = step * min(1, 2 / size), self(point)
            # Close to the top a step gains less than the rounding, and needs no search.
            while np.abs(step).max() > 1e-4 and not self(point + step) > here:
                step = step / 2
            point = point + step
        return None


def _merged(ages: Array, weights: Array) -> tuple[Array, Array]:
    distinct, place = np.unique(ages, return_inverse=True)
    sums = np.bincount(place, weights)
    matters = (sums != 0) & (distinct > 0)
    return distinct[matters], sums[matters]

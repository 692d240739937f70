"""A scipy.stats distribution as a life, completed from its density where scipy's tail runs out of digits."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array, Pieces, cut, flips, ladder
from mendp.models.tolerances import NOISE, ROUNDING

from .life import JUST_SHORT, SLOPE_STEP, Life, at_extreme_ages

# A normal life has a little mass below 0, which we cut off. More than this is a mistake.
_MAX_BELOW_0 = 0.01
# The end of a bounded life is sought from the age that this share of the units reaches.
_RARE = 1e-6
# Beyond this, differences of the log density have too few digits to integrate; its slope is the hazard.
_STEEP = 1e7
# scipy's survival is trusted far out if its logarithm agrees this well with the integral of its density.
_AGREED = 1e-10
# The cumulative hazards up to which it is trusted: if it may be just 1 - cdf, if it agrees with the density,
# and if it is a bounded life's own formula, which holds until it underflows.
_SUBTRACTED, _CONFIRMED, _UNDERFLOW = 7.0, 30.0, 600.0
# The density must fall by e to this power within the rule below, or its tail was cut short by underflow.
_FALLEN = 35
# A probability of failure that is lost in the rounding of scipy's distribution function.
_UNSEEN = 1e-15
# Where scipy gives no quantile, the ages of interest lie within this factor of the median.
_FAR = 1e30
# The exp-sinh rule on (0, inf), which suits exponential and power tails alike.
_STEPS = np.arange(-62, 85) / 16
_OFFSETS = np.exp(math.pi / 2 * np.sinh(_STEPS))
_WEIGHTS = _OFFSETS * math.pi / 2 * np.cosh(_STEPS) / 16
# Multiples of a late age, at which we try whether scipy's density still has digits.
_FURTHER = np.exp2(np.concatenate([np.arange(0, 4, 0.125), np.arange(4, 40), np.arange(40, 990, 20)]))


@dataclass(frozen=True)
class Distribution(Life):
    """A continuous scipy.stats distribution, frozen or of the newer kind, given that it exceeds 0."""

    source: Any

    def __post_init__(self) -> None:
        try:
            support = np.array(self.source.support(), dtype=float)
        except TypeError as error:
            raise InputError("life: give the distribution its parameters, as in gamma(2, scale=3)") from error
        if support.shape != (2,) or np.isnan(support).any():
            raise InputError("life: the distribution needs one valid number for each of its parameters")
        if not np.isfinite(self._call("logpdf", np.asarray(self.source.median()) * (1 + JUST_SHORT))):
            raise InputError("life: the distribution must be continuous, with a density at its median")
        below = -math.expm1(-self._start)
        if below > _MAX_BELOW_0:
            raise InputError(f"life: {below:.1%} of this distribution lies below age 0. Truncate it at 0")

    def __repr__(self) -> str:
        frozen = getattr(self.source, "dist", None)
        if frozen is None:
            return repr(self.source)
        given = [*map(str, self.source.args), *(f"{key}={value}" for key, value in self.source.kwds.items())]
        return f"{frozen.name}({', '.join(given)})"

    @cached_property
    def end(self) -> float:
        stated = float(self.source.support()[1])
        if stated == math.inf:
            return stated
        # The density may vanish before that, as in a histogram whose last bins are empty.
        late = float(self._call("isf" if self._frozen else "iccdf", np.array(_RARE)))
        ages = np.linspace(min(late, stated), stated, 1001)[:-1]
        lasts = flips(lambda age: self._call("logpdf", age) > -math.inf, ages)
        return float(lasts[-1]) if len(lasts) % 2 else stated

    @cached_property
    def pieces(self) -> Pieces:
        first = max(float(self.source.support()[0]), 0.0)
        low, high = self._quantile(-ROUNDING, 1 / _FAR), self._quantile(-25.0, math.inf)
        inner = self._call("isf" if self._frozen else "iccdf", np.linspace(0.01, 0.99, 25))
        ages = np.union1d(ladder((first or low) / 2, high), inner[(inner > low) & (inner < high)])

        def density(age: Array) -> Array:
            return np.where(age > first, np.exp(self._call("logpdf", age)), 0.0)

        found = cut(density, ages, breaks=[np.nextafter(first, math.inf)], floor_of_integral=_UNSEEN)
        if found.horizon < high:
            raise InputError(f"life: the density is too rough to integrate near age {found.horizon:.6g}")
        if self.end < math.inf:
            return found
        probes = high * _FURTHER[1e300 / max(high, 1) > _FURTHER]
        known = np.logical_and.accumulate(np.isfinite(self.hazard(probes)))
        return replace(found, horizon=math.inf if known.all() else float(probes[known].max(initial=high)))

    @property
    def _frozen(self) -> bool:
        return hasattr(self.source, "logsf")

    @cached_property
    def _start(self) -> float:
        return float(-self._log_survival(np.array(0.0)))

    @cached_property
    def _trusted(self) -> float:
        """The cumulative hazard up to which scipy's survival holds: it is often just ``1 - cdf``."""
        if self.end < math.inf:
            late = np.array([self._quantile(-15.0, math.inf), self._quantile(-17.0, math.inf)])
            subtracted = np.allclose(np.exp(self._log_survival(late)), 1 - self._call("cdf", late), NOISE, 0)
            return _SUBTRACTED if subtracted else _UNDERFLOW
        probe = np.array([self._quantile(-22.0, math.inf), self._quantile(-25.0, math.inf)])
        error = self._call("logpdf", probe) - np.log(self._tail_hazard(probe)) - self._log_survival(probe)
        return _CONFIRMED if np.all(np.abs(error) < _AGREED) else _SUBTRACTED

    @at_extreme_ages
    def _call(self, method: str, values: Array) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.asarray(getattr(self.source, method)(values), dtype=float)

    def _quantile(self, log_survival: float, median_times: float) -> float:
        """The age with this survival, or a multiple of the median if that is not a positive age."""
        age = float(self._call("isf" if self._frozen else "iccdf", np.exp(np.array(log_survival))))
        fallback = float(self.source.median()) * min(median_times, _FAR)
        return min(age if 1e-300 < age < 1e300 else fallback, self.end * (1 - JUST_SHORT))

    def _log_survival(self, age: Array) -> Array:
        failed = self._call("cdf", age)
        late = self._call("logsf" if self._frozen else "logccdf", age)
        return np.where(failed < 0.5, np.log1p(-np.minimum(failed, 0.5)), late)

    @at_extreme_ages
    def _tail_hazard(self, age: Array) -> Array:
        """From the density alone: one over the integral of ``f(age + u) / f(age)``."""
        if self.end < math.inf:  # the same rule, mapped onto the ages that are left
            left, share = (self.end - age)[:, None], _OFFSETS / (1 + _OFFSETS)
            logs = self._call("logpdf", age[:, None] + left * share) - self._call("logpdf", age)[:, None]
            return 1 / (left * np.nan_to_num(np.exp(logs), posinf=0) @ (_WEIGHTS / (1 + _OFFSETS) ** 2))
        before, here, after = self._call("logpdf", age * (1 + SLOPE_STEP * np.array([[-1], [0], [1]])))
        hazard = (before - after) / (2 * SLOPE_STEP * age)
        mild = np.flatnonzero(np.abs(here) < _STEEP)
        scale = 1 / np.maximum(hazard[mild], 1 / age[mild])
        later = self._call("logpdf", age[mild, None] + scale[:, None] * _OFFSETS)
        ratio = np.nan_to_num(np.exp(later - here[mild, None]), posinf=0)
        hazard[mild] = 1 / (scale * (ratio @ _WEIGHTS))
        # Where the density is the logarithm of an underflow, we know nothing.
        cut_short = np.zeros(len(age), dtype=bool)
        cut_short[mild] = np.where(np.isfinite(later), later, 0).min(axis=1, initial=0) > here[mild] - _FALLEN
        return np.where(np.isfinite(hazard) & (hazard > 0) & ~cut_short, hazard, math.nan)

    def _both(self, age: Array) -> tuple[Array, Array]:
        flat = age.ravel()
        log_density, level = self._call("logpdf", flat), -self._log_survival(flat)
        hazard = np.where(flat >= self.end, math.inf, np.exp(log_density + level))
        far = ~(level <= self._trusted) & (flat < self.end)
        if far.any():
            hazard[far] = self._tail_hazard(flat[far])
            level[far] = np.log(hazard[far]) - log_density[far]
        return hazard.reshape(age.shape), level.reshape(age.shape) - self._start

    def _hazard(self, age: Array) -> Array:
        return self._both(age)[0]

    def _cumulative_hazard(self, age: Array) -> Array:
        return self._both(age)[1]

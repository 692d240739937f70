"""Random draws. Each is a rising function of a standard normal score, which suits both uses of it.

A simulator feeds it random scores. A quadrature rule finds it smooth even far out in its tails.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.formulas.several import Values
from mendp.models.lives.life import Life

from .quantity import CHANCE, FINITE, NOT_NEGATIVE, POSITIVE, Quantity, Rule, described


@dataclass(frozen=True, eq=False)
class Draw:
    """A random number, whose distribution may depend on the state and on earlier draws.

    Attributes
    ----------
    quantile
        Takes the score, and then the `parameters` by name.
    """

    name: str
    place: str
    quantile: Callable[..., Array]
    parameters: Mapping[str, Quantity]

    @property
    def chance(self) -> Quantity | None:
        """The chance of a 1, if this draw is 1 or 0."""
        return self.parameters.get("chance")

    @property
    def has_least(self) -> bool:
        """Whether its values are bounded below."""
        return self.quantile is not _normal

    def at(self, score: Array, values: Values, strict: bool = True) -> Array:
        """The draw for each standard normal `score`. `strict` is as for a `Quantity`."""
        result = self.quantile(score, **{key: each(values, strict) for key, each in self.parameters.items()})
        if strict and not (finite := np.isfinite(result)).all():
            reads = {name for each in self.parameters.values() for name in each.reads}
            advice = "low is above high" if "low" in self.parameters else "its tail is too heavy"
            raise InputError(f"{self.place}: {advice}{described(values, int(np.argmin(finite)), reads)}")
        return result


def share_below(score: Array) -> Array:
    """The chance of a lower score."""
    from scipy.special import ndtr

    return ndtr(score)


def _cumulative_hazard(score: Array) -> Array:
    """Minus the logarithm of the chance of a higher score."""
    from scipy.special import log_ndtr

    return -log_ndtr(-score)


def _gamma(score: Array, shape: Array, scale: Array) -> Array:
    from scipy.special import gammainccinv, gammaincinv

    score, shape = np.broadcast_arrays(score, shape)
    place: Array | slice = slice(None)
    # The inverse is slow, and the scores of a quadrature rule repeat.
    if score.ndim == 1 and len(score) and np.ptp(shape) == 0:
        score, place = np.unique(score, return_inverse=True)
        shape = shape[: len(score)]
    tail, early, result = share_below(-np.abs(score)), score < 0, np.empty(score.shape)
    result[early] = gammaincinv(shape[early], tail[early])
    result[~early] = gammainccinv(shape[~early], tail[~early])
    return scale * np.where(shape == 0, 0.0, result)[place]  # A gamma process gains nothing in no time.


def _weibull(score: Array, scale: Array, shape: Array | float = 1.0) -> Array:
    return scale * _cumulative_hazard(score) ** (1 / shape)


def _loglogistic(score: Array, shape: Array, scale: Array) -> Array:
    return scale * np.expm1(_cumulative_hazard(score)) ** (1 / shape)


def _gompertz(score: Array, shape: Array, rate: Array) -> Array:
    return np.log1p(_cumulative_hazard(score) / shape) / rate


def _normal(score: Array, mu: Array, sigma: Array) -> Array:
    return mu + sigma * score


def _lognormal(score: Array, mu: Array, sigma: Array) -> Array:
    return np.exp(mu + sigma * score)


def _uniform(score: Array, low: Array, high: Array) -> Array:
    inside = np.nextafter(low, high), np.nextafter(high, low)  # A formula may be infinite at an end.
    return np.where(low <= high, np.clip(low + (high - low) * share_below(score), *inside), np.nan)


def of_life(life: Life, score: Array) -> Array:
    """The age at failure."""
    return life.age_at(_cumulative_hazard(score))


def _one_or_zero(score: Array, chance: Array) -> Array:
    return np.where(np.isnan(chance), np.nan, share_below(-score) < chance)


Distribution = tuple[Callable[..., Any], dict[str, Rule]]
"""A quantile function, and the rule for each of its parameters."""

BY_CHANCE: Distribution = _one_or_zero, {"chance": CHANCE}
_SHAPE_AND_SCALE = {"shape": POSITIVE, "scale": NOT_NEGATIVE}
_MU_AND_SIGMA = {"mu": FINITE, "sigma": NOT_NEGATIVE}
DISTRIBUTIONS: dict[str, Distribution] = {
    "exponential": (_weibull, {"scale": NOT_NEGATIVE}),
    "weibull": (_weibull, _SHAPE_AND_SCALE),
    "gamma": (_gamma, {"shape": NOT_NEGATIVE, "scale": NOT_NEGATIVE}),
    "lognormal": (_lognormal, _MU_AND_SIGMA),
    "loglogistic": (_loglogistic, _SHAPE_AND_SCALE),
    "gompertz": (_gompertz, {"shape": POSITIVE, "rate": POSITIVE}),
    "normal": (_normal, _MU_AND_SIGMA),
    "uniform": (_uniform, {"low": FINITE, "high": FINITE}),
}
OTHER_SPELLINGS = {
    "normal": {"mean": "mu", "loc": "mu", "sd": "sigma", "std": "sigma", "scale": "sigma"},
    "uniform": {"min": "low", "lower": "low", "max": "high", "upper": "high"},
}

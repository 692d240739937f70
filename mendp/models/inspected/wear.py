"""Wear that grows as a gamma process."""

import math
from dataclasses import dataclass, field
from typing import Any

from mendp.display import figure
from mendp.models.errors import InputError, number
from mendp.models.formulas.pieces import Array

# The range of `fails_at / scale`. Beyond its top, lives differ by less than a third of a percent.
_FEWEST_STEPS, _MOST_STEPS = 1e-3, 1e5


@dataclass(frozen=True, eq=False)
class WearFit:
    """The measurements behind a fitted `GammaWear`.

    Attributes
    ----------
    paths
        For each asset, its times and its readings, as they were measured.
    gains
        How many gains between readings the likelihood holds.
    falls, ties
        How many readings were below the one before, and how many equal to it.
    intervals
        95% intervals of `shape`, `scale` and their product, the mean `rate` of wear.
    power
        The power of time by which the mean wear grows, if it is left free. The process takes it to be 1.
    alike
        The p-value of the test that all assets wear at one rate, as the process takes them to.
    notes
        What a reader must know before relying on the fit.
    """

    paths: dict[str, tuple[Array, Array]]
    gains: int
    falls: int
    ties: int
    intervals: dict[str, tuple[float, float]]
    power: float
    alike: float
    notes: tuple[str, ...]


@dataclass(frozen=True)
class GammaWear:
    """Wear that starts at 0 and grows by independent gains, until the unit fails.

    Parameters
    ----------
    shape, scale
        The wear gained in a time t is gamma, with shape ``shape * t`` and this scale.
    fails_at
        The wear at which the unit fails.
    fit
        The measurements, if it came from `mendp.fit_wear`.

    Raises
    ------
    InputError
        If a parameter is not a positive number, or `fails_at` is not from 0.001 to 100,000 times `scale`.

    Examples
    --------
    >>> GammaWear(shape=10, scale=0.1, fails_at=1).rate
    1.0

    References
    ----------
    Van Noortwijk (2009), A survey of the application of gamma processes in maintenance.
    """

    shape: float
    scale: float
    fails_at: float
    fit: WearFit | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("shape", "scale", "fails_at"):
            vars(self)[name] = number(name, getattr(self, name), positive=True)
        if not _FEWEST_STEPS <= self.fails_at / self.scale <= _MOST_STEPS:
            raise InputError(
                f"fails_at must be from {_FEWEST_STEPS:g} to {_MOST_STEPS:g} times scale, not"
                f" {self.fails_at / self.scale:.3g} times: check that both are in the same unit of wear"
            )

    def __str__(self) -> str:
        return f"gamma process with shape {figure(self.shape)} and scale {figure(self.scale)}"

    @property
    def rate(self) -> float:
        """The mean wear gained per unit time."""
        return self.shape * self.scale

    @property
    def longest_life(self) -> float:
        """A time that no unit outlives, but for a chance that is lost in rounding."""
        steps = self.fails_at / self.scale
        return (steps + 10 * math.sqrt(steps) + 40) / self.shape

    @property
    def fitted(self) -> dict[str, Any] | None:
        """The parameters and what they rest on, if they were fitted to measurements."""
        if self.fit is None:
            return None
        stated = {key: getattr(self, key) for key in ("shape", "scale", "rate", "fails_at")}
        found = {
            key: getattr(self.fit, key) for key in ("gains", "falls", "ties", "power", "alike", "intervals")
        }
        return {"process": "gamma", **stated, "assets": len(self.fit.paths), **found}

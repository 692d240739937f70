"""A ratio of means, with its error, and with the reason to distrust that error if there is one."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array

CONFIDENCE = 0.9999
# Cycles that are all alike still differ from an exact value by rounding.
_ROUNDING = 1e-11
# The normal approximation needs the variance to rest on at least about this many cycles.
_ENOUGH = 12
# If the most extreme lives that we draw carry this share of the spread, those beyond them matter too.
_FRINGE = 1e-3


@dataclass(frozen=True)
class Estimate:
    """A simulated `value` and its standard `error`. With a `doubt`, neither can judge anything."""

    value: float
    error: float
    doubt: str | None = None

    def margin(self, confidence: float = CONFIDENCE) -> float:
        """Half the width of the confidence interval: infinite if there is a doubt."""
        if not 0 < confidence < 1:
            raise InputError(f"confidence must lie between 0 and 1, not {confidence}")
        return math.inf if self.doubt else NormalDist().inv_cdf((1 + confidence) / 2) * self.error

    def interval(self, confidence: float = CONFIDENCE) -> tuple[float, float]:
        """The confidence interval."""
        centre = 0.0 if self.doubt else self.value
        return centre - self.margin(confidence), centre + self.margin(confidence)

    def covers(self, value: float, confidence: float = CONFIDENCE) -> bool:
        """Whether `value` lies in the interval. Never true if there is a doubt."""
        return not self.doubt and abs(value - self.value) <= self.margin(confidence)

    def __str__(self) -> str:
        if self.doubt:
            return f"cannot tell: {self.doubt}"
        digits = math.log10(abs(self.value) / self.margin()) if self.value and self.error else 0
        return f"{self.value:.{min(max(2 + int(digits), 3), 12)}g} +/- {self.margin():.2g}"


def ratio(top: Array, bottom: Array, fringe: Array) -> Estimate:
    """``sum(top) / sum(bottom)`` over cycles, with the delta method's error.

    `fringe` marks the cycles at the edge of what can be drawn.
    """
    value = float(top.sum() / bottom.sum())
    if not math.isfinite(value + bottom.sum()):
        return Estimate(math.nan, math.inf, "some cycles have no finite cost or length")
    residual = np.abs(top - value * bottom) / bottom.sum()
    largest, floor = float(residual.max()), _ROUNDING * float(np.abs(top).sum() / bottom.sum())
    squares = (residual / largest) ** 2 if largest else residual
    error = largest * math.sqrt(squares.sum())
    if bottom[fringe].sum() > _FRINGE * bottom.sum() or (
        error > floor and residual[fringe].sum() > _FRINGE * residual.sum()
    ):
        return Estimate(value, error, "it is infinite, or rests on lives too extreme to draw")
    if error > floor and squares.sum() ** 2 < _ENOUGH * (squares**2).sum():
        return Estimate(value, error, "a few rare cycles carry all of the variance")
    return Estimate(value, error + floor)

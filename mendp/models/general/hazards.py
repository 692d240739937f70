"""A life as a formula uses it: the hazard at any number, with the places of its jumps and humps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mendp.models.errors import SMALLEST
from mendp.models.formulas.pieces import Array
from mendp.models.formulas.tracing import note
from mendp.models.lives.life import Life

# A hazard has a peak where it exceeds its neighbours by more than this share, which rounding does not.
_PEAK = 1e-6


@dataclass(frozen=True, eq=False)
class HazardOf:
    """What ``name(age)`` means. No unit fails before age 0, so a life can be shifted as well as scaled."""

    life: Life

    def __call__(self, age: Any) -> Array:
        note(age, lambda plain: self.branch(plain, humps=False) + self.branch(plain, humps=True))
        age = np.asarray(age, dtype=float)
        if not (early := age < 0).any():
            return self.life.hazard(age)
        return np.where(early, 0.0, self.life.hazard(np.maximum(age, 0)))

    def branch(self, age: Array, *, humps: bool) -> Array:
        """How many jumps and kinks, or with `humps` how many peaks, the hazard has up to each age."""
        return np.searchsorted(self._peaks if humps else self._breaks, age, side="right")

    @cached_property
    def _breaks(self) -> Array:
        return np.array([0.0, *(age for age in self.life.pieces.breaks if age > SMALLEST)])

    @cached_property
    def _peaks(self) -> Array:
        knots = np.array(self.life.pieces.knots)
        hazard = self.life.hazard(knots)
        return knots[1:-1][hazard[1:-1] > (1 + _PEAK) * np.maximum(hazard[:-2], hazard[2:])]

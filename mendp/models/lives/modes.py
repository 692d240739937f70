"""Several ways to fail: a mixture of lives, or competing risks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.errors import InputError, number, shown
from mendp.models.formulas.curve import Curve, CurveLike, as_curve
from mendp.models.formulas.pieces import EPSILON, Array, Pieces, cut, flips, ladder

from .distribution import Distribution
from .hazard import Hazard
from .life import JUST_SHORT, SLOPE_STEP, Life, at_extreme_ages

MAX_MODES = 20
# Each subset of the repairable modes is an action of the MDP.
MAX_REPAIRABLE = 8
# Weights such as thirds are typed to about six digits, so their sum may miss 1 by this much.
_TYPED = 1e-6
# A user's hazard may differ by this share from a numerical slope of the cumulative hazard.
_SLOPE = 1e-5
# Far in the tail, a kind's share of a mixture is known no better than this.
_SHARE = 1e-7
# The cumulative hazards at which a user's life is tried. They are uneven, so as to miss its kinks.
_TRIED = np.array([0.0123, 0.345, 1.23, 4.56])
# The cumulative hazards of each mode that mark where it acts, and the ages that leave room to compute.
_MARKS, _USABLE = np.geomspace(1e-12, 1e3, 26), (1e-300, 1e280)
# Up to the first cumulative hazard the shares of a mixture have digits, and up to the second the greatest
# of them can be told. Neither is sought beyond this many median lives.
_RESOLVED, _RANKED, _FAR = 1e7, 1e20, 1e30


def as_life(life: Any) -> Life:
    """Accept a `Life`, a scipy.stats or lifelines model, a hazard formula or function, or a list of modes."""
    if isinstance(life, Life):
        return life if type(life).__module__.startswith("mendp.") else _verified(life)
    if isinstance(life, list | tuple):
        return Modes(tuple(life))
    if any(kind.__module__.startswith("lifelines.") for kind in type(life).__mro__):
        from .lifelines import from_lifelines

        return from_lifelines(life)
    if hasattr(life, "logpdf") and hasattr(life, "support"):
        return Distribution(life)
    if isinstance(life, str) or (callable(life) and not isinstance(life, type) and not hasattr(life, "pmf")):
        return Hazard(life)
    raise InputError(
        "life must be a family such as Weibull(3, 5), a continuous scipy.stats distribution,"
        f" a hazard formula or function, or a list of Mode, not {shown(life)}"
    )


def _verified(life: Life) -> Life:
    """A life of the user's own, whose hazard must be the slope of its cumulative hazard."""
    ages = life.age_at(_TRIED)
    ages = ages[ages < min(life.end, life.pieces.horizon) * 0.999]
    before, after = (life.cumulative_hazard(ages * (1 + side * SLOPE_STEP)) for side in (-1, 1))
    slope = (after - before) / (2 * SLOPE_STEP * ages)
    agrees = np.allclose(slope, life.hazard(ages), _SLOPE, 0)
    if not len(ages) or life.cumulative_hazard(0.0) > 0 or not agrees:
        raise InputError(
            f"{type(life).__name__}: _cumulative_hazard must rise from 0, and _hazard must be its derivative"
        )
    return life


@dataclass(frozen=True, init=False)
class Mode:
    """One way to fail. A list of modes is a life.

    Parameters
    ----------
    life : Life or anything that `Unit` takes as one
        The age at which this mode strikes.
    weight : float, optional
        With a weight on each, the modes are a mixture: a unit is of one kind, which shows only when it
        fails. The weights sum to 1. With none, the modes are competing risks.
    name : str, optional
        What results call it.
    breakdown, repair : float, str or callable, optional
        These replace the unit's own costs for this mode.

    Raises
    ------
    InputError
        If the life, the weight or a cost is not valid.

    Examples
    --------
    >>> from mendp import Exponential, Unit, Weibull
    >>> modes = [Mode(Exponential(50), name="shock", repair=1), Mode(Weibull(3, 10), name="wear")]
    >>> Unit(modes, replace=5).mode_names
    ('shock', 'wear')
    """

    life: Life
    weight: float | None
    name: str | None
    breakdown: Curve | None
    repair: Curve | None

    def __init__(
        self,
        life: Any,
        weight: float | None = None,
        name: str | None = None,
        breakdown: CurveLike | None = None,
        repair: CurveLike | None = None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be text in quotes, not {shown(name)}")
        vars(self).update(
            life=as_life(life),
            weight=None if weight is None else number("weight", weight),
            name=name,
            breakdown=None if breakdown is None else as_curve("breakdown", breakdown),
            repair=None if repair is None else as_curve("repair", repair),
        )


@dataclass(frozen=True)
class Modes(Life):
    """The life of a unit that fails in any of `modes`."""

    modes: Sequence[Mode]

    def __post_init__(self) -> None:
        if not 1 <= len(self.modes) <= MAX_MODES or not all(isinstance(mode, Mode) for mode in self.modes):
            raise InputError(f"modes must be a list of 1 to {MAX_MODES} Mode")
        weights = [mode.weight for mode in self.modes if mode.weight is not None]
        if 0 < len(weights) < len(self.modes):
            raise InputError("give every mode a weight for a mixture, or none for competing risks")
        if weights and abs(sum(weights) - 1) > _TYPED:
            raise InputError(f"the weight of all modes must sum to 1, not {sum(weights):.9g}")
        names = [mode.name for mode in self.modes if mode.name]
        if len(set(names)) < len(names):
            raise InputError("two modes have the same name: give each its own")

    @property
    def mixture(self) -> bool:
        return self.modes[0].weight is not None

    @cached_property
    def end(self) -> float:
        ends = [mode.life.end for mode in self.modes if mode.weight != 0]
        return max(ends) if self.mixture else min(ends)

    @cached_property
    def pieces(self) -> Pieces:
        own = Pieces.join(mode.life.pieces for mode in self.modes)
        marks = np.concatenate([mode.life.age_at(_MARKS) for mode in self.modes])
        marks = marks[(marks > _USABLE[0]) & (marks < _USABLE[1])]
        marks = np.unique(marks[marks < min(self.end * (1 - JUST_SHORT), own.horizon)])
        breaks = [*own.breaks, *(mode.life.end for mode in self.modes if mode.life.end < self.end)]
        own = Pieces.join([own, Pieces(breaks=tuple(breaks))])
        if not self.mixture or not len(marks):
            return Pieces.join([own, Pieces(tuple(marks.tolist()))])
        # As one kind of unit dies out, the hazard may pass to another's far more sharply than either bends.
        ages = np.union1d(ladder(marks[0], marks[-1], 2), marks)
        parts = [own]
        late = min(self._latest(_RESOLVED), self.end * (1 - JUST_SHORT), own.horizon)
        for row in range(len(self.modes)):
            parts.append(cut(partial(self._rate, row), ages, breaks=breaks, floor_of_integral=EPSILON / 2))
            if late > marks[-1]:  # so far out, a share has few digits
                parts.append(cut(partial(self._share, row), ladder(marks[-1], late, 2), floor=_SHARE))
        if late < min(self._latest(_RANKED), self.end / 2):  # a later change of kind cannot be followed
            ages = ladder(late, self._latest(_RANKED), 2)
            changes = flips(lambda age: self._shares(age).argmax(axis=0), ages)
            parts.append(Pieces(horizon=0.99 * float(changes.min(initial=math.inf))))
        return Pieces.join(parts)

    def _latest(self, level: float) -> float:
        lives = [mode.life for mode in self.modes if mode.life.scale_of_age < math.inf]
        return min(max(float(life.age_at(level)) for life in lives), _FAR * lives[0].scale_of_age)

    def _rate(self, row: int, age: Array) -> Array:
        return self.hazards(age)[row]

    def _share(self, row: int, age: Array) -> Array:
        return self._shares(age)[row]

    def _shares(self, age: ArrayLike) -> Array:
        """Of the units of a mixture that reach this age, the share of each kind."""
        logs = self._log_weights(age) - self._levels(age)
        shares = np.exp(logs - logs.max(axis=0))
        return shares / shares.sum(axis=0)

    @at_extreme_ages
    def hazards(self, age: ArrayLike) -> Array:
        """The rate of failures of each mode, along a new first axis."""
        rates = np.array([mode.life.hazard(age) for mode in self.modes])
        if not self.mixture:
            return rates
        shares = self._shares(age)
        return np.where(shares == 0, 0.0, rates * shares)

    def _hazard(self, age: Array) -> Array:
        return self.hazards(age).sum(axis=0)

    def _cumulative_hazard(self, age: Array) -> Array:
        levels = self._levels(age)
        if not self.mixture:
            return levels.sum(axis=0)
        logs = self._log_weights(age)
        failed = (np.exp(logs) * -np.expm1(-levels)).sum(axis=0)
        return np.where(failed < 0.5, -np.log1p(-failed), -np.logaddexp.reduce(logs - levels, axis=0))

    def _levels(self, age: ArrayLike) -> Array:
        """Each mode's cumulative hazard. One that can no longer be computed has died out."""
        levels = np.array([mode.life.cumulative_hazard(age) for mode in self.modes])
        return np.where(np.isnan(levels) & ~np.isnan(levels).all(axis=0), math.inf, levels)

    def _log_weights(self, age: ArrayLike) -> Array:
        weights = np.array([mode.weight for mode in self.modes], dtype=float)
        return np.log(weights / weights.sum()).reshape(-1, *[1] * np.ndim(age))

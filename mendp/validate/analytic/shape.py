"""Whether a function of age rises or falls, judged at every age that can be computed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...models import Unit
from ...models.families import Family
from ...models.pieces import Array
from .mesh import Mesh
from .renewal import limit_of

# Hazards keep about twelve digits. A smaller change than this is neither a rise nor a fall.
_FLAT = 1e-10


@dataclass(frozen=True)
class Trend:
    """`limit` is the value at infinite age, or NaN if there is none. `pauses`: it is flat, and then moves."""

    rises: bool
    falls: bool
    pauses: bool
    limit: float

    @property
    def rising(self) -> bool:
        """It never falls, and is not constant."""
        return self.rises and not self.falls


@np.errstate(all="ignore")
def trend(unit: Unit, function: Callable[[Array], Array] | None = None, *, since: float = 0.0) -> Trend:
    """How `function`, by default the hazard, moves from the age `since` on."""
    life, function = unit.life, function or unit.life.hazard
    if isinstance(life, Family) and not unit.curves:  # smooth, with one turn at most
        near = np.arange(-8, 8, 1 / 32)
        ages = np.exp(np.concatenate([np.arange(-340, -8, 0.5), near, np.arange(8, 340, 0.5)]))
        ages = np.union1d(life.scale_of_age * ages, life.age_at(np.exp(near)))
    else:
        ages = Mesh.of(unit if unit.purchase_age[0] <= since else Unit(life, 1)).scan
    ages = np.append(since, ages[ages > since]) if since else ages[ages > 0]
    values = function(ages)
    known = np.logical_and.accumulate(np.abs(values) < 1e200) | (ages < life.scale_of_age)
    ages, values = ages[known & np.isfinite(values)], values[known & np.isfinite(values)]
    slack = _FLAT * np.abs(values) + 1e-290
    # Below this, a hazard written as a difference is rounding noise, and no failure comes of it.
    slack += (
        1e-15 * np.abs(values[np.abs(np.log(ages / life.scale_of_age)).argmin()]) * (ages < life.scale_of_age)
    )
    rises = values - np.minimum.accumulate(values) > slack
    falls = np.maximum.accumulate(values) - values > slack
    wide = np.diff(ages) > 1e-3 * ages[1:]
    still = (np.diff(values) == 0) & wide & (ages[:-1] > 1e-3 * life.scale_of_age) & (values[1:] != 0)
    moves_later = np.abs(values[-1] - values[1:]) > slack[1:]
    if life.end < math.inf and ages[-1] > life.end * (1 - 1e-6):
        last = life.end * (1 - np.geomspace(1e-5, 1e-11, 4))
    else:
        last = ages[-1] * max(ages[-1] / life.scale_of_age, 16) ** (np.arange(-3, 1) / 8)
    return Trend(
        bool(rises.any()), bool(falls.any()), bool((still & moves_later).any()), limit_of(function(last))
    )

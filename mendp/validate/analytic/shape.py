"""Whether a hazard rises or falls, judged at every age that can be computed."""

import math
from typing import NamedTuple

import numpy as np

from mendp.models import Life, Unit
from mendp.models.formulas.pieces import EPSILON, Array
from mendp.models.lives.families import Family
from mendp.models.lives.modes import Modes

from .mesh import Mesh
from .renewal import far_ages, limit_of

# Hazards keep about twelve digits. A smaller change than this is neither a rise nor a fall.
_FLAT = 1e-10
_CANCELLED = 1e-15  # What is left of a typical hazard where the terms of its formula cancel.
_SMALLEST, _LARGEST = 1e-290, 1e200  # Hazards beyond these are about to underflow or to overflow.
_NEAR = np.arange(-8, 8, 1 / 32)
_POWERS = np.concatenate([np.arange(-340, -8, 0.5), _NEAR, np.arange(8, 340, 0.5)])


class Trend(NamedTuple):
    """Whether a function rises anywhere and falls anywhere, and its `limit`, which is NaN if it has none."""

    rises: bool
    falls: bool
    limit: float


@np.errstate(over="ignore", invalid="ignore")  # the hazard is followed until it overflows
def trend(life: Life, since: float = 0.0, weights: Array | None = None) -> Trend:
    """How the hazard moves from the age `since` on. With `weights`, each mode's hazard counts so much."""

    def hazard(ages: Array) -> Array:
        if weights is None:
            return life.hazard(ages)
        return weights @ (life.hazards(ages) if isinstance(life, Modes) else life.hazard(ages)[None])

    if (scale := life.scale_of_age) == math.inf:
        return Trend(False, False, 0.0)
    if isinstance(life, Family):  # smooth, with one turn at most
        ages = np.union1d(scale * np.exp(_POWERS), life.age_at(np.exp(_NEAR[::4])))
    else:
        ages = Mesh(Unit(life, 1)).scan
    ages = np.append(since, ages[ages > since]) if since else ages[ages > 0]
    values = hazard(ages)
    known = np.isfinite(values) & (np.abs(values) < _LARGEST)
    ages, values = ages[known], values[known]
    if len(ages) < 2:
        return Trend(False, False, math.nan)
    # A hazard that is written as a difference is rounding noise where it is tiny, and a mixture's shares
    # are differences of cumulative hazards.
    usual = abs(values[np.abs(np.log(ages / scale)).argmin()])
    slack = _FLAT * np.abs(values) + _CANCELLED * usual * (ages < scale) + _SMALLEST
    if isinstance(life, Modes) and life.mixture:
        slack += 8 * EPSILON * ages * life.hazard(ages) * np.abs(values)
    return Trend(
        bool(np.any(values - slack > np.minimum.accumulate(values + slack))),
        bool(np.any(values + slack < np.maximum.accumulate(values - slack))),
        limit_of(hazard(far_ages(life, scale, ages[-1]))),
    )

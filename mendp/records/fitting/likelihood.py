"""The one likelihood of all records, in coordinates that do not depend on the unit of time.

A record is at risk from one age to another, and perhaps fails there. With H the sum of the modes'
cumulative hazards, its term of the log likelihood is

    H(entry) - H(after) + log h(time)                        a failure at a known age, h being its mode's,
    H(entry) - H(after) + log P(it fails by time | after)    a failure between two inspections,
    H(entry) - H(time)                                       a survivor.

In a history these are virtual ages. Covariates divide the ages of a record by a factor.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import combinations

import numpy as np

from mendp.models import Exponential, Gompertz, InputError, Lognormal
from mendp.models.formulas.pieces import Array
from mendp.models.lives.families import FAMILIES, Family
from mendp.models.lives.fitted import Candidate, joined
from mendp.models.lives.life import at_extreme_ages
from mendp.models.lives.records import Records

# The logarithm of the greatest steepness, and minus that of the least. A steeper life has no digits left.
_STEEPEST = 25.0
# Five-point differences at this step err by about 1e-12, from truncation and from rounding alike.
_STEP = 1e-3
# The tanh-sinh rule on (0, 1), which suits a hazard that is a power of age near 0.
_LADDER = np.arange(-15, 16) / 5
_NODES = 1 / (1 + np.exp(-math.pi * np.sinh(_LADDER)))
_WEIGHTS = math.pi * np.cosh(_LADDER) * _NODES * (1 - _NODES) / 5


class Likelihood:
    """The log likelihood of the records, as a function of a point.

    For each mode, a point has the logarithm of the cumulative hazard at a typical age of failure, that of
    the family's steepness (but for the exponential), and the effects of the standardised covariates. The
    first two are nearly uncorrelated, however heavy the censoring. Under Kijima repair its last coordinate
    is an angle whose squared sine is the share, so that a maximum at 0 or 1 is like any other.

    Parameters
    ----------
    families
        The family of each mode to be fitted. A failure of another mode counts as a survivor.
    repairs
        The kind of repair, or None if the records are no histories.
    share, sample
        For a rough first fit: hold the share, and take about this many records, without their covariates.
    """

    def __init__(
        self,
        records: Records,
        families: Mapping[str, str],
        repairs: str | None,
        share: float | None = None,
        sample: int | None = None,
    ) -> None:
        self.records, self.families, self.repairs = records, dict(families), repairs
        self._kijima = (repairs or "").startswith("kijima")
        ageing = any(family != "exponential" for family in families.values())
        self.fits_share = self._kijima and ageing and share is None
        cause = np.select(
            [records.failed & (records.mode == mode) for mode in families], range(len(families)), -1
        )
        terms = {} if sample else records.terms(records.covariates)
        start, end = records.ages(repairs, 1.0 if share is None else share)
        rows = np.column_stack([start, end if repairs else records.after, end, cause, *terms.values()])
        self._count = records.count
        if not self.fits_share:
            rows, self._count = _merged(*_thinned(rows, records.count, sample))
        self._start, self._after, self._end, cause = np.ascontiguousarray(rows[:, :4].T)
        self._failed = [np.flatnonzero(cause == place) for place in range(len(families))]
        self._between = [rows[self._after[rows] < self._end[rows]] for rows in self._failed]
        self._exact = [rows[self._after[rows] == self._end[rows]] for rows in self._failed]
        self.coupled = len(families) > 1 and any(map(len, self._between))

        mean, spread = rows[:, 4:].mean(axis=0), rows[:, 4:].std(axis=0)
        self._design, self._spreads = (rows[:, 4:] - mean) / spread, dict(zip(terms, spread, strict=True))
        self._planned = (np.array([records.terms(records.plan_for)[term] for term in terms]) - mean) / spread
        self._own, self._effects, size = [], [], 0
        for family in families.values():
            self._own.append(slice(size, size := size + (1 if family == "exponential" else 2)))
            self._effects.append(slice(size, size := size + len(terms)))
        self.dimension = size + self.fits_share
        self._fixed_typical, self._at_share = self._typical(self._end), lru_cache(5)(self._virtual_ages)

    def __call__(self, point: Array) -> float:
        """The log likelihood in the records' unit of time. It is minus infinity outside the family."""
        terms = self._terms(point, np.zeros(len(self.families)))
        return float(self._count @ terms) if np.isfinite(terms).all() else -math.inf

    def size(self, point: Array) -> float:
        """The size of the terms of the log likelihood, and so of its rounding."""
        late, failures = self._count[self._start > 0].sum(), min(self._count[f].sum() for f in self._failed)
        return failures + late * min(math.exp(point[own.start]) for own in self._own)

    def candidate(self, point: Array, value: float = math.nan) -> Candidate:
        """The life at a point, for the covariates that are planned for. `value` is its log likelihood."""
        lives, effects = {}, {}
        for place, (mode, family) in enumerate(self.families.items()):
            slopes = point[self._effects[place]]
            typical = self._ages(point)[3][place] * math.exp(slopes @ self._planned)
            lives[mode] = _life(family, typical, *point[self._own[place]].tolist())
            if self._spreads:
                effects[mode] = {
                    t: float(b / s) for (t, s), b in zip(self._spreads.items(), slopes, strict=True)
                }
        share = math.sin(point[-1]) ** 2 if self.fits_share else None
        return Candidate(joined(lives), value, share, effects, tuple(point.tolist()))

    @at_extreme_ages
    def derivatives(self, point: Array, second: bool = True) -> tuple[Array, Array]:
        """The gradient, and the observed information: minus the Hessian.

        All of a mode's covariates act on a record through one factor, so we difference each record's term
        in that factor and apply the chain rule. The work then does not grow with the number of covariates,
        as that of `scipy.differentiate.hessian` would with its square.
        """
        modes, ones = len(self.families), np.ones((len(self._count), 1))
        # A move: its place among the coordinates and the factors, the coordinates that it stands for, how
        # they act on each record, and its mode.
        moves = [
            (i, slice(i, i + 1), ones, m)
            for m, own in enumerate(self._own)
            for i in range(own.start, own.stop)
        ]
        moves += [(len(point) + m, self._effects[m], self._design, m) for m in range(modes) if self._spreads]
        moves += [(len(point) - 1, slice(-1, None), ones, -1)] * self.fits_share
        steps, origin = _STEP * np.eye(len(point) + modes), np.append(point, np.zeros(modes))

        def at(step: Array | float) -> Array:
            moved = origin + step
            return self._count * self._terms(moved[: len(point)], moved[len(point) :])

        gradient, hessian, here = np.zeros(len(point)), np.zeros((len(point), len(point))), at(0.0)
        for i, own, design, _ in moves:
            far_left, left, right, far_right = (at(k * steps[i]) - here for k in (-2, -1, 1, 2))
            gradient[own] = (8 * (right - left) - (far_right - far_left)) @ design / (12 * _STEP)
            hessian[own, own] = design.T * (16 * (right + left) - (far_right + far_left)) @ design / 12
        for (i, one, left, mode), (j, other, right, other_mode) in combinations(moves * second, 2):
            if self.coupled or other_mode in (mode, -1):
                mixed = sum(a * b * at(a * steps[i] + b * steps[j]) for a in (-1, 1) for b in (-1, 1)) / 4
                hessian[one, other] = left.T * mixed @ right
                hessian[other, one] = hessian[one, other].T
        return gradient, -hessian / _STEP**2

    def _typical(self, end: Array) -> list[float]:
        """Each mode's typical age of failure. A virtual age may be 0, which has no logarithm."""
        if self._kijima:
            return [np.average(end[rows], weights=self._count[rows]) for rows in self._failed]
        return [math.exp(np.average(np.log(end[rows]), weights=self._count[rows])) for rows in self._failed]

    def _ages(self, point: Array) -> tuple[Array, Array, Array, list[float]]:
        if not self.fits_share:
            return self._start, self._after, self._end, self._fixed_typical
        return self._at_share(math.sin(point[-1]) ** 2)

    def _virtual_ages(self, share: float) -> tuple[Array, Array, Array, list[float]]:
        start, end = self.records.ages(self.repairs, share)
        return start, end, end, self._typical(end)

    @at_extreme_ages
    def _terms(self, point: Array, shifts: Array) -> Array:
        """Each record's term, with `shifts` added to the logarithm of each mode's scale."""
        start, after, end, typical = self._ages(point)
        total, late, lives, scales = np.zeros(len(end)), np.flatnonzero(start), [], []
        for place, family in enumerate(self.families.values()):
            try:
                life = _life(family, 1.0, *point[self._own[place]].tolist())
            except (InputError, ArithmeticError):
                return total - math.inf
            scale = typical[place] * np.exp(self._design @ point[self._effects[place]] + shifts[place])
            total -= life.cumulative_hazard(after / scale)
            if len(late):
                total[late] += life.cumulative_hazard(start[late] / scale[late])
            rows = self._exact[place]
            total[rows] += np.log(life.hazard(end[rows] / scale[rows]) / scale[rows])
            lives.append(life)
            scales.append(scale)
        for place, rows in enumerate(self._between):
            if len(rows):
                parts = [(life, scale[rows, None]) for life, scale in zip(lives, scales, strict=True)]
                total[rows] += _log_chance(parts.pop(place), parts, after[rows, None], end[rows, None])
        return total


def _log_chance(
    mode: tuple[Family, Array], others: list[tuple[Family, Array]], after: Array, by: Array
) -> Array:
    """The logarithm of the chance that a unit which worked at `after` fails by `by`, and of this mode.

    The other modes' survival is averaged over the age at which this one strikes.
    """
    life, scale = mode
    level = life.cumulative_hazard(after / scale)
    chance = -np.expm1(level - life.cumulative_hazard(by / scale))
    if not others:
        return np.log(chance[:, 0])
    ages = scale * life.age_at(level - np.log1p(-chance * _NODES))
    rivals = sum(each.cumulative_hazard(ages / s) - each.cumulative_hazard(after / s) for each, s in others)
    return np.log((chance * np.exp(-rivals)) @ _WEIGHTS)


@lru_cache(maxsize=256)  # differences and starts ask for the same lives again and again
def _life(family: str, typical: float, log_level: float, log_steepness: float = 0.0) -> Family:
    """The life of this family and steepness that has this cumulative hazard at the age `typical`."""
    level = math.exp(log_level)
    if family == "exponential":
        return Exponential(typical / level)
    if not abs(log_steepness) < _STEEPEST:
        raise ArithmeticError
    steepness = math.exp(log_steepness)
    if family == "gompertz":
        return Gompertz(level / math.expm1(steepness), steepness / typical)
    age = float(_standard(family, steepness).age_at(level))
    if family == "lognormal":
        return Lognormal(math.log(typical) - float(np.log(age)), 1 / steepness)
    make: Callable[..., Family] = FAMILIES[family]
    return make(steepness, typical / age)


@lru_cache(maxsize=64)
def _standard(family: str, steepness: float) -> Family:
    """The life of this family and steepness whose scale is 1."""
    make: Callable[..., Family] = FAMILIES[family]
    return make(0.0, 1 / steepness) if family == "lognormal" else make(steepness, 1.0)


def _thinned(rows: Array, count: Array, sample: int | None) -> tuple[Array, Array]:
    """An even sample of the failures and one of the survivors, each with its whole count."""
    count = count.copy()
    for part in (rows[:, 3] >= 0, rows[:, 3] < 0):
        if sample and part.sum() > sample and (whole := count[part].sum()):
            reached = np.floor(np.cumsum(count[part]) * sample / whole)
            count[part] = np.diff(reached, prepend=0) * whole / sample
    return rows[count > 0], count[count > 0]


def _merged(rows: Array, count: Array) -> tuple[Array, Array]:
    """Equal rows as one."""
    order = np.lexsort(rows.T)
    firsts = np.flatnonzero(np.append(True, np.diff(rows[order], axis=0).any(axis=1)))
    return rows[order[firsts]], np.add.reduceat(count[order], firsts)

"""The cells on which the bound is built. Any ages give a valid bound; good ones give a close one."""

import math

import numpy as np

from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import Array, ladder
from mendp.models.tolerances import COINCIDENT, NOISE

# Cumulative hazards at which cells start: from where no failure counts, until no unit is left.
_LEVELS = np.hstack([np.geomspace(1e-22, 1e-3, 32)[:-1], np.geomspace(1e-3, 2, 16), np.arange(3, 40, 1.5)])
_LATE_LEVELS = np.append(45 * 1.6 ** np.arange(291), np.logspace(62, 150, 89))
_CLOSER = 3.0 ** -np.arange(1, 15)
# Of a cost that goes up in steps without end, every step is an age, but the cells are graded towards so many.
_GRADED_BREAKS = 20
# Discounting for this many times one over the rate leaves nothing of any cost that can be computed.
_DISCOUNTED_AWAY = 750
_EARLIEST, _LATEST = 1e-280, 1e280  # Ages that leave room for a product on either side.
_BEFORE_CHANGE = 1e-6  # The cells start by this share of the first age of change.


def first_ages(unit: Unit, policy: Policy) -> Array:
    """From the youngest unit on offer to a very great age, graded towards each age of change."""
    life, pieces, scale = unit.life, unit.pieces, unit.longest_scale
    youngest, oldest = unit.purchase_age
    switches = [policy.buy_at, *policy.good_switches, *policy.failed_switches]
    special = [*switches, *pieces.breaks[:_GRADED_BREAKS], youngest, oldest]
    marks = np.unique([age for age in special if youngest <= age < life.end and age > 0])

    far = min(float(life.age_at(1e16)), max(scale * 1e30, float(life.age_at(200.0))))
    if policy.form == "repair-forever" and not unit.discount_rate:  # its cost is a limit, and may be slow
        far = min(float(life.age_at(1e100)), scale * 1e100)
    if unit.discount_rate and unit.repairable:  # a unit may be repaired until its future counts for nothing
        far = max(far, min(policy.buy_at + _DISCOUNTED_AWAY / unit.discount_rate, float(life.age_at(1e150))))
    far = max(far, min(8 * marks.max(initial=0), float(life.age_at(1e60))))
    last = min(far, _LATEST, pieces.horizon, life.end * (1 - COINCIDENT))
    first = min(float(life.age_at(_LEVELS[0])), unit.earliest_change / 10)
    first = max(min(first, marks.min(initial=math.inf) * _BEFORE_CHANGE), _EARLIEST)

    bought = life.cumulative_hazard([[policy.buy_at]] if policy.buy_at else np.zeros((0, 1)))
    levels = np.concatenate([_LEVELS, _LATE_LEVELS, (bought + _LEVELS[31:]).ravel()])
    parts = [ladder(first, last, 1), life.age_at(levels), np.array([*pieces.knots, *pieces.breaks]), marks]
    parts += [ladder(age * 1e-4, age * 1e4, 2) for age in {scale, unit.scale_of_age}]
    parts += [np.outer(marks, 1 + side * _CLOSER).ravel() for side in (-1, 1)]
    if unit.discount_rate:
        parts.append(policy.buy_at + _LEVELS[40:] / unit.discount_rate)
    if youngest < oldest:
        parts.append(np.linspace(youngest, oldest, 41))
    if life.end < math.inf:
        parts.append(life.end * (1 - 0.6 ** np.arange(1, 60)))
    ages = np.concatenate(parts)
    return np.union1d(youngest, ages[(ages > youngest) & (ages >= first) & (ages <= last)])


def split(ages: Array, cells: Array) -> Array:
    """`ages` with each of `cells` in four. The cell at age 0 is cut by octaves."""
    low, high = ages[cells], ages[cells + 1]
    more = np.linspace(low, high, 5)[1:-1, high - low > NOISE * high].ravel()
    early = high[(low == 0) & (high > _EARLIEST), None] * 0.5 ** np.arange(1, 40)
    return np.union1d(ages, np.concatenate([more, early.ravel()]))

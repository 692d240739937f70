"""When a cycle ends: at the first failure that is not repaired, or at the planned replacement.

Failures are a Poisson process in the cumulative hazard, and those that the policy repairs are independent
of those that it does not. So the end can be drawn first, however many repairs come before it.
"""

import math
from typing import NamedTuple

import numpy as np

from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import VAST

# Importance sampling. Half of the cycles are drawn as they occur. In the others, the logarithm of one
# exponential variable is uniform on one of these ranges, and the cycle is weighted to make up for it.
# A failure that happens once in 1e20 cycles is then seen, and a heavy tail has a finite variance.
_RANGES = np.log([[1e-60, 1e-12], [1e-12, 1.0], [1.0, 200.0]])
_FRINGE = (1e-50, 150.0)  # A variable outside this range is at the edge of what is drawn.
_RAREST = 1e-45  # A range of its own for rarer failures would reach into that edge.
_NO_HAZARD, _NO_SHARE = 1e-305, 1e-200  # A hazard and a share of the failures that stand for 0.
_MAX_REJECTIONS = 300
_VERY_LATE = (1e150, 1e250)


class CannotDraw(Exception):
    """The policy cannot be simulated, for the reason given."""


def exponentials(rng: np.random.Generator, columns: int, count: int, rare: float) -> tuple[Array, ...]:
    """Standard exponential variables by (column, cycle), each cycle's weight, and whether it is extreme.

    Only a variable below `rare` makes a failure that counts, so that range is drawn often too.
    """
    ranges = np.vstack([_RANGES, np.log([[rare / 30, rare]] * 4)]) if _RAREST < rare < 0.1 else _RANGES
    draws = rng.standard_exponential((columns, count))
    tilted = np.flatnonzero(rng.random(count) < 0.5)
    low, high = ranges[rng.integers(len(ranges), size=len(tilted))].T
    draws[rng.integers(columns, size=len(tilted)), tilted] = np.exp(rng.uniform(low, high))
    logs = np.log(draws)
    density = sum(((logs >= low) & (logs < high)) / (high - low) for low, high in ranges) / len(ranges)
    weight = 2 / (1 + (density * np.exp(draws - logs)).mean(axis=0))
    return draws, weight, np.logical_or.reduce((draws < _FRINGE[0]) | (draws > _FRINGE[1]))


def replaced(unit: Unit, policy: Policy, age: Array) -> Array:
    """Whether a failure is replaced, by (mode, age)."""
    return np.array([policy.replaces_failed(age, m) | (cost is None) for m, cost in enumerate(unit.repairs)])


def shares(unit: Unit, age: Array) -> Array:
    """The chance that a failure is of each mode, by (mode, age)."""
    if len(unit.repairs) == 1:
        return np.ones((1, *age.shape))
    hazards = np.nan_to_num(unit.hazards(age), posinf=VAST) + _NO_HAZARD
    return hazards / hazards.sum(axis=0)


def band_edges(policy: Policy, start: float, stop: float) -> Array:
    """The ages from `start` to `stop` between which each mode has one action."""
    return np.array([start, *(age for age in policy.failed_switches if start < age < stop), stop])


class Endings(NamedTuple):
    """Between `ages`, at most the share `ceiling` of the failures ends the cycle. The rest are thinned."""

    unit: Unit
    policy: Policy
    ages: Array
    ceiling: Array

    @staticmethod
    def of(unit: Unit, policy: Policy) -> "Endings":
        ages = band_edges(policy, policy.buy_at, policy.replace_at)
        action = replaced(unit, policy, ages[:-1])
        if np.all(action.all(axis=0) == action.any(axis=0)):
            return Endings(unit, policy, ages, 1.0 * action[0])
        knots = np.array(unit.life.pieces.knots)
        knots = np.linspace(knots[:-1], knots[1:], 4, endpoint=False).ravel()
        ages = np.union1d(ages, knots[(knots > ages[0]) & (knots < ages[-1])])
        action = replaced(unit, policy, ages[:-1])
        probes = np.linspace(ages[:-1], np.where(np.isinf(ages[1:]), ages[:-1], ages[1:]), 7)
        seen = (shares(unit, probes) * action[:, None]).sum(axis=0).max(axis=0)
        return Endings(unit, policy, ages, np.where(seen < _NO_SHARE, 0, np.minimum(1.5 * seen, 1)))

    def exposure(self, until: float = math.inf) -> tuple[Array, Array]:
        """The cumulative hazard at `ages`, and the mean number of failures under the ceiling by then."""
        levels = self.unit.life.cumulative_hazard(np.minimum(self.ages, until))
        levels = np.nan_to_num(levels, nan=math.inf, posinf=math.inf)
        steps = np.where(self.ceiling > 0, self.ceiling * np.maximum(np.diff(levels), 0), 0)
        return levels, np.append(0, np.cumsum(np.nan_to_num(steps, posinf=math.inf)))

    def may_never_come(self) -> bool:
        """Whether the failures that end a cycle die out, so that a unit has some chance to outlive them."""
        late, later = (self.exposure(age)[1][-1] for age in _VERY_LATE)
        return bool(late == later < math.inf)

    def draw(self, rng: np.random.Generator, first: Array) -> Array:
        """The age of the failure that ends each cycle, or infinity, from a standard exponential each."""
        life, ages, (levels, passed) = self.unit.life, self.ages, self.exposure()
        result, todo, reach = np.full(len(first), math.inf), np.arange(len(first)), first
        for _ in range(_MAX_REJECTIONS):
            todo, reach = todo[reach < passed[-1]], reach[reach < passed[-1]]
            if not len(todo):
                return result
            band = np.searchsorted(passed, reach, side="right") - 1
            age = life.age_at(levels[band] + (reach - passed[band]) / self.ceiling[band])
            latest = np.where(np.isinf(age), ages[band + 1], np.nextafter(ages[band + 1], 0))
            age = np.clip(age, ages[band], latest)
            action = replaced(self.unit, self.policy, age)
            ends = action.all(axis=0) | np.isinf(age)
            if not ends.all():
                share = (shares(self.unit, age) * action).sum(axis=0)
                ends |= rng.random(len(age)) * self.ceiling[band] < share
            result[todo[ends]] = age[ends]
            todo, reach = todo[~ends], reach[~ends] + rng.standard_exponential(np.count_nonzero(~ends))
        raise CannotDraw("the modes' shares of the failures change too abruptly to draw")

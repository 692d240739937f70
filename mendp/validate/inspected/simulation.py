"""Follow a policy through the lives of many units, in continuous time and wear."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mendp.models.errors import InputError, shown
from mendp.models.formulas.pieces import Array
from mendp.models.inspected import GammaWear, Grades, InspectedUnit, InspectionPolicy, Plan
from mendp.validate.estimate import Estimate, ratio

_CYCLES, _PILOT, _MAX_CYCLES = 200_000, 200, 10_000_000
# Limits on the visits to one unit, and on those to all units when the user has not asked for more.
_MAX_VISITS, _ALL_VISITS = 5000, 5_000_000
# A failure is timed to this many halvings of its wait.
_HALVINGS = 24
# After this many times 1 / discount_rate, nothing that happens counts.
_FORGOTTEN = 40.0


@dataclass(frozen=True)
class Simulation:
    """Estimates from so many `cycles`: the `cost`, and the mean number of `inspections` of a unit."""

    cycles: int
    cost: Estimate
    inspections: Estimate


def simulate(
    unit: InspectedUnit, policy: InspectionPolicy | Plan, *, cycles: int | None = None, seed: int = 0
) -> Simulation:
    """Estimate what a policy costs, by the renewal-reward theorem.

    Parameters
    ----------
    unit, policy
        The problem, and any policy for it.
    cycles
        The number of units, each followed from its installation to the next. If None, up to 200,000.
    seed
        For the random numbers.

    Returns
    -------
    Simulation
        An estimate has a `doubt` if it cannot be trusted, as when a unit is visited thousands of times.

    Raises
    ------
    InputError
        If `cycles` is not a whole number from 2 to ten million.

    Examples
    --------
    >>> from mendp.models.inspected import Decision, Schedule
    >>> unit = InspectedUnit(GammaWear(10, 0.1, 1), inspect=0.2, replace=5, replace_failed=25)
    >>> bands = {0: Decision(0.18), 0.6: Decision(0, replace=True)}
    >>> simulate(unit, InspectionPolicy((Schedule.of_bands(bands),)), cycles=20_000).cost.covers(9.117)
    True
    """
    random = np.random.default_rng(seed)
    if cycles is None:
        *_, visits = _cycles(unit, policy, _PILOT, random)
        cycles = _PILOT if np.isinf(visits).any() else int(min(_CYCLES, _ALL_VISITS / (visits.mean() + 1)))
    if not isinstance(cycles, int | np.integer) or not 2 <= cycles <= _MAX_CYCLES:
        raise InputError(f"cycles must be a whole number from 2 to {_MAX_CYCLES:,}, not {shown(cycles)}")
    cost, length, visits = _cycles(unit, policy, cycles, random)
    if np.isinf(visits).any() or np.isinf(length).any():
        doubt = f"some units are visited over {_MAX_VISITS:,} times, or never replaced"
        return Simulation(cycles, *[Estimate(math.nan, math.inf, doubt)] * 2)
    none = np.zeros(cycles, bool)
    return Simulation(
        cycles, ratio(cost, length * (unit.discount_rate or 1), none), ratio(visits, 1.0 * ~none, none)
    )


def _cycles(
    unit: InspectedUnit, policy: InspectionPolicy | Plan, count: int, random: Generator
) -> tuple[Array, Array, Array]:
    """Each unit's discounted cost and length, and its inspections, which are infinite if it was given up."""
    rate, condition = unit.discount_rate, unit.condition
    end_of_time = _FORGOTTEN / rate if rate else math.inf
    process = _Wear(condition, count) if isinstance(condition, GammaWear) else _Grades(condition, count)
    cost, age, inspections, memory = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count, int)

    def length(time: Array) -> Array:
        return -np.expm1(-rate * time) / rate if rate else time

    live = np.arange(count)
    for _ in range(_MAX_VISITS):
        start = age[live]
        wait, replace = policy.decide(memory[live], process.position(live, start))
        wait = np.minimum(wait, end_of_time - start)
        fails_after = process.advance(live, start, wait, random)
        failed = fails_after < math.inf
        age[live] = stop = start + (wait if unit.hidden else np.minimum(wait, fails_after))
        if np.isinf(stop).any():
            return cost, age, inspections
        inspected = ~replace & (unit.hidden | ~failed)
        paid = inspected * unit.inspect + np.where(failed, unit.replace_failed, replace * unit.replace)
        down = length(stop) - length(np.minimum(start + fails_after, stop))
        cost[live] += paid * np.exp(-rate * stop) + unit.downtime * down
        inspections[live] += inspected
        live = live[~failed & ~replace & (stop < end_of_time * (1 - np.finfo(float).resolution))]
        if not len(live):
            break
        memory[live] = policy.remember(memory[live], process.read(live, unit.readings, random))
    inspections[live] = math.inf
    return cost, length(age), inspections


class _Wear:
    """The true wear of many units."""

    def __init__(self, process: GammaWear, count: int) -> None:
        self.process, self.wear = process, np.zeros(count)

    def position(self, units: Array, age: Array) -> Array:
        return self.wear[units]

    def read(self, units: Array, readings: None, random: Generator) -> Array:
        return np.zeros(len(units), int)

    def advance(self, units: Array, age: Array, wait: Array, random: Generator) -> Array:
        """Let the wait pass. Gives the time to each failure, which is infinite if there is none."""
        shape, scale, limit = self.process.shape, self.process.scale, self.process.fails_at
        span = np.minimum(wait, self.process.longest_life)
        low = self.wear[units]
        self.wear[units] = high = low + random.gamma(shape * span, scale)
        failed = high >= limit
        low, high, span, start = low[failed], high[failed], span[failed], np.zeros(failed.sum())
        # The share of a gamma process's gain that falls in the first half of a span is beta.
        for _ in range(_HALVINGS):
            span = span / 2
            middle = low + (high - low) * random.beta(shape * span, shape * span)
            works = middle < limit
            low, high, start = (
                np.where(works, middle, low),
                np.where(works, high, middle),
                start + works * span,
            )
        times = np.full(len(units), math.inf)
        times[failed] = start + span / 2
        return times


class _Grades:
    """The true grades of many units."""

    def __init__(self, process: Grades, count: int) -> None:
        self.rates, self.lives, self.grade = np.array(process.rates), process.hazard, np.zeros(count, int)

    def position(self, units: Array, age: Array) -> Array:
        return age

    def read(self, units: Array, readings: Array | None, random: Generator) -> Array:
        return self.grade[units] if readings is None else _draw(np.array(readings)[self.grade[units]], random)

    def advance(self, units: Array, age: Array, wait: Array, random: Generator) -> Array:
        """Let the wait pass, one move at a time. Gives the time to each failure, as for wear."""
        now, stop, fails_at = age.copy(), age + wait, np.full(len(units), math.inf)
        moving = np.flatnonzero(wait > 0)
        while len(moving):
            grade = self.grade[units[moving]]
            with np.errstate(divide="ignore"):
                move = now[moving] + random.exponential(size=len(moving)) / self.rates[grade].sum(axis=1)
            for place, life in enumerate(self.lives):
                here = moving[grade == place]
                level = life.cumulative_hazard(now[here]) + random.exponential(size=len(here))
                until = np.minimum(move[grade == place], stop[here])
                fails = ~(life.cumulative_hazard(until) <= level)
                fails_at[here[fails]] = life.age_at(level[fails])
            now[moving] = move
            moving = moving[(move < stop[moving]) & np.isinf(fails_at[moving])]
            self.grade[units[moving]] = _draw(self.rates[self.grade[units[moving]]], random)
        return np.where(fails_at <= stop, fails_at - age, math.inf)


def _draw(weights: Array, random: Generator) -> Array:
    """A column for each row, in proportion to its weights."""
    totals = weights.cumsum(axis=1)
    return (totals[:, :-1] <= random.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)

"""Expected spending, failures and replacements in each coming period, from the renewal equation.

A unit's future is the rest of its present cycle, and then cycles that start at installation. Planned
replacements that follow one another without a failure fall on exact dates, and are counted there.
All other cycles start at times that have a density, which is solved for on a lattice of times. The
lattice is halved until the answer stands still.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from mendp.discretize.renewal import convolve, solve_renewal
from mendp.display import Block, Shown, Table, figure
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Policy, Unit
from mendp.models.errors import number, shown
from mendp.models.formulas.pieces import EPSILON, Array
from mendp.models.labels import DAYS_IN
from mendp.models.lives.life import at_extreme_ages
from mendp.models.unit.features import Support

SUPPORTED = Support(
    "a forecast",
    "repair modes discount_rate operate varying_operate resale wasted_life warranty downtime varying_costs"
    " used purchase_range within one_cycle",
)
SPENDING, FAILURES, REPLACEMENTS, PLANNED = range(4)
MAX_PERIODS = 1200
# Halving the lattice may change a figure by this share of its largest period.
_TOLERANCE = 3e-4
# Less than this many events, or this share of their cost, is nothing.
_NOTHING = 1e-8
_FEWEST_STEPS, _MOST_STEPS, _STEPS_PER_CYCLE = 256, 2**19, 16
# A planned replacement this close to a period's end, relative to its date, is on it and in the next period.
_SAME_DATE = 1e-9
# More nodes at a cycle's start, in steps, for a hazard that is infinite or huge there.
_EARLY = np.geomspace(1e-9, 6, 48)
# Above this cumulative hazard, its differences have too few digits.
_HUGE = 1e8


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Shown):
    """Expected totals for each period, which includes its start and not its end. See `forecast`.

    Attributes
    ----------
    period : float
        The length of a period.
    spending : ndarray
        Money as it is paid, not discounted. `wasted_life` is no payment, and is left out.
    failures : ndarray
        All failures, repaired ones too.
    replacements, planned_replacements : ndarray
        All replacements, and those among them of a working unit.
    """

    period: float
    spending: Array
    failures: Array
    replacements: Array
    planned_replacements: Array

    def to_rows(self) -> list[dict[str, float]]:
        """One dictionary for each period."""
        totals = {name: values.tolist() for name, values in vars(self).items() if name != "period"}
        return [
            {"period": i + 1, "start": i * self.period, "end": (i + 1) * self.period}
            | {name: values[i] for name, values in totals.items()}
            for i in range(len(self.spending))
        ]

    def table(self) -> Table:
        """The headers and the rows, with the four digits that the totals have."""
        rows = self.to_rows()
        cells = [[*values[:3], *map(_rounded, values[3:])] for values in ([*row.values()] for row in rows)]
        return [name.replace("_", " ") for name in rows[0]], cells

    def blocks(self) -> list[Block]:
        return [self.table()]

    def _json(self) -> dict[str, Any]:
        return {"forecast": self.to_rows()}


def forecast(unit: Unit, policy: Policy, periods: int, period: float, age: float | None = None) -> Forecast:
    """Forecast the spending, failures and replacements of a working unit and its successors.

    Parameters
    ----------
    unit : Unit
    policy : Policy
        Any policy, which need not be the best.
    periods : int
        How many periods to forecast, up to 1,200.
    period : float
        The length of each, in the unit of age.
    age : float, optional
        The unit's present age. By default it was just installed, and is paid for.

    Returns
    -------
    Forecast

    Raises
    ------
    InputError
        If repairs take time, which unties age from the calendar, or no unit reaches `age`.
    ConvergenceError
        If the finest lattice of times does not settle the totals.

    Examples
    --------
    >>> unit = Unit("0.5", replace=3, repair=1)
    >>> forecast(unit, Policy(repair_until=2, replace_at=2), 3, 1.0, age=0.5).spending.round(6)
    array([0.5, 3.5, 0.5])
    """
    ages = [None if age is None else number("age", age)]
    return Forecast(period, *expected_totals(unit, policy, periods, period, ages))


def usual_periods(unit: Unit) -> tuple[int, float]:
    """A number of periods and their length, for a forecast that spans a typical life or two.

    A period is a year if that is near enough, and else a round number.
    """
    wanted, year = unit.scale_of_age / 5, DAYS_IN["year"] / (unit.units.days or math.nan)
    if year / 3 <= wanted <= 10 * year:
        return 10, year
    power = 10.0 ** math.floor(math.log10(wanted))
    return 10, max(step * power for step in (1, 2, 5) if step == 1 or step * power <= wanted)


def check_periods(periods: int, period: float) -> None:
    """Refuse periods that cannot be forecast."""
    if isinstance(periods, bool) or not isinstance(periods, Integral) or not 1 <= periods <= MAX_PERIODS:
        raise InputError(f"periods must be a whole number from 1 to {MAX_PERIODS}, not {shown(periods)}")
    number("period", period, positive=True)


def check_age(unit: Unit, age: float) -> None:
    """Refuse an age at which no unit of this kind is still working."""
    if age >= unit.life.end:
        raise InputError(f"age is {age:g}, but no unit of this life outlives {unit.life.end:g}. Check both")


@at_extreme_ages
def expected_totals(
    unit: Unit,
    policy: Policy,
    periods: int,
    period: float,
    ages: Sequence[float | None],
    quantities: Sequence[int] | None = None,
) -> Array:
    """By (stream, period), summed over so many units of each of these present ages."""
    check_periods(periods, period)
    SUPPORTED.require(unit)
    policy = unit.admit(policy)
    starts, place = np.unique([policy.buy_at if age is None else age for age in ages], return_inverse=True)
    counts = np.bincount(place, quantities)
    check_age(unit, starts[-1])
    typical = unit.scale_of_age
    if policy.replace_at < math.inf:
        planned = policy.replace_at - policy.buy_at + float(unit.costs.planned.downtime(policy.replace_at))
        if not planned * _MOST_STEPS > periods * period:
            raise InputError("its units are replaced too often to forecast so far. Forecast a shorter time")
        typical = min(typical, planned)
    wanted = max(_FEWEST_STEPS, min(_STEPS_PER_CYCLE * periods * period / typical, _MOST_STEPS / 8))
    per_period, coarser = max(4, math.ceil(wanted / periods)), None
    while per_period * periods <= _MOST_STEPS:
        totals = _on_lattice(unit, policy, starts, counts, period / per_period, per_period, periods)
        if not np.isfinite(totals).all():
            raise InputError("its expected failures or costs are not finite so far ahead. Check age and life")
        floor = _NOTHING * counts.sum() * np.array([[abs(unit.price)], [1], [1], [1]])
        allowed = _TOLERANCE * np.abs(totals).max(axis=1, keepdims=True) + floor
        if coarser is not None and np.all(np.abs(totals - coarser) <= allowed):
            return np.where(np.abs(totals) < floor, 0.0, totals)
        per_period, coarser = 2 * per_period, totals
    raise ConvergenceError(
        "its forecast did not settle. Forecast a shorter time, or change the period a little"
    )


@dataclass(frozen=True)
class _Cycle:
    """From some age to the next installation.

    times, totals: each stream's expected total up to each time, without the planned replacement.
    due, planned: the time of the planned replacement, and its expected streams.
    restart: when the next unit then starts.
    ends, ending: when the next unit starts after a failure in each cell, and the chance of that.
    """

    times: Array
    totals: Array
    due: float
    planned: Array
    restart: float
    ends: Array
    ending: Array

    def before(self, dates: Array, began: Array | float = 0.0) -> Array:
        """The totals before each of the dates, for a cycle that began then."""
        running = np.array([np.interp(dates - began, self.times, total) for total in self.totals])
        return running + np.multiply.outer(self.planned, began + self.due < dates * (1 - _SAME_DATE))


def _on_lattice(
    unit: Unit, policy: Policy, starts: Array, counts: Array, step: float, per_period: int, periods: int
) -> Array:
    steps = per_period * periods
    dates = np.arange(periods + 1) * (per_period * step)

    def spread(times: Array | list[float], amounts: Array | list[float]) -> Array:
        """Share each amount between the two nearest lattice times, keeping its mean time."""
        place = np.minimum(np.divide(times, step), steps + 1)
        below = place.astype(int)
        later = amounts * (place - below)
        shares = np.bincount(below, amounts - later, steps + 3) + np.bincount(below + 1, later, steps + 3)
        return shares[: steps + 1]

    cycle = _cycle(unit, policy, policy.buy_at, step, steps)
    survives = cycle.planned[PLANNED]
    totals, first = np.zeros((4, periods + 1)), np.zeros((2, steps + 1))
    for age, count in zip(starts.tolist(), counts.tolist(), strict=True):
        now = cycle if age == policy.buy_at else _cycle(unit, policy, age, step, steps)
        totals += count * now.before(dates)
        first[0] += count * spread(now.ends, now.ending)
        if now.restart <= dates[-1]:
            first[1] += count * spread([now.restart], now.planned[PLANNED:])
            turns = np.arange((dates[-1] - now.restart) // cycle.restart + 1)
            weights = count * now.planned[PLANNED] * survives**turns
            began = now.restart + turns * min(cycle.restart, dates[-1])
            for part in np.array_split(np.flatnonzero(weights > EPSILON / 16), 1 + len(turns) // 1024):
                totals += cycle.before(dates[:, None], began[part]) @ weights[part]

    middles = (cycle.times[1:] + cycle.times[:-1]) / 2
    streams = [
        spread(np.append(middles, cycle.due), np.append(np.diff(total), planned))
        for total, planned in zip(cycle.totals, cycle.planned, strict=True)
    ]
    failed, planned = spread(cycle.ends, cycle.ending), spread([cycle.restart], [survives])
    # Every start of a cycle, less those that follow planned replacements alone and are counted above.
    started = solve_renewal(first.sum(axis=0), failed + planned) - solve_renewal(first[1], planned)
    amounts = convolve(np.array(streams), started)
    totals[:, 1:] += (np.cumsum(amounts, axis=1) - amounts / 2)[:, per_period::per_period]
    return np.diff(totals)


def _cycle(unit: Unit, policy: Policy, start: float, step: float, steps: int) -> _Cycle:
    """The midpoint rule on each cell, with its exact cumulative hazard."""
    costs, stop = unit.costs, Policy(good=policy.good, buy_at=start).replace_at
    length = min(stop - start, (steps + 1) * step, unit.life.end - start)
    marks = np.array([*unit.pieces.breaks, *unit.pieces.knots, *policy.failed_switches]) - start
    times = np.concatenate([np.arange(min(length / step, steps + 2)) * step, _EARLY * step, marks])
    times = np.append(np.unique(times[(times >= 0) & (times < length)]), length)
    widths = np.diff(times)
    middles = times[:-1] + widths / 2
    ages, levels = start + middles, unit.life.cumulative_hazard(start + times)
    hazards = unit.hazards(ages)
    hazard = hazards.sum(axis=0)
    rises = np.where(levels[:-1] < _HUGE, np.maximum(np.diff(levels), 0), hazard * widths)
    shares = np.where((hazard > 0) & (hazard < math.inf), hazards / hazard, 1 / len(hazards))
    modes = range(len(hazards))
    replaced = np.array([policy.replaces_failed(ages, m) | (unit.repairs[m] is None) for m in modes])
    replacing = (shares * replaced).sum(axis=0)
    rises = np.where(replacing > 0, np.minimum(rises, 1e300), rises)
    decay = np.where(replacing > 0, rises * replacing, 0)
    weights = np.exp(-np.concatenate([[0], np.cumsum(decay)]))
    reached = weights[:-1] > 0
    working = weights[:-1] * np.where(decay > 0, -np.expm1(-decay) / decay, 1)
    failures = np.where(reached, shares * (rises * working), 0)
    if costs.repair.downtime and (failures * ~replaced * costs.repair.downtime(ages)).any():
        raise InputError(
            "its repairs take time, so its age and the calendar drift apart, and that cannot be forecast."
            " Remove durations.repair for a forecast"
        )

    price = float(costs.purchase(policy.buy_at))
    per_failure = np.where(replaced, price + costs.failure.cost(ages), costs.repair.cost(ages))
    spending = costs.running(ages) * working * widths + (failures * per_failure).sum(axis=0)
    ending = (failures * replaced).sum(axis=0)
    totals = np.zeros((4, len(times)))
    totals[:PLANNED, 1:] = np.cumsum([np.where(reached, spending, 0), failures.sum(axis=0), ending], axis=1)
    ends = middles + np.where(reached, costs.failure.downtime(ages), 0)
    if stop - start > length or not weights[-1] > 0:
        return _Cycle(times, totals, math.inf, np.zeros(4), math.inf, ends, ending)
    planned = weights[-1] * np.array([price + float(costs.planned.cost(stop)), 0, 1, 1])
    return _Cycle(times, totals, length, planned, length + float(costs.planned.downtime(stop)), ends, ending)


def _rounded(total: float) -> str:
    """Four digits, and no exponent for a large sum."""
    return f"{float(figure(total, 4)):,.0f}" if 1e3 <= abs(total) < 1e15 else figure(total, 4)

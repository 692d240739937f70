"""Expected spending, failures and replacements in each coming period, from the renewal equation.

The lattice of times on which it is solved is halved until the answer stands still.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from mendp.display import Block, Shown, Table
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Policy, Unit
from mendp.models.errors import number, shown
from mendp.models.formulas.pieces import Array
from mendp.models.labels import DAYS_IN, Units
from mendp.models.lives.life import at_extreme_ages
from mendp.models.unit.features import Support

from .lattice import on_lattice

SUPPORTED = Support(
    "a forecast",
    "repair modes discount_rate operate varying_operate resale wasted_life warranty downtime varying_costs"
    " used purchase_range within one_cycle",
)
MAX_PERIODS = 1200
# Halving the lattice may change a figure by this share of its largest period.
_TOLERANCE = 3e-4
# Less than this many events, or this share of their cost, is nothing.
_NOTHING = 1e-8
_STREAMS = ("spending", "failures", "replacements", "planned_replacements")
_FEWEST_STEPS, _MOST_STEPS, _STEPS_PER_CYCLE = 256, 2**19, 16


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
    units : Units
        Those of the problem.
    """

    period: float
    spending: Array
    failures: Array
    replacements: Array
    planned_replacements: Array
    units: Units = field(default_factory=Units)

    def to_rows(self) -> list[dict[str, float]]:
        """One dictionary for each period."""
        totals = {name: getattr(self, name).tolist() for name in _STREAMS}
        return [
            {"period": i + 1, "start": i * self.period, "end": (i + 1) * self.period}
            | {name: values[i] for name, values in totals.items()}
            for i in range(len(self.spending))
        ]

    def table(self) -> Table:
        """The headers and the rows, with the four digits that the totals have."""
        rows = self.to_rows()
        cells = [
            [self.units.number(value, 4) if name in _STREAMS else value for name, value in row.items()]
            for row in rows
        ]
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
    return as_forecast(expected_totals(unit, policy, periods, period, ages), period, unit.units)


def as_forecast(totals: Array, period: float, units: Units) -> Forecast:
    """The forecast that has these totals, by (stream, period)."""
    return Forecast(period, units=units, **dict(zip(_STREAMS, totals, strict=True)))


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
        given, last = unit.units.span(age), unit.units.span(unit.life.end)
        raise InputError(f"age is {given}, but no unit of this life outlives {last}. Check both")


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
        totals = on_lattice(unit, policy, starts, counts, period / per_period, per_period, periods)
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

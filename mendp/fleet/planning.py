"""Plan a fleet: solve each distinct unit once, and sum the forecasts."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mendp.discretize import solve
from mendp.discretize.unit.batch.solver import solve_batch
from mendp.discretize.unit.policy import notes_on
from mendp.kind import settings_for
from mendp.models import InputError, Policy, Unit
from mendp.models.errors import shown
from mendp.parallel.running import Failure, Progress, run_many

from .assets import Asset, Fault, Fleet
from .forecasts import Forecast, as_forecast, check_age, check_periods, expected_totals
from .plan import Advice, Plan

# Units of one problem share most of a forecast's work. This many make one task.
_AGES_PER_TASK = 200
# The relative error in the cost that a batch keeps to.
_BATCH_ERROR = 1e-9


class _Answer(NamedTuple):
    """What a plan needs of a `Result`, without its model."""

    policy: Policy
    cost: float
    resolved_until: float
    notes: tuple[str, ...]
    mean: float | None = None
    variance: float | None = None


def plan_fleet(
    fleet: Fleet | Iterable[Asset],
    method: str = "pi",
    *,
    tolerance: float = 1e-9,
    periods: int | None = None,
    period: float | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Find the best policy of every unit of a fleet. Equal units are solved once.

    Parameters
    ----------
    fleet : Fleet or iterable of Asset
        As `read_fleet` gives it, or made in Python.
    method, tolerance
        As for `solve`.
    periods, period : optional
        Also forecast this many periods of this length.
    executor, workers, progress : optional
        As for `run_many`. Plain units are quicker to solve than to send, so with method "pi" they are
        solved in this process.

    Returns
    -------
    Plan
        A unit that cannot be solved or forecast gives one of its `faults`, and costs no other unit.

    Raises
    ------
    InputError
        If an argument is at fault, rather than one unit.

    Examples
    --------
    >>> pump = Unit("age", replace=6, breakdown=4, repair=4)
    >>> print(plan_fleet([Asset("A", pump, age=1), Asset("B", pump, age=2)]))
    2 units planned: replace 1 now, keep 1
    """
    assets, faults = (fleet.assets, [*fleet.faults]) if isinstance(fleet, Fleet) else (tuple(fleet), [])
    if strays := [each for each in assets if not isinstance(each, Asset)]:
        raise InputError(f"a fleet is a list of Asset(id, unit, age), and cannot hold {shown(strays[0])}")
    if assets:
        method = settings_for(assets[0].unit, method, tolerance).method
    if (periods is None) != (period is None):
        raise InputError("a forecast needs both periods, their number, and period, their length")
    if periods is not None and period is not None:
        check_periods(periods, period)
    run = partial(run_many, executor=executor, workers=workers, progress=progress)

    units, places = _distinct(asset.unit for asset in assets)
    answers = _solve_all(units, method, tolerance, run)
    aged = any(asset.age is not None for asset in assets)
    advice, alike = [], dict[int, list[Advice]]()
    for asset, place in zip(assets, places, strict=True):
        answer = answers[place]
        found = _advise(asset, answer, aged) if isinstance(answer, _Answer) else _fault(asset, answer)
        if isinstance(found, Fault):
            faults.append(found)
        else:
            advice.append(found)
            alike.setdefault(place, []).append(found)
    forecast = None
    if periods is not None and period is not None:
        forecast = _forecast_all(list(alike.values()), periods, period, run, faults)
    notes = fleet.notes if isinstance(fleet, Fleet) else ()
    return Plan(tuple(advice), tuple(sorted(faults, key=lambda fault: fault.line or 0)), forecast, notes)


def _distinct(units: Iterable[Unit]) -> tuple[list[Unit], list[int]]:
    """The distinct units, and each given one's place among them."""
    distinct, places, known = list[Unit](), [], dict[object, int]()
    for unit in units:
        try:
            place = known.setdefault(unit, len(distinct))
        except TypeError:  # it holds something that cannot be hashed
            place = known.setdefault(id(unit), len(distinct))
        if place == len(distinct):
            distinct.append(unit)
        places.append(place)
    return distinct, places


def _solve_all(units: list[Unit], method: str, tolerance: float, run: Callable[..., list[Any]]) -> list[Any]:
    quick = solve_batch(units) if method == "pi" and tolerance >= _BATCH_ERROR else [None] * len(units)
    left = [unit for unit, found in zip(units, quick, strict=True) if found is None]
    rest = iter(run(partial(_refusing, _solve, method, tolerance), left))
    return [
        next(rest) if found is None else _Answer(*found, notes_on(unit, found.policy, found.cost))
        for unit, found in zip(units, quick, strict=True)
    ]


def _solve(method: str, tolerance: float, unit: Unit) -> _Answer:
    result = solve(unit, method, tolerance=tolerance)
    return _Answer(*(getattr(result, name) for name in _Answer._fields))


def _refusing(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return an `InputError`, since a `Failure` would not tell it from a solver's own failure."""
    try:
        return function(*arguments)
    except InputError as error:
        return error


def _fault(asset: Asset, error: InputError | Failure, prefix: str = "") -> Fault:
    return Fault(asset.id, asset.line, f"{prefix}{error}", isinstance(error, InputError))


def _advise(asset: Asset, answer: _Answer, others_aged: bool) -> Advice | Fault:
    notes = answer.notes
    if asset.age is not None:
        try:
            check_age(asset.unit, asset.age)
        except InputError as error:
            return _fault(asset, error)
        if asset.age > answer.resolved_until:
            oldest = asset.unit.units.age(answer.resolved_until, 3)
            notes += (f"The policy is resolved up to {oldest} only: check this age.",)
    elif others_aged:
        notes += ("It has no age, unlike the others, and is taken as just installed.",)
    return Advice(asset, answer.policy, answer.cost, notes, answer.mean, answer.variance)


def _forecast_all(
    groups: list[list[Advice]],
    periods: int,
    period: float,
    run: Callable[..., list[Any]],
    faults: list[Fault],
) -> Forecast | None:
    """Sum over groups of one problem each. A group that fails is tried again unit by unit."""
    tasks = [group[i : i + _AGES_PER_TASK] for group in groups for i in range(0, len(group), _AGES_PER_TASK)]
    totals = []
    while tasks:
        items = [
            (task[0].asset.unit, task[0].policy, [(a.age, a.asset.quantity) for a in task]) for task in tasks
        ]
        done = zip(tasks, run(partial(_refusing, _forecast, periods, period), items), strict=True)
        tasks = []
        for task, found in done:
            if isinstance(found, np.ndarray):
                totals.append(found)
            elif len(task) > 1:
                tasks += [[each] for each in task]
            else:
                faults.append(_fault(task[0].asset, found, "it is planned, but left out of the forecast: "))
    return as_forecast(np.sum(totals, axis=0), period, groups[0][0].asset.unit.units) if totals else None


def _forecast(periods: int, period: float, item: tuple[Unit, Policy, list[tuple[float, int]]]) -> Any:
    unit, policy, units = item
    return expected_totals(unit, policy, periods, period, *zip(*units, strict=True))

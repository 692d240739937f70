"""The best policy that changes only at ages which the user chose."""

from collections.abc import Sequence

import numpy as np

from mendp.models import InputError, Policy, Unit
from mendp.models.formulas.pieces import Array

from .cells.rates import Rates
from .cells.steps import Steps
from .grid import MAX_NODES, first_grid
from .process import Process, phases_of
from .refine import Solved, solve_once
from .solve.solution import assemble


def checked_grid(unit: Unit, grid: Sequence[float]) -> tuple[Array, Array]:
    """The user's nodes with 0, the ends of the offer and a far last age; and a finer grid to integrate on."""
    if not hasattr(grid, "__len__") or not 0 < len(grid) <= MAX_NODES:
        raise InputError(f"grid must be a list of 1 to {MAX_NODES:,} ages")
    try:
        given = np.asarray(grid, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError("grid must hold only numbers") from None
    if not np.all((given >= 0) & (given < 1e100)):
        raise InputError("grid must hold only finite ages of 0 or more")
    fine = first_grid(unit, beyond=given.max())
    ages = np.union1d(given[given < fine[-1]], [0, *unit.purchase_age, fine[-1]])
    return ages, np.union1d(fine, ages)


def solve_on_grid(unit: Unit, grid: Sequence[float], method: str) -> tuple[Solved, Policy]:
    """Solve with no refinement. The cost is still the exact cost of the policy returned."""
    ages, fine = checked_grid(unit, grid)
    rules, phases = phases_of(unit)
    process = Process(Steps.on(Rates(unit, rules), fine).coarsened(ages), phases)
    solved = solve_once(process, fine, method)
    values = [value for value, _ in solved.reading.q]
    stops = [value[0] < value[1:].min(axis=0) for value in values[: len(phases)]]
    repairs = process.steps.rates.rules[phases[0].rules][values[0][1:].argmin(axis=0)]
    # The far last node is ours and not the user's, so it counts only for a unit that is repaired up to it.
    count = len(ages) if repairs[-2].all() and not stops[0][-2] else len(ages) - 1
    failed = {}
    for place, mode in enumerate(process.failed_modes, 1):
        replaced = np.where(stops[0], values[place][0] <= values[place][1], ~repairs[:, mode])
        failed[mode] = edges_of(ages[:count], replaced[:count])
    bought = solved.reading.purchases[0].min(axis=0).argmin()
    good = [edges_of(ages[:count], stop[:count]) for stop in stops]
    solved.reading.unsettled = float(ages[-2])
    return solved, assemble(process, good, failed, float(ages[process.offered[bought]]))


def edges_of(ages: Array, replaced: Array) -> list[float]:
    """The ages at which `replaced` changes, starting from false."""
    return ages[np.diff(replaced, prepend=False)].tolist()

"""Solving an `InspectedUnit`."""

from collections.abc import Iterator

import numpy as np

from mendp.kind import Settings
from mendp.models.inspected import Grades, InspectedUnit, InspectionPolicy, Plan, Schedule
from mendp.models.inspected.policy import LEAVE

from .exact import OnGrid, first_grid, solve_exact
from .grades import GradeGrid
from .noisy import OnBeliefs, solve_noisy
from .result import InspectionResult
from .rule import cost_from
from .schedules import read_policy
from .steps import may_leave

# A wait that is this share of a long life stands for watching the unit all the time.
_CONTINUOUS = 1e-5


def solve_inspected(unit: InspectedUnit, settings: Settings) -> InspectionResult:
    """The best policy, with an error that holds whether or not the tolerance was reached."""
    grid = first_grid(unit)
    found: OnGrid | OnBeliefs | None
    policy: InspectionPolicy | Plan
    if unit.noisy and isinstance(grid, GradeGrid):
        found = solve_noisy(grid, settings)
        policy, cost, error = found.plan, found.cost, found.error
        if error > settings.tolerance * cost:
            # No readings are better than exact ones.
            exact = solve_inspected(unit.changed(readings=None), settings)
            error = min(error, abs(cost - exact.cost) + exact.error)
    else:
        found = solve_exact(grid, settings)
        policy = read_policy(found.grid, found.chosen)
        cost, error = cost_from(unit, found.values.gain), cost_from(unit, found.error)

    if unit.every is None and not may_leave(unit) and cost >= unit.downtime:
        # The MDP offers only waits that end. A unit that is left for good costs `downtime` in the long run.
        policy = InspectionPolicy((Schedule.of_bands({0: LEAVE}),) * len(unit.reading_names))
        found, cost, error = None, unit.downtime, max(unit.downtime - (cost - error), 0.0)

    notes = [*_on_inputs(unit)]
    (first_wait,), first_replaces = policy.decide(np.zeros(1, int), np.zeros(1))
    if unit.hidden and first_wait == LEAVE.wait:
        notes.append("A failed unit costs so little that it is never worth a visit: check `downtime`.")
    elif unit.hidden and not unit.downtime:
        notes.append("A hidden failure costs nothing while it goes unfound: check `downtime`.")
    if unit.every is None and not first_replaces[0] and first_wait < _CONTINUOUS * grid.long_life:
        notes.append("Inspections cost so little that the unit is best watched all the time.")
    if isinstance(policy, Plan) and (~policy.replaces & (policy.waits == 0)).any():
        notes.append(
            "The best policy sometimes repeats a reading at once. That pays only if the errors of two such"
            " readings are independent, as the model takes them to be."
        )
    if error > settings.tolerance * cost:
        notes.append(f"The tolerance was not reached: the cost may be out by {unit.cost_words(error, 2)}.")
    return InspectionResult(unit, policy, cost, error, settings.method, tuple(notes), grid.long_life, found)


def _on_inputs(unit: InspectedUnit) -> Iterator[str]:
    """Notes on inputs that can be solved, but may not say what was meant."""
    if unit.fit:
        yield from unit.fit.notes
    if unit.downtime and not unit.hidden:
        yield '`downtime` is never paid, since failures are evident. It needs failure = "hidden".'
    if isinstance(unit.condition, Grades) and (names := unit.condition.unreached):
        yield (
            f"No unit ever reaches grade {' or '.join(names)}. A new unit is in the first grade, and each row"
            " of `rates` holds the rates out of its grade."
        )

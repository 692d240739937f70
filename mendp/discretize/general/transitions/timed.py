"""Events that happen at a value of a clock. Those that are due together happen an instant apart.

So an action may come between them. If one stops another's clock, the other waits until that clock runs again,
unless it is their common clock.
"""

import numpy as np

from mendp.discretize.general.nodes.grid import Grid
from mendp.discretize.general.nodes.points import Points
from mendp.models.formulas.pieces import Array
from mendp.models.general import Values
from mendp.models.tolerances import NOISE


def just_before(grid: Grid, event: str, states: Values, skip: int = 0) -> dict[str, Array]:
    """The states with clocks put back to an instant before `event` and the later ones that are due with it.

    The first `skip` of those events have happened.
    """
    moved, names = dict(states), list(grid.timed)
    for name in reversed(names[names.index(event) + skip :]):
        clock, value = grid.timed[name]
        axis = grid.axes[clock]
        there = np.isclose(states[clock], axis.variable.in_range(np.array(value)), rtol=NOISE, atol=0)
        if clock != grid.timed[event][0]:
            there &= axis.variable.runs(states, False) != 0
        moved[clock] = np.where(there, axis.nodes[axis.due[name]], moved[clock])
    return moved


def at_event(grid: Grid, event: str, states: Values) -> Points:
    """The points at which an event's choice is taken. Later events that are due there are still to come."""
    has_later = event in list(grid.timed)[:-1]
    return Points(dict(states), grid.locate(just_before(grid, event, states, skip=1)) if has_later else {})


def follows_another(grid: Grid, event: str) -> bool:
    """Whether an earlier event is due at the same value of the same clock."""
    return event != next(name for name, at in grid.timed.items() if at == grid.timed[event])

"""What is too large to solve, and what to tell a user whose tolerance is out of reach."""

import math

from mendp.mdp import ConvergenceError
from mendp.models import InputError
from mendp.models.general import Model

from .accuracy.refine import MOST_PANELS
from .accuracy.solving import Solved
from .reading.words import rounded_up

MAX_STATES = 4_000_000
"""The most states in a mesh, which need about 3 GB. One with a draw or many choices counts as several."""
TIGHTEST = 1e-9
"""The least tolerance. The nodes on either side of a jump are a hundredth of that apart."""
MAX_VARIABLES = 12

# A tolerance above this is no advice, since it would be refused.
_LOOSEST = 1e-2
# A continuous variable has about so many nodes at the very least.
_FEWEST_NODES = 5
# The advised tolerance is so many times the error that is foreseen, or else that which was reached.
_OVER_FORESEEN, _OVER_REACHED = 2.0, 1.1


def check_limits(model: Model, tolerance: float, max_states: int) -> None:
    """Raise `InputError` if the statement alone shows that the model cannot be solved."""
    if tolerance < TIGHTEST:
        raise InputError(
            f"for a general model the tolerance must be at least {TIGHTEST:g}, not {tolerance:g}"
        )
    if len(model.variables) > MAX_VARIABLES:
        raise InputError(f"the state has {len(model.variables)} variables, and the limit is {MAX_VARIABLES}")
    sizes = (each.max + 1 if each.kind == "count" else _FEWEST_NODES for each in model.variables.values())
    check_size(math.prod(sizes), max_states)


def check_size(states: float, max_states: int) -> None:
    """Raise `InputError` if the first mesh has too many states."""
    if states > max_states:
        raise InputError(
            f"even a coarse grid of this model has {states:.2g} states, and the limit is {max_states:,}."
            " Use fewer variables or draws, or a lower max for a count"
        )


def out_of_reach(
    solved: Solved, error: float, foreseen: float, tolerance: float, max_states: int
) -> ConvergenceError:
    """Why no finer mesh is tried. The last has this `error`, and the largest would have that `foreseen`."""
    mesh, sources, cost, states = solved.mesh, solved.sources, solved.cost, solved.process.size
    for name, span in mesh.survey.spans.items():
        axis = mesh.grid.axes[name]
        if sources.cells[name][-1] > sources.total / 4 and axis.nodes[-1] >= span.furthest:
            where = mesh.model.units.span(axis.nodes[-1], 2)
            return ConvergenceError(
                f"the cost still changes where `{name}` is {where}, and may have no limit."
                f" Give `{name}` a max, add a choice that sets it back, or give a discount_rate or a horizon"
            )
    from_draws = sources.draws > sources.total / 2
    if from_draws and error > _LOOSEST * abs(cost):
        return ConvergenceError(
            "the mean over a draw does not settle, and may be infinite. Limit it with min"
        )
    if error > max(abs(cost), solved.in_cost(solved.worth.money)):
        return ConvergenceError(
            f"the cost does not settle on {states:,} states, and may have no limit. If it has one, give each"
            " clock a max, or use fewer variables"
        )
    limit = f"within the limit of {max_states:,} states"
    if from_draws and mesh.panels == MOST_PANELS:
        limit = "since the mean over a draw settles too slowly"
    share = min(_OVER_FORESEEN * foreseen, _OVER_REACHED * error) / max(abs(cost), error)
    advice = "Use fewer variables, or formulas with fewer jumps"
    if share <= _LOOSEST:
        advice = f"Ask for tolerance={rounded_up(share, 1):.0e}"
    return ConvergenceError(
        f"a tolerance of {tolerance:g} is out of reach {limit}. The cost is {within(solved, error)}, on"
        f" {states:,} states. {advice}"
    )


def within(solved: Solved, error: float) -> str:
    """The cost on a mesh that may not be the last, with its unit and its error."""
    model = solved.mesh.model
    return f"{model.units.cost(solved.cost, model.criterion, 8)}, to within {error:.1e}"

"""Solve on finer and finer meshes, until the error is within the tolerance."""

import math
from dataclasses import dataclass

from mendp.kind import Settings
from mendp.mdp import ConvergenceError
from mendp.models import InputError
from mendp.models.general import Model

from .accuracy.refine import refined
from .accuracy.solving import Solved, solve_on
from .nodes.mesh import Mesh, first_mesh
from .nodes.survey import survey
from .reading.words import rounded_up
from .result import GeneralResult, result_of
from .transitions.process import load

MAX_STATES = 4_000_000
"""The most states in a mesh, which need about 3 GB. One with a draw or many choices counts as several."""
TIGHTEST = 1e-9
"""The least tolerance. The nodes on either side of a jump are a hundredth of that apart."""
MAX_VARIABLES = 12

# Integrals are worked out to this share of the tolerance, which is then added to the error.
_INTEGRALS = 0.02
# A mesh aims at this share of the error that is allowed, so that it seldom falls just short.
_AIM = 0.8
# In one round the states should grow by about this factor at most, and the error fall by at least this one.
_MOST_GROWTH, _LEAST_GAIN = 12.0, 1.3
# From this many states on, the error of the largest mesh can be foreseen to within this factor.
_TELLING, _DOUBT = 60_000, 1.5
_MAX_ROUNDS = 30
# A coarse mesh may get the cost right and miss a bend in a boundary. So with several continuous variables the
# last has at least so many states at this tolerance, and fewer at a looser one.
_FEWEST, _USUAL = 20_000, 1e-4


@dataclass(frozen=True)
class _Round:
    """The figures of one mesh."""

    states: float
    cost: float
    error: float


def solve_model(model: Model, settings: Settings, max_states: int = MAX_STATES) -> GeneralResult:
    """The best policy, with a cost that is within the tolerance."""
    tolerance = settings.tolerance
    _check_limits(model, tolerance, max_states)
    mesh = first_mesh(model, survey(model))
    if load(mesh) > max_states:
        raise InputError(_too_large(load(mesh), max_states))
    fewest = min(_FEWEST, _FEWEST * _USUAL / tolerance, max_states / _MOST_GROWTH)
    rounds, guide, margin = list[_Round](), None, math.inf
    while True:
        solved = solve_on(mesh, settings.method, _INTEGRALS * tolerance, guide, margin)
        cost = solved.cost
        error = solved.error + _INTEGRALS * tolerance * abs(cost)
        # Two meshes that agree prove nothing, but two that disagree by more than their errors disprove those.
        surprise = bool(rounds) and abs(cost - rounds[-1].cost) > rounds[-1].error + error
        error = abs(cost - rounds[-1].cost) if surprise else error
        rounds.append(_Round(load(mesh), cost, error))
        settings.progress(f"{solved.process.size:,} states: cost {cost:.8g}, to within {error:.1e}")
        allowed = tolerance * (abs(cost) if abs(cost) > error else _typical_cost(mesh))
        coarse = len(rounds) == 1 or (len(mesh.survey.spans) > 1 and load(mesh) < fewest)
        if error <= allowed and not coarse:
            return result_of(solved, error, settings.method)
        wanted = max(1.0, error / (_AIM * allowed))
        evenly = surprise or len(rounds) == 1 or error <= allowed
        mesh = _next_mesh(solved, rounds, wanted, tolerance, max_states, evenly)
        guide, margin = solved.worth, solved.margin
        del solved  # Its rows would double the memory that the next mesh needs.


def _next_mesh(
    solved: Solved, rounds: list[_Round], wanted: float, tolerance: float, max_states: int, evenly: bool
) -> Mesh:
    """A mesh whose error is `wanted` times smaller, or one on the way there."""
    mesh, last = solved.mesh, rounds[-1]
    order = 2 / max(1, len(mesh.survey.spans))  # The error falls as the number of states to this power.
    hope = _least_error(rounds, order, max_states)
    telling = last.states > _TELLING and solved.blame.past_cores(mesh) < solved.blame.total / 2
    hopeless = telling and hope > _DOUBT * last.error / (_AIM * wanted)
    if hopeless or len(rounds) == _MAX_ROUNDS:
        raise _out_of_reach(solved, last, tolerance, max_states, hope if hopeless else last.error)

    most = _MOST_GROWTH**order
    left = max(1, math.ceil(math.log(wanted, most)))
    factor = max(wanted ** (1 / left) if left > 1 else wanted, _LEAST_GAIN)
    parts = 2 if evenly else 1
    while True:
        finer = refined(mesh, solved.blame, factor, tolerance, parts)
        if not evenly and finer.panels == mesh.panels and finer.grid.nodes.shape == mesh.grid.nodes.shape:
            raise _out_of_reach(solved, last, tolerance, max_states, last.error)
        if load(finer) <= max_states:
            return finer
        factor, parts = factor / _LEAST_GAIN, 1
        if factor < _LEAST_GAIN:
            raise _out_of_reach(solved, last, tolerance, max_states, last.error)


def _least_error(rounds: list[_Round], order: float, max_states: int) -> float:
    """The error to expect of the largest mesh. With a jump that no node lies on, it falls half as fast."""
    before, last = rounds[max(len(rounds) - 2, 0)], rounds[-1]
    if last.states > 2 * before.states and before.error and last.error:
        seen = math.log(before.error / last.error) / math.log(last.states / before.states)
        order = min(order, max(seen, order / 2))
    return float(last.error * (last.states / max_states) ** order)


def _typical_cost(mesh: Mesh) -> float:
    """What the tolerance is a share of when the cost cannot be told from 0."""
    money = mesh.survey.money
    return money / mesh.survey.time if mesh.model.criterion == "average" else money


def _check_limits(model: Model, tolerance: float, max_states: int) -> None:
    if tolerance < TIGHTEST:
        raise InputError(
            f"for a general model the tolerance must be at least {TIGHTEST:g}, not {tolerance:g}"
        )
    if len(model.variables) > MAX_VARIABLES:
        raise InputError(f"the state has {len(model.variables)} variables, and the limit is {MAX_VARIABLES}")
    least = math.prod(each.max + 1 if each.kind == "count" else 5 for each in model.variables.values())
    if least > max_states:
        raise InputError(_too_large(least, max_states))


def _too_large(states: float, max_states: int) -> str:
    return (
        f"even a coarse grid of this model has {states:.2g} states, and the limit is {max_states:,}."
        " Use fewer variables or draws, or a lower max for a count"
    )


def _out_of_reach(
    solved: Solved, last: _Round, tolerance: float, max_states: int, hope: float
) -> ConvergenceError:
    mesh, blame = solved.mesh, solved.blame
    reached = f"The cost is {last.cost:.8g} to within {last.error:.2g}, on {solved.process.size:,} states."
    for name, span in mesh.survey.spans.items():
        axis = mesh.grid.axes[name]
        if blame.cells[name][-1] > blame.total / 4 and axis.nodes[-1] >= span.furthest:
            return ConvergenceError(
                f"the cost still changes where {name} is {axis.nodes[-1]:.2g}, and may have no limit."
                f" Give {name} a max, add a choice that sets it back, or give a discount_rate or a horizon"
            )
    if blame.draws > blame.total / 2 and last.error > abs(last.cost) / 100:
        return ConvergenceError(
            "the mean over a draw does not settle, and may be infinite. Limit it with min"
        )
    if last.error > max(abs(last.cost), _typical_cost(mesh)):
        return ConvergenceError(
            f"the cost does not settle on {solved.process.size:,} states, and may have no limit. If it has"
            " one, give each clock a max, or use fewer variables"
        )
    limit = f"within the limit of {max_states:,} states"
    if blame.draws > blame.total / 2 and load(mesh) * _MOST_GROWTH < max_states:
        limit = "since the mean over a draw settles too slowly"
    share = min(2 * hope, last.error * 1.1) / max(abs(last.cost), last.error)
    advice = f"Ask for tolerance={rounded_up(share, 1):.0e}"
    return ConvergenceError(
        f"a tolerance of {tolerance:g} is out of reach {limit}. {reached}"
        f" {advice if share <= 0.01 else 'Use fewer variables, or formulas with fewer jumps'}"
    )

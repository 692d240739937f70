"""Solve on finer and finer meshes, until the error is within the tolerance."""

import math
from dataclasses import dataclass

from mendp.kind import Settings
from mendp.models.general import Model

from .accuracy.refine import refined
from .accuracy.solving import Solved, solve_on
from .limits import MAX_STATES, check_limits, check_size, out_of_reach, within
from .nodes.mesh import Mesh, first_mesh
from .nodes.survey import survey
from .result import GeneralResult, result_of
from .transitions.process import load

# Integrals are worked out to this share of the tolerance, which is then added to the error.
_INTEGRALS = 0.02
# A mesh aims at this share of the error that is allowed, so that it seldom falls just short.
_AIM = 0.8
# In one round the states should grow by about this factor at most, and the error fall by at least this one.
_MOST_GROWTH, _LEAST_GAIN = 12.0, 1.3
# From this many states on, the error of the largest mesh can be foreseen to within this factor.
_FORESEEABLE, _FORESIGHT = 60_000, 1.5
_MAX_ROUNDS = 60  # Beside a steep pole, a round adds a few nodes and only halves the error.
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
    check_limits(model, tolerance, max_states)
    mesh = first_mesh(model, survey(model))
    check_size(load(mesh), max_states)
    fewest = min(_FEWEST, _FEWEST * _USUAL / tolerance, max_states / _MOST_GROWTH)
    rounds, guide, margin = list[_Round](), None, math.inf
    while True:
        solved = solve_on(mesh, settings.method, _INTEGRALS * tolerance, guide, margin)
        cost = solved.cost
        error = solved.error + _INTEGRALS * tolerance * abs(cost)
        # Two meshes that agree prove nothing, but two that disagree by more than their errors disprove those.
        disproved = bool(rounds) and abs(cost - rounds[-1].cost) > rounds[-1].error + error
        error = abs(cost - rounds[-1].cost) if disproved else error
        rounds.append(_Round(load(mesh), cost, error))
        settings.progress(f"{solved.process.size:,} states: cost {within(solved, error)}")
        # If the cost cannot be told from 0, the tolerance is a share of the cheapest choice's cost.
        cheapest = mesh.survey.least_cost(solved.worth.least_money)
        allowed = tolerance * (abs(cost) if abs(cost) > error else solved.in_cost(cheapest))
        # Splitting every cell adds no states if the policy visits too few.
        stalled = len(rounds) > 2 and rounds[-2].error <= allowed and rounds[-1].states <= rounds[-2].states
        few = len(mesh.survey.spans) > 1 and rounds[-1].states < fewest
        coarse = len(rounds) == 1 or (few and not stalled)
        if error <= allowed and not coarse:
            return result_of(solved, error, settings.method)
        evenly = disproved or len(rounds) == 1 or error <= allowed
        mesh = _next_mesh(solved, rounds, allowed, tolerance, max_states, evenly)
        guide, margin = solved.worth, solved.margin
        del solved  # Its rows would double the memory that the next mesh needs.


def _next_mesh(
    solved: Solved, rounds: list[_Round], allowed: float, tolerance: float, max_states: int, evenly: bool
) -> Mesh:
    """A mesh whose error is `allowed`, or one on the way there. With `evenly`, every cell is split."""
    mesh, last, sources = solved.mesh, rounds[-1], solved.sources
    order = 2 / max(1, len(mesh.survey.spans))  # The error falls as the number of states to this power.
    foreseen = _least_error(rounds, order, max_states)
    can_foresee = last.states > _FORESEEABLE and sources.past_cores(mesh) < sources.total / 2
    if can_foresee and foreseen > _FORESIGHT * allowed:
        raise out_of_reach(solved, last.error, foreseen, tolerance, max_states)

    wanted = max(1.0, last.error / (_AIM * allowed))
    rounds_left = max(1, math.ceil(math.log(wanted, _MOST_GROWTH**order)))
    factor, parts = max(wanted ** (1 / rounds_left), _LEAST_GAIN), 2 if evenly else 1
    while factor >= _LEAST_GAIN and len(rounds) < _MAX_ROUNDS:
        finer = refined(mesh, sources, factor, tolerance, parts)
        if not evenly and finer.is_like(mesh):
            break
        if load(finer) <= max_states:
            return finer
        factor, parts = factor / _LEAST_GAIN, 1
    raise out_of_reach(solved, last.error, last.error, tolerance, max_states)


def _least_error(rounds: list[_Round], order: float, max_states: int) -> float:
    """The error to expect of the largest mesh. With a jump that no node lies on, it falls half as fast."""
    before, last = rounds[max(len(rounds) - 2, 0)], rounds[-1]
    if last.states > 2 * before.states and before.error and last.error:
        seen = math.log(before.error / last.error) / math.log(last.states / before.states)
        order = min(order, max(seen, order / 2))
    return float(last.error * (last.states / max_states) ** order)

"""The one-cycle criterion, as an optimal stopping problem on the ages.

A variance does not add up over steps. But ``E X + a Var X`` is the least of ``E[X + a (X - m)**2]`` over m,
and for each m that is a stopping problem. A forward pass gives the mean and variance that go with every
age of stopping, and so the best m. The engine solves the stopping problem for it, and may stop at any node.
"""

import math
from collections.abc import Sequence

import numpy as np

from mendp import mdp
from mendp.discretize.unit.grid import corners, given_grid
from mendp.discretize.unit.policy import unresolved_error
from mendp.discretize.unit.refine import MAX_ROUNDS, more_nodes, unsettled_error
from mendp.discretize.unit.result import FORWARD_PASS, Result
from mendp.discretize.unit.solve.crossings import GAP_ROUNDING, Gap, changes, sign_change, zero
from mendp.models import InputError, OneCycle, Policy, Unit, tolerances
from mendp.models.errors import InfeasibleError, InfiniteCostError
from mendp.models.formulas.pieces import Array

from .criterion import INFINITE_MOMENTS, checked, objective_of, why_infinite
from .moments import ForwardPass
from .stopping import Margins, Weights, stopping_model

_MEAN, _VARIANCE = (1.0, 0.0), (0.0, 1.0)
# Value iteration and the LP tell costs apart only down to this share.
_ENGINE_ERROR = 1e-8
# An age before the grid must be better by this share to count, and a variance this inexact gets a note.
_CLEARLY_BETTER, _INEXACT = 1e-9, 1e-6
_CAP_BINDS = (
    "The cap on the mean binds, so the MDP did not choose this age. It is the one of least variance among"
    " those that meet the cap, by a forward pass over all ages."
)
_ENGINE_MISSED = (
    "The MDP stops at an age that is worse than this one, which a forward pass over all ages found. Its costs"
    " may span too many orders of magnitude for the method."
)


@INFINITE_MOMENTS
def solve_one_cycle(unit: Unit, method: str, tolerance: float, grid: Sequence[float] | None) -> Result:
    """The best age of planned replacement for a single cycle."""
    assert unit.one_cycle is not None
    criterion, cap = unit.one_cycle, unit.one_cycle.max_mean
    weights = (1.0, criterion.risk_weight) if cap is None else _VARIANCE
    moments = checked(ForwardPass.of(unit), needs_variance=weights[1] > 0)
    first, until = moments.ages[[0, -1]].tolist()
    free = grid is None and unit.within not in ("run-to-failure", "first-failure-after")
    if free:
        moments, rivals = _refine(moments, [weights] if cap is None else [_MEAN, weights], cap, tolerance)
    else:
        given = [] if grid is None else given_grid(unit, grid)[0][:-1].tolist()
        rivals = [age for age in given if first <= age <= until]
    margins, moments = Margins.of(moments, weights), moments.refined(np.array(rivals))
    ages = np.append(moments.ages, math.inf)
    is_rival = np.isin(ages, [*rivals, math.inf])
    if not np.isfinite((moments.variance if weights[1] else moments.mean)[is_rival]).any():
        raise InfiniteCostError(
            "one_cycle: no policy that is allowed has a finite cost. Allow a planned replacement"
        )
    objective = objective_of(moments.mean, moments.variance, criterion, tolerance)
    best = _least(moments, weights, np.where(is_rival, objective, math.nan))
    if moments.steps.tail.doubtful[0] and (ages[best] >= until / 2 or math.isnan(moments.mean[-1])):
        at_stake = abs(moments.centre[-1] - moments.centre[-2]) + moments.alive[-1] * abs(moments.stopped[-1])
        if not at_stake <= tolerance * abs(moments.mean[best]):
            raise unresolved_error(unit, until)
    if math.isnan(objective[best]):
        raise InfeasibleError(
            f"one_cycle.max_mean = {cap:.10g} is infeasible: the least mean is"
            f" {unit.units.rate(moments.mean[is_rival].min(), 10)}. Raise the cap to at least that"
        )

    uncapped = (
        best if cap is None else _least(moments, weights, np.where(is_rival, moments.variance, math.nan))
    )
    model = stopping_model(moments, weights, float(moments.centre[uncapped]), free | is_rival[:-1])
    solution = mdp.solve(model, method=method, reference=0)
    stop = int(np.append(solution.policy[1:], 1).argmax())
    node = int(ages.searchsorted(margins.minimum_beside(ages[stop]))) if free else stop
    as_good = objective[best] + max(tolerance, _ENGINE_ERROR) * abs(objective[best])
    node = stop if math.isnan(objective[node]) else node  # among ages that tie, some may break the cap
    by_mdp = bool(np.all(objective[[stop, node]] <= as_good))
    notes = [] if by_mdp else [_CAP_BINDS if math.isnan(objective[uncapped]) else _ENGINE_MISSED]
    node = node if by_mdp else best
    if free:
        _refuse_too_soon(moments, criterion, objective, node)

    mean, variance = float(moments.mean[node]), float(moments.variance[node])
    policy = Policy(replace_at=float(ages[node]), buy_at=unit.purchase_age[0])
    notes += [] if math.isfinite(variance) else [f"The variance is infinite. {why_infinite('variance')}"]
    if (rounding := moments.variance_rounding[node]) > _INEXACT * variance:
        notes.append(
            f"The cost is so nearly certain that its variance is known only to within about {rounding:.1g}."
        )
    return Result(
        unit,
        policy,
        float(objective[node]),
        method,
        until,
        model,
        solution,
        moments.ages,
        values=solution.bias[1:] - solution.bias[1],
        notes=(*notes, *unit.life.cautions(policy)),
        mean=mean,
        variance=variance,
        route="mdp" if by_mdp else FORWARD_PASS,
    )


def _least(moments: ForwardPass, weights: Weights, values: Array) -> int:
    """The node of the least value, where NaN is the worst.

    The earliest failures may add so much to every value that the rest is lost in rounding. So a tie goes
    by the changes from each node on, summed from the old end.
    """
    values = np.fmin(values, math.inf)
    tied = np.flatnonzero(values <= values.min() + tolerances.ROUNDING * abs(values.min()))[::-1]
    later = np.cumsum((moments.changes(weights)[0] * moments.alive[:-1])[::-1])[::-1]
    return int(tied[np.append(later, [0, 0])[tied].argmax()])


def _refuse_too_soon(moments: ForwardPass, criterion: OneCycle, objective: Array, node: int) -> None:
    """The grid's start is no answer, and nor is an age that is beaten by one before it."""
    sooner = objective_of(*moments.before_first_node(), criterion, 0)
    if node == 0 or np.any(sooner < objective[node] - _CLEARLY_BETTER * abs(objective[node])):
        raise InputError(
            "one_cycle has no best age, since replacing ever sooner is ever better, down to a time in service"
            f" of {moments.unit.units.span(moments.early[-1], 1)}. Check that replace is above resale, that"
            " durations.replace is short beside a life, and that the variance does not outweigh all else"
        )


def _refine(
    moments: ForwardPass, objectives: list[Weights], cap: float | None, tolerance: float
) -> tuple[ForwardPass, list[float]]:
    """A grid that is fine wherever stopping may be best, and those ages.

    They are the local minima, the breaks, and where the mean meets its cap.
    """
    unit, base = moments.unit, moments.ages
    for _ in range(MAX_ROUNDS):
        margins = [Margins.of(moments, weights) for weights in objectives]
        switches, at_cap = [switch for each in margins for switch in each.minima()], []
        if cap is not None:
            excess = Gap(moments.mean[:-1] - cap, np.full(len(moments.ages), GAP_ROUNDING * abs(cap)))
            crossed = changes(excess.signs)[1]
            at_cap = [zero(moments.ages, excess, sign_change(excess.value, *pair)) for pair in crossed]
        suspects = [each.suspects() for each in margins]
        more = more_nodes(moments.ages, base, switches + at_cap, suspects, unit.purchase_age[0], tolerance)
        if not len(more):
            ages = [base[0], *corners(unit).tolist(), *(switch.age for switch in switches)]
            if cap is not None:
                ages += _meeting_cap(moments, [switch.age for switch in at_cap], cap + tolerance * abs(cap))
            return moments, [age for age in ages if base[0] <= age <= base[-1]]
        moments = moments.refined(more)
    raise unsettled_error(len(moments.ages))


def _meeting_cap(moments: ForwardPass, ages: list[float], most: float) -> list[float]:
    """The `ages` at the cap, and the floats beside each whose rounding takes the mean above `most`.

    That happens just after a used unit is bought, where the mean is steep and an age has few digits to spare.
    """
    met = moments.refined(np.array(ages))
    over = np.array(ages)[met.mean[met.ages.searchsorted(ages)] > most, None]
    return ages + (over + np.spacing(over) * np.array([-64, -8, -1, 1, 8, 64])).ravel().tolist()

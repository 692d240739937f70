"""The one-cycle criterion, as an optimal stopping problem on the ages.

A variance does not add up over steps. But ``E X + a Var X`` is the least of ``E[X + a (X - m)**2]`` over m,
and for each m that is a stopping problem. A forward pass gives the mean that goes with every age of
stopping, and so the best m among all local minima; the engine then solves the stopping problem for it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import mdp
from ..models import InputError, OneCycle, Policy, Unit
from ..models.pieces import Array
from .crossings import (
    ROUNDING,
    SLIVER,
    Switch,
    centroids,
    changes,
    near_misses,
    signs_of,
    turn,
    zero,
    zero_of_cells,
)
from .grid import hard_nodes
from .moments import Moments
from .own_grid import checked_grid
from .rates import DECAY
from .result import Result
from .splitting import MAX_ROUNDS, more_nodes, unsettled_error

_MEAN, _VARIANCE = (1.0, 0.0), (0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Frontier:
    """The mean and variance of one cycle's cost per unit time for each age of planned replacement.

    The last age is infinite. An `efficient` age has no rival that is better in both.
    """

    ages: Array
    mean: Array
    variance: Array
    efficient: Array


@np.errstate(all="ignore")
def frontier(unit: Unit) -> Frontier:
    """Every trade between mean and variance, also the part that no `risk_weight` reaches."""
    moments = _checked(Moments.of(unit), needs_variance=True)
    low, width = moments.ages[:-1, None], np.diff(moments.ages)[:, None]
    moments = moments.refined((low + width * np.arange(1, 8) / 8).ravel())
    order = np.lexsort((moments.variance, moments.mean))
    efficient = np.empty(len(order), dtype=bool)
    efficient[order] = moments.variance[order] <= np.minimum.accumulate(moments.variance[order])
    return Frontier(np.append(moments.ages, math.inf), moments.mean, moments.variance, efficient)


@np.errstate(all="ignore")
def cost_curve(unit: Unit, ages: Array) -> Array:
    """What the unit's criterion minimises, for a planned replacement at each age. NaN breaks its cap."""
    assert unit.one_cycle is not None
    moments = Moments.of(unit)
    ages = np.clip(ages, moments.ages[0], moments.ages[-1])
    moments = moments.refined(ages)
    return _objective(moments, unit.one_cycle, 1e-9)[np.searchsorted(moments.ages, ages)]


def _objective(moments: Moments, criterion: OneCycle, slack: float) -> Array:
    if criterion.max_mean is not None:
        return np.where(moments.mean <= criterion.max_mean * (1 + slack), moments.variance, math.nan)
    return moments.mean + (criterion.risk_weight * moments.variance if criterion.risk_weight else 0)


def solve_one_cycle(unit: Unit, method: str, tolerance: float, grid: Sequence[float] | None) -> Result:
    """The best age of planned replacement for a single cycle."""
    assert unit.one_cycle is not None
    weights, cap = (1.0, unit.one_cycle.risk_weight), unit.one_cycle.max_mean
    moments = _checked(Moments.of(unit), needs_variance=bool(weights[1] or cap))
    base, stops = moments.ages, []
    if grid is not None:
        stops = checked_grid(unit, grid)[0][:-1].tolist()
    elif unit.within not in ("run-to-failure", "first-failure-after"):
        moments, stops = _refine(moments, [weights, _VARIANCE] if cap else [weights], cap, tolerance)
    stops = [age for age in stops if base[0] <= age <= base[-1]]
    moments = moments.refined(np.array(stops))
    allowed = np.append(np.isin(moments.ages, stops), True)

    objective = np.fmin(np.where(allowed, _objective(moments, unit.one_cycle, tolerance), math.inf), math.inf)
    centre = float(moments.mean[objective.argmin()])
    model = _stopping_model(moments, weights, centre, allowed[:-1])
    solution = mdp.solve(model, method=method, reference=0)
    best = int(np.append(solution.policy[1:], 1).argmax())
    if cap is not None:
        # A cap can select a point that no weight does, so its answer comes from the forward pass alone.
        if objective.min() == math.inf:
            raise InputError(
                f"one_cycle.max_mean = {cap:.10g} is infeasible: the least mean is {moments.mean[best]:.10g}."
                " Raise the cap to at least that"
            )
        best = len(objective) - 1 - int(objective[::-1].argmin())
    if best == 0:
        raise InputError(
            "one_cycle has no best age, since replacing ever sooner is ever better. Check that replace is"
            " above resale, and that durations.replace is short beside a life"
        )

    mean, variance = float(moments.mean[best]), float(moments.variance[best])
    policy = Policy(replace_at=float(np.append(moments.ages, math.inf)[best]), buy_at=unit.purchase_age[0])
    notes: tuple[str, ...] = (
        () if math.isfinite(variance) else (f"The variance is infinite. {_why('variance', 2)}",)
    )
    notes = (*notes, *unit.life.cautions(policy))
    values = solution.bias[1:] - solution.bias[1]
    cost, until = float(objective[best]), float(base[-1])
    return Result(
        unit, policy, cost, method, until, model, solution, moments.ages, values, notes, mean, variance
    )


def _checked(moments: Moments, needs_variance: bool) -> Moments:
    for name, power, values in (("mean", 1, moments.mean), ("variance", 2, moments.variance))[
        : 1 + needs_variance
    ]:
        if not np.isfinite(values[0]):
            raise InputError(f"one_cycle: the {name} is infinite for every policy. {_why(name, power)}")
    return moments


def _why(name: str, power: int) -> str:
    return (
        f"Failures just after installation are too likely: a Weibull or gamma life has a {name} only for"
        f" shape > {power}, and a used unit only with a downtime for replace_failed."
    )


def _refine(
    moments: Moments, objectives: list[tuple[float, float]], cap: float | None, tolerance: float
) -> tuple[Moments, list[float]]:
    """Every age at which stopping may be best: local minima, breaks, and where the mean meets its cap."""
    unit, base = moments.steps.rates.unit, moments.ages
    hard = set(hard_nodes(unit).tolist())
    for _ in range(MAX_ROUNDS):
        minima = [_minima(moments, weights, hard) for weights in objectives]
        switches = [switch for found, _ in minima for switch in found]
        if cap is not None:
            excess = moments.mean[:-1] - cap
            floor = np.full(len(excess), ROUNDING * cap)
            crossed = changes(signs_of(excess, floor), tie=0)[1]
            switches += [zero(moments.ages, excess, floor, turn(excess, *pair)) for pair in crossed]
        more = more_nodes(
            moments.ages, base, switches, [cells for _, cells in minima], unit.purchase_age[0], tolerance
        )
        if not len(more):
            return moments, [base[0], *hard, *(switch.age for switch in switches)]
        moments = moments.refined(more)
    raise unsettled_error(len(moments.ages))


def _minima(moments: Moments, weights: tuple[float, float], hard: set[float]) -> tuple[list[Switch], Array]:
    """Where stopping one cell later turns from better to worse, and the cells that may hide such a turn."""
    ages, onward = moments.ages, moments.steps.onward[0, :-1]
    # About the mean of the two means, the change in the loss is exactly the change in the variance.
    centre = (moments.mean[:-2] + moments.mean[1:-1]) / 2
    now, fail = moments.losses(weights, centre, slice(0, -1))
    later, _ = moments.losses(weights, centre, slice(1, None))
    width, decay = np.diff(ages), moments.steps.cells[DECAY, 0]
    time = width * np.where(decay > 0, -np.expm1(-decay) / decay, 1)
    x = moments.stopped[:-1]
    size = np.abs(fail) + 2 * np.abs(now) + (2 * weights[1] * np.abs(x * (x - centre)) if weights[1] else 0)
    margin, noise = (fail + onward * later - now) / time, ROUNDING * size / time
    centres, cells = centroids(ages, decay), np.flatnonzero(width > SLIVER * ages[1:])
    switches = []
    for left, right in changes(signs_of(margin, noise)[cells], tie=0)[1]:
        if margin[cells[left]] < 0:
            at = turn(margin[cells], left, right)
            switches.append(zero_of_cells(ages, centres, margin, noise, (cells[at], cells[at + 1]), hard))
    dips = np.concatenate([near_misses(centres, side * margin, noise) for side in (1, -1)])
    return switches, np.concatenate([dips, dips + 1])


def _stopping_model(
    moments: Moments, weights: tuple[float, float], centre: float, may_stop: Array
) -> mdp.MDP:
    """State 0 starts a cycle and is the only one to take time, so the gain is the loss of one cycle.

    Each node has action 0, keep, and where it `may_stop` action 1.
    """
    stop, fail = moments.losses(weights, centre, slice(None))
    count, decay = len(stop), np.append(moments.steps.cells[DECAY, 0], math.inf)
    nodes, stopping = 1 + np.arange(count), 1 + np.flatnonzero(may_stop)
    state = np.concatenate([[0], nodes, stopping])
    onward = np.concatenate([[1], np.exp(-decay), np.zeros(len(stopping))])
    ended = np.concatenate([[0], -np.expm1(-decay), np.ones(len(stopping))])
    columns = np.column_stack([np.zeros_like(state), np.minimum(state + 1, count)]).ravel()
    transition = (np.column_stack([ended, onward]).ravel(), columns, 2 * np.arange(len(state) + 1))
    return mdp.MDP(state, np.concatenate([[0], fail, stop[may_stop]]), transition, 1.0 * (state == 0))

"""What inspecting is worth: the rules that `compare` sets beside an inspected unit's optimum."""

import itertools
import math
from functools import cache

from scipy.optimize import minimize_scalar

from mendp.discretize.inspected.exact import first_grid
from mendp.discretize.inspected.result import InspectionResult
from mendp.discretize.inspected.rule import cost_from, rounded, uninspected
from mendp.discretize.inspected.solver import solve_inspected
from mendp.discretize.inspected.uninspected import best_age, cost_of_leaving
from mendp.kind import Settings
from mendp.mdp import ConvergenceError
from mendp.models.errors import InputError
from mendp.models.inspected import InspectedUnit
from mendp.models.inspected.policy import LEAVE

from .comparison import Rule

# Intervals are tried from a long life down, so many to an octave, for at most so many octaves.
_PER_OCTAVE, _OCTAVES = 6, 10
# They are tried to this tolerance. Of the dips that come within this share of the best, so many are polished.
_ROUGH, _CLOSE, _DIPS = 1e-3, 1e-2, 3
# A dip is placed to this share of a rung, which is 0.2% of the interval. That is then given to three digits.
_PLACED, _DIGITS = 0.02, 3


def rules(best: InspectionResult, settings: Settings) -> list[Rule]:
    """The optimum, the rules that are simpler, and the optima with more freedom or better readings."""
    unit, grid = best.problem, first_grid(best.problem)
    # With a fixed interval, no rule that leaves out the inspections is among the problem's own policies.
    fixed = unit.every is not None
    decision, cost = best_age(grid)
    found = [
        Rule("optimum", "the best policy, in full", best.cost, policy=best.policy),
        Rule("as worded", best.rule.words, best.rule.cost, policy=best.rule.policy),
        _best_interval(unit, grid.long_life, settings),
        Rule(
            "age",
            uninspected(unit, decision) or "",
            cost,
            figures={"replace_at": decision.wait},
            outside=fixed,
        ),
        Rule("run-to-failure", uninspected(unit, LEAVE) or "", cost_of_leaving(grid), outside=fixed),
    ]
    if fixed and not (unit.noisy and unit.variable):
        found.append(_optimum_of("free waits", unit.changed(every=None), settings, outside=True))
    if unit.noisy:
        found.append(_optimum_of("exact readings", unit.changed(readings=None), settings, outside=True))
    return found


def _optimum_of(name: str, unit: InspectedUnit, settings: Settings, *, outside: bool) -> Rule:
    try:
        result = solve_inspected(unit, settings)
    except (InputError, ConvergenceError) as error:
        return Rule(name, str(error).rstrip("."), outside=outside)
    missed = result.error > settings.tolerance * result.cost
    doubt = f"The cost of {name} may be out by {unit.units.cost(result.error, result.criterion, 2)}."
    return Rule(
        name,
        result.rule.words,
        result.cost,
        policy=result.policy,
        figures={"error": result.error} | ({"interval": unit.every} if unit.every else {}),
        notes=(doubt,) if missed else (),
        outside=outside,
    )


def _best_interval(unit: InspectedUnit, long_life: float, settings: Settings) -> Rule:
    """The cost has a dip for each number of inspections in a life, so scan before polishing."""
    rough = Settings(settings.method, max(settings.tolerance, _ROUGH))

    @cache
    def cost(rung: float, settings: Settings = rough) -> float:
        try:
            return solve_inspected(unit.changed(every=interval(rung)), settings).cost
        except InputError:  # too many inspections to follow
            return math.inf

    def interval(rung: float) -> float:
        return 2 * long_life * 2 ** (-rung / _PER_OCTAVE)

    costs: list[float] = []
    for rung in range(_PER_OCTAVE * _OCTAVES):
        costs.append(cost(rung))
        recent, least = costs[-2 * _PER_OCTAVE :], min(costs)
        rising = len(costs) > len(recent) and all(a < b for a, b in itertools.pairwise(recent))
        inspections_alone = cost_from(unit, unit.inspect / interval(rung))
        if (rising and least < costs[0]) or inspections_alone > 2 * least + costs[0]:
            break
    if min(costs) == math.inf:
        return Rule("fixed interval", "every interval gives too many inspections to follow")
    dips = [rung for rung, each in enumerate(costs) if each == min(costs[max(rung - 1, 0) : rung + 2])]
    polished = [
        minimize_scalar(cost, bounds=(rung - 1, rung + 1), args=(settings,), options={"xatol": _PLACED})
        for rung in sorted(dips, key=costs.__getitem__)[:_DIPS]
        if costs[rung] <= min(costs) * (1 + _CLOSE)
    ]
    every = rounded(interval(min(polished, key=lambda each: each.fun).x), _DIGITS)
    return _optimum_of("fixed interval", unit.changed(every=every), settings, outside=unit.every is not None)

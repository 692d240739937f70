"""The decision under each plausible fit, for a unit with Kijima repair."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from mendp.discretize.general.solver import solve_model
from mendp.kind import Settings
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Unit
from mendp.models.lives.fitted import Candidate, Evidence
from mendp.records.planner import WORTHWHILE, Planner

from .chain import Chain
from .model import planned

# The lives at the edge are solved to this share of a fit's usual error, within these bounds and states.
_OF_THE_ERROR, _TIGHTEST, _LOOSEST, _MOST_STATES = 0.03, 1e-4, 1e-2, 200_000


class KijimaPlanner(Planner):
    """The general solver gives the best policies, and `Chain` the regret. Both are slow, so we ask less."""

    draws, rounds = 64, 1

    def __init__(self, unit: Unit, evidence: Evidence) -> None:
        self.unit, self.evidence, self.repairs = unit, evidence, str(evidence.records.repairs)

    def solve(self, method: str, tolerance: float) -> Any:
        problem = planned(self.unit, self.repairs, self.evidence.candidates[0].share)
        if isinstance(problem, Unit):
            return super().solve(method, tolerance)
        return solve_model(problem, Settings(method, max(tolerance, _TIGHTEST)))

    def solved(self, fit: Candidate, exactly: bool = False) -> Any:
        tolerance = float(
            np.clip(_OF_THE_ERROR / math.sqrt(self.evidence.records.failures), _TIGHTEST, _LOOSEST)
        )
        try:
            problem = planned(self.unit.changed(life=fit.life), self.repairs, fit.share)
            if isinstance(problem, Unit):
                return super().solved(fit, exactly)
            return solve_model(problem, Settings("pi", tolerance), _MOST_STATES)
        except (InputError, ConvergenceError):
            return None

    def figures(self, result: Any) -> dict[str, float]:
        """The ages are those of a unit that has not failed before."""
        if isinstance(result.problem, Unit):
            return super().figures(result)
        *others, clock = result.problem.variables
        start = {name: np.zeros(1) for name in (*others, clock)}
        replace_at = float(result.policy.next_action(start)[0][0])
        repair_until, ages = replace_at, np.linspace(0, min(replace_at, result.nodes[clock][-1]), 1001)
        for _ in range(2):
            states = dict.fromkeys(others, 0 * ages) | {clock: ages}
            if len(replaced := np.flatnonzero(result.policy.choices(states, "failure"))):
                repair_until = float(ages[replaced[0]])
                ages = np.linspace(ages[max(replaced[0] - 1, 0)], repair_until, len(ages))
        return {"replace_at": replace_at, "repair_until": repair_until, "cost": result.cost}

    def pays(self, fit: Candidate, result: Any) -> bool:
        """Whether planned replacement lowers the cost by a share worth having."""
        if self.figures(result)["replace_at"] == math.inf:
            return False
        best, without = self._chain(fit).cost, self._chain(fit, plans=False).cost
        return bool(without - best > WORTHWHILE * abs(without))

    def loss(self, fit: Candidate, chosen: Any, exactly: bool = False) -> tuple[float, float]:
        try:
            truth = self._chain(fit)
            return max(truth.cost_of(self._believed) - truth.cost_of(truth), 0.0), truth.cost
        except (InputError, ValueError):
            return math.nan, math.nan

    @cached_property
    def _believed(self) -> Chain:
        return self._chain(self.evidence.candidates[0])

    def _chain(self, fit: Candidate, plans: bool = True) -> Chain:
        return Chain(
            self.unit.changed(life=fit.life), self.repairs, 1.0 if fit.share is None else fit.share, plans
        )

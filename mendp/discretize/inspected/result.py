"""What `solve` returns for an `InspectedUnit`."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mendp.display import Block, Shown, noted
from mendp.models.inspected import Decision, GammaWear, InspectedUnit, InspectionPolicy, Plan

from .advice import Advice, advise
from .bands import banded_rule
from .exact import OnGrid
from .noisy import OnBeliefs
from .rule import CrewRule, uninspected
from .runs import run_rule

# The least share of the cost that two decimals of a percentage can show.
_LEAST_SAID = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class InspectionResult(Shown):
    """The best policy for an `InspectedUnit`, as `solve` returns it.

    Attributes
    ----------
    problem, method
        The unit, and the method that solved its MDPs.
    policy
        A schedule of decisions for each exact reading or, for readings that may be wrong, a plan.
    cost
        Per unit time in the long run or, discounted, the total for a unit just installed and paid for.
    error
        The most by which `cost` differs from the optimum in continuous time.
    notes
        What a reader must know before acting on it.
    long_life
        A time that few new units outlive.
    solution
        The last grid with its values. None if the unit is never visited.

    Examples
    --------
    >>> from mendp import Grades, solve
    >>> grades = Grades([[0, 0.3], [0, 0]], hazard=[0.01, 1], names=["good", "worn"])
    >>> result = solve(InspectedUnit(grades, inspect=1, replace=10, replace_failed=60))
    >>> result.rule.words
    'in grade good, inspect again in 0.46; in grade worn, replace'
    >>> result.at("worn").decision.action
    'replace'
    """

    problem: InspectedUnit
    policy: InspectionPolicy | Plan
    cost: float
    error: float
    method: str
    notes: tuple[str, ...]
    long_life: float
    solution: OnGrid | OnBeliefs | None

    def at(self, *readings: float | str, age: float | None = None) -> Advice:
        """What to do with one unit.

        Parameters
        ----------
        *readings
            Its wear, or the names of its readings since installation. The last may be "failed". With no
            readings it is a new unit.
        age
            Its age at the last reading, if readings are exact. If None, it was inspected as the policy says.

        Returns
        -------
        Advice
            The `decision`, and for readings that may be wrong the `chances` of each grade.

        Raises
        ------
        InputError
            If a reading is unknown, or these readings cannot occur.
        """
        return advise(self, readings, age)

    @cached_property
    def rule(self) -> CrewRule:
        """The policy as a crew would use it, in `words`, with the `cost` of following just those words."""
        if self.solution is None:
            return CrewRule(uninspected(self.problem, self.first) or "", self.cost, self.policy)
        return run_rule(self.solution) if isinstance(self.solution, OnBeliefs) else banded_rule(self.solution)

    @property
    def criterion(self) -> str:
        """The meaning of the cost: "average" or "discounted"."""
        return "discounted" if self.problem.discount_rate else "average"

    @property
    def first(self) -> Decision:
        """The decision for a new unit."""
        waits, replaces = self.policy.decide(np.zeros(1, int), np.zeros(1))
        return Decision(float(waits[0]), bool(replaces[0]))

    @property
    def replace_from(self) -> dict[str, float]:
        """For wear, or each exact grade, the least wear or age at which a unit is replaced at once."""
        if isinstance(self.policy, Plan):
            return {}
        limits = (schedule.replace_from for schedule in self.policy.schedules)
        return dict(zip(self.problem.reading_names, limits, strict=True))

    @property
    def cost_words(self) -> str:
        """The cost, to the digits that its error leaves."""
        known = math.log10(self.cost / self.error) if self.cost and self.error else math.inf
        return self._said(self.cost, math.ceil(min(max(known + 1, 3), 7)))

    @property
    def rule_words(self) -> str:
        """A sentence on what the crew's rule costs beyond the best policy. Empty if it is that policy."""
        excess = self.rule.cost / self.cost - 1 if self.cost else 0.0
        if self.first.action != "inspect":
            return ""
        best = "which weighs every reading" if self.problem.noisy else "whose figures are not rounded"
        more = f"{excess:.2%}" if excess >= _LEAST_SAID else f"under {_LEAST_SAID:.2%}"
        return f"That is the cost of the best policy, {best}. The rule as worded costs {more} more."

    def _said(self, cost: float, digits: int) -> str:
        name = "discounted cost" if self.problem.discount_rate else "cost"
        return f"{name} {self.problem.cost_words(cost, digits)}"

    def __str__(self) -> str:
        return f"{self.rule.words}; {self.cost_words}"

    def blocks(self) -> list[Block]:
        details = {
            "the rule as worded": self._said(self.rule.cost, 4),
            "error of the best cost": self.problem.cost_words(self.error, 2),
            "fitted wear": self.problem.fit and str(self.problem.condition),
            "solved by": f"{self.method} on {self._size}",
        }
        rows = [row for row in details.items() if row[1] is not None]
        return [f"{self}\n{self.rule_words}".strip(), (None, rows), *noted(self.notes)]

    @property
    def _size(self) -> str:
        if isinstance(self.solution, OnBeliefs):
            return f"{self.solution.solution.beliefs:,} beliefs"
        return f"{self.solution.grid.size:,} states" if self.solution else "a grid, and no visit paid"

    def _json(self) -> dict[str, Any]:
        condition = self.problem.condition
        keys = {
            "cost": self.cost,
            "error": self.error,
            "policy": self.rule.words,
            "rule_cost": self.rule.cost,
            "first": self.first.to_dict(),
            "replace_from": self.replace_from,
            "criterion": self.criterion,
            "method": self.method,
            "notes": self.notes,
        }
        if isinstance(condition, GammaWear) and condition.fit:
            keys["condition"] = condition.fitted
        return keys | self.policy.to_dict(self.problem.reading_names)

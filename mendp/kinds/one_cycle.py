"""A unit that is judged by the mean and variance of a single cycle. It is read and varied as any unit is."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mendp.discretize import Result
from mendp.discretize.one_cycle.curves import cost_curve
from mendp.discretize.one_cycle.solver import solve_one_cycle
from mendp.kind import Settings
from mendp.models import Policy, Unit

from .unit import UnitKind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mendp.explore.comparison import Rule
    from mendp.report.html.account import Account
    from mendp.validate import Report
    from mendp.validate.checks.outcome import Confirmation


class OneCycleKind(UnitKind):
    table = "one_cycle"

    def owns(self, problem: object) -> bool:
        return isinstance(problem, Unit) and problem.one_cycle is not None

    def solve_on_grid(self, problem: Unit, settings: Settings, grid: Sequence[float] | None) -> Result:
        return solve_one_cycle(problem, settings.method, settings.tolerance, grid)

    def cost(self, problem: Unit, policy: Policy) -> float:
        return float(cost_curve(problem, np.array([policy.replace_at]))[0])

    def check(self, result: Result, seed: int, tolerance: float | None, cycles: int | None) -> "Report":
        from mendp.validate.one_cycle import check_one_cycle

        return check_one_cycle(result, seed, tolerance, cycles)

    def confirm(self, result: Result) -> "Confirmation | None":
        from mendp.validate.unit.confirm import confirm_by_formula

        return confirm_by_formula(result)

    def rules(self, best: Result, settings: Settings) -> "list[Rule]":
        from mendp.explore.comparison import Rule
        from mendp.explore.unit.rules import class_rules

        block = Rule(
            "block", "a block spans several units' lives, so it has no one-cycle cost", applies=False
        )
        return [*class_rules(best, settings, long_run=best.unit.changed(one_cycle=None)), block]

    def cost_heading(self, problem: Unit) -> str:
        """What is minimised is a cost only if the variance has no weight."""
        assert problem.one_cycle is not None
        if problem.one_cycle.max_mean is not None:
            return "variance"
        weight = problem.one_cycle.risk_weight
        return "mean + risk_weight x variance" if weight else problem.units.heading("mean cost", rate=True)

    def plot(self, result: Result) -> "Figure":
        from mendp.report.unit.plot import plot_unit

        return plot_unit(result, lambda ages: cost_curve(result.unit, ages))

    def account(self, result: Result, seed: int) -> "Account":
        from mendp.report.unit.page import one_cycle_account

        return one_cycle_account(result, seed)

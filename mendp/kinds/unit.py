"""One ageing unit, at long-run or discounted cost."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from mendp.discretize import Result
from mendp.discretize.unit.evaluation import cost_of
from mendp.discretize.unit.policy import solve_unit
from mendp.discretize.unit.result import policy_figures
from mendp.io.unit import parameters, reading, varying
from mendp.kind import Kind, Settings, Summary, Tables
from mendp.models import InputError, Policy, Unit
from mendp.records.kijima.model import as_planned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mendp.explore.comparison import Rule
    from mendp.report.fit import LifeFit
    from mendp.report.html.account import Account
    from mendp.validate import Report
    from mendp.validate.checks.outcome import Confirmation

# An age with this cumulative hazard is on its way to never.
_REMOTE = 100.0


class UnitKind(Kind):
    table: ClassVar[str | None] = None
    tolerance = 1e-9
    measures = parameters.MEASURES
    rule_figures = ("form", "buy_at", "repair_until", "replace_at", "interval")

    def owns(self, problem: object) -> bool:
        return isinstance(problem, Unit)

    def checked(self, raw: Tables) -> Tables:
        return reading.checked(raw)

    def read(self, tables: Tables, folder: Path) -> Any:
        """A unit or, if its records were fitted under Kijima repair, its general model."""
        return as_planned(reading.to_unit(tables, folder))

    def parameters(self, problem: Unit, names: Sequence[str]) -> list[str]:
        found = [parameters.resolve(varying.tables_of(problem), name) for name in names]
        if {"costs.breakdown", "costs.replace_failed"} <= set(found):
            raise InputError(f"{found[-1]} is varied twice: remove one")
        if fixed := [name for name in found if name.endswith((".records", ".name"))]:
            raise InputError(f"{fixed[0]} cannot be varied")
        return found

    def varied(self, problem: Unit, changes: Mapping[str, Any]) -> Unit:
        return varying.varied(problem, changes)

    def solve(self, problem: Unit, settings: Settings) -> Result:
        return self.solve_on_grid(problem, settings, None)

    def solve_on_grid(self, problem: Unit, settings: Settings, grid: Sequence[float] | None) -> Result:
        return solve_unit(problem, settings.method, settings.tolerance, grid)

    def cost(self, problem: Unit, policy: Policy) -> float:
        return cost_of(problem, policy)

    def check(self, result: Result, seed: int, tolerance: float | None, cycles: int | None) -> "Report":
        from mendp.validate.unit.checks import check_unit

        return check_unit(result, seed, tolerance, cycles)

    def confirm(self, result: Result) -> "Confirmation | None":
        from mendp.validate.unit.confirm import confirm

        return confirm(result)

    def unrestricted(self, problem: Unit) -> tuple[Unit, list[str]]:
        if problem.within is None:
            return problem, []
        note = (
            f"The optimum here is over all policies, although the problem says within = {problem.within!r}."
        )
        return problem.changed(within=None), [note]

    def rules(self, best: Result, settings: Settings) -> "list[Rule]":
        from mendp.explore.unit.rules import block_rule, class_rules

        return [*class_rules(best, settings), block_rule(best.unit)]

    def near_best(self, best: Result, margin: float) -> dict[str, tuple[float, float]]:
        from mendp.explore.unit.margins import near_best

        return near_best(best, margin)

    def summary(self, result: Result) -> Summary:
        ages = {name: getattr(result, name) for name in ("replace_at", "repair_until", "buy_at")}
        reached = {name: age for name, age in ages.items() if age < math.inf and age <= result.replace_at}
        switches = [age for age in (result.repair_until, result.replace_at) if age < math.inf]
        start, *ends = result.unit.life.cumulative_hazard([result.buy_at, *switches]).tolist()
        remote = sum(end - start > _REMOTE for end in ends)
        return Summary(
            result.form, policy_figures(result.policy) | result.moments, reached, result.policy, remote
        )

    def remarks(self, problem: Unit) -> list[str]:
        return [f"Fitted life: {problem.life}."] if problem.life.fitted else []

    def fit(
        self, tables: Tables, folder: Path, settings: Settings, family: str | None, seed: int
    ) -> "LifeFit":
        from mendp.records.decision import uncertainty
        from mendp.report.fit import LifeFit

        if "records" not in tables.get("life", {}):
            raise InputError('there is nothing to fit: write records = "failures.csv" under [life]')
        chosen = {} if family is None else {"family": family}
        unit = reading.to_unit(tables | {"life": tables["life"] | chosen}, folder)
        return LifeFit.of(
            unit.life, uncertainty(unit, settings.method, tolerance=settings.tolerance, seed=seed)
        )

    def plot(self, result: Result) -> "Figure":
        from mendp.report.unit.plot import plot_unit

        return plot_unit(result)

    def account(self, result: Result, seed: int) -> "Account":
        from mendp.report.unit.page import account

        return account(result, seed)

"""A unit whose condition is known only by inspecting it."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mendp.display import Shown
from mendp.io.inspected import reading, varying
from mendp.io.inspected.state import read_state
from mendp.kind import Kind, Settings, Summary, Tables
from mendp.models import GammaWear, InputError, InspectedUnit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mendp.discretize.inspected.result import InspectionResult
    from mendp.explore.comparison import Rule
    from mendp.report.html.account import Account
    from mendp.report.inspected.fit import FitReport
    from mendp.validate import Report

_FORMS = {"inspect": "inspection", "replace later": "age", "leave": "run-to-failure"}


class InspectedKind(Kind):
    table = "condition"
    tolerance = 1e-4
    measures = varying.MEASURES
    rule_figures = ("interval", "replace_at")
    rule_headings = "rule", "in words"

    def owns(self, problem: object) -> bool:
        return isinstance(problem, InspectedUnit)

    def checked(self, raw: Tables) -> Tables:
        return reading.KEYS.checked(raw)

    def read(self, tables: Tables, folder: Path) -> InspectedUnit:
        return reading.to_inspected(tables, folder)

    def parameters(self, problem: InspectedUnit, names: Sequence[str]) -> list[str]:
        return [varying.resolve(problem, name) for name in names]

    def varied(self, problem: InspectedUnit, changes: Mapping[str, Any]) -> InspectedUnit:
        return varying.varied(problem, changes)

    def solve(self, problem: InspectedUnit, settings: Settings) -> "InspectionResult":
        from mendp.discretize.inspected.solver import solve_inspected

        return solve_inspected(problem, settings)

    def check(
        self, result: "InspectionResult", seed: int, tolerance: float | None, cycles: int | None
    ) -> "Report":
        from mendp.validate.inspected.checks import check_inspected

        return check_inspected(result, seed, Settings(result.method, tolerance or self.tolerance), cycles)

    def rules(self, best: "InspectionResult", settings: Settings) -> "list[Rule]":
        from mendp.explore.inspected import rules

        return rules(best, settings)

    def summary(self, result: "InspectionResult") -> Summary:
        form, figures = _FORMS[result.first.action], {"first_wait": result.first.wait}
        limits = result.replace_from if form == "inspection" else {}
        if result.problem.variable is None:
            if replaced := [name for name, age in limits.items() if age == 0]:
                form += f", replace in {', '.join(replaced)}"
        else:
            figures |= {f"replace_from.{name}": limit for name, limit in limits.items()}
        finite = {name: value for name, value in figures.items() if value < math.inf}
        return Summary(form, figures | {"error": result.error}, finite)

    def remarks(self, problem: InspectedUnit) -> list[str]:
        return [f"Fitted wear: {problem.condition}."] if problem.fit else []

    def advice(self, result: "InspectionResult", state: str) -> Shown:
        readings, age = read_state(result.problem, state)
        return result.at(*readings, age=age)

    def fit(
        self, tables: Tables, folder: Path, settings: Settings, family: str | None, seed: int
    ) -> "FitReport":
        from mendp.report.inspected.fit import FitReport

        if family is not None:
            raise InputError("--family chooses a life, and this file fits none: leave it out")
        problem = self.read(tables, folder)
        if not isinstance(problem.condition, GammaWear) or problem.fit is None:
            raise InputError('there is nothing to fit: write records = "wear.csv" under [condition]')
        return FitReport(problem.condition, problem.fit, self.solve(problem, settings))

    def plot(self, result: "InspectionResult") -> "Figure":
        from mendp.report.inspected.plot import plot_inspected

        return plot_inspected(result)

    def account(self, result: "InspectionResult", seed: int) -> "Account":
        from mendp.report.inspected.page import account

        return account(result)

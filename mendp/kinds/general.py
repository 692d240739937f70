"""A model in the general language: clocks, levels and counts, with events, choices and draws."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from mendp.display import Shown
from mendp.io.general import reading, writing
from mendp.kind import Breach, Kind, Settings, Summary, Tables
from mendp.models import Model
from mendp.records.kijima.model import KijimaModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mendp.discretize.general.result import GeneralResult
    from mendp.explore.comparison import Rule
    from mendp.report.html.account import Account
    from mendp.validate import Report


class GeneralKind(Kind):
    table: ClassVar[str | None] = "state"
    tolerance = 1e-4
    rule_figures = ("error",)
    rule_headings = "choices", "best policy"
    shrinks = "parameters"

    def owns(self, problem: object) -> bool:
        return isinstance(problem, Model)

    def checked(self, raw: Tables) -> Tables:
        return reading.checked(raw)

    def read(self, tables: Tables, folder: Path) -> Model:
        return reading.to_model(tables, folder)

    def tables(self, problem: Model) -> Tables:
        return writing.tables_of(problem)

    def parameters(self, problem: Model, names: Sequence[str]) -> list[str]:
        from mendp.explore.general import variable_parameters

        return variable_parameters(problem, names)

    def varied(self, problem: Model, changes: Mapping[str, Any]) -> Model:
        return problem.with_parameters(changes)

    def solve(self, problem: Model, settings: Settings) -> "GeneralResult":
        from mendp.discretize.general.solver import solve_model

        return solve_model(problem, settings)

    def check(
        self, result: "GeneralResult", seed: int, tolerance: float | None, cycles: int | None
    ) -> "Report":
        from mendp.validate.general.checks import check_model

        return check_model(result, seed, tolerance or self.tolerance, cycles)

    def finer(self, result: "GeneralResult") -> "GeneralResult":
        from mendp.explore.general import finer

        return finer(result)

    def findings(self, result: "GeneralResult") -> Mapping[Any, Breach | None]:
        return result.findings

    def rules(self, best: "GeneralResult", settings: Settings) -> "list[Rule]":
        from mendp.explore.general import rules

        return rules(best, settings)

    def summary(self, result: "GeneralResult") -> Summary:
        from mendp.explore.general import summary

        return summary(result)

    def cost_heading(self, problem: Model) -> str:
        return problem.units.heading("cost", rate=problem.criterion == "average")

    def remarks(self, problem: Model) -> list[str]:
        return [f"Fitted life {name}: {life}." for name, life in problem.lives.items() if life.fitted]

    def advice(self, result: "GeneralResult", state: str) -> Shown:
        from mendp.discretize.general.advice import advice

        return advice(result, state)

    def plot(self, result: "GeneralResult") -> "Figure":
        from mendp.report.general.plot import plot_model

        return plot_model(result)

    def account(self, result: "GeneralResult", seed: int) -> "Account":
        from mendp.report.general import kijima, page

        model = result.problem
        return kijima.account(result, model, seed) if isinstance(model, KijimaModel) else page.account(result)

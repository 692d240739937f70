"""A model in the general language: clocks, levels and counts, with events, choices and draws."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from mendp.display import Shown
from mendp.io.general import reading
from mendp.kind import Kind, Settings, Summary, Tables
from mendp.models import InputError, Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mendp.discretize.general.result import GeneralResult
    from mendp.explore.comparison import Rule
    from mendp.report.html.content import Account
    from mendp.validate import Report


class GeneralKind(Kind):
    table: ClassVar[str | None] = "state"
    tolerance = 1e-4

    def owns(self, problem: object) -> bool:
        return isinstance(problem, Model)

    def checked(self, raw: Tables) -> Tables:
        return reading.checked(raw)

    def read(self, tables: Tables, folder: Path) -> Model:
        return reading.to_model(tables, folder)

    def parameters(self, problem: Model, names: Sequence[str]) -> list[str]:
        problem.with_parameters({name: problem.parameters.get(name, 0.0) for name in names})
        return list(names)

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

    def rules(self, best: "GeneralResult", settings: Settings) -> "list[Rule]":
        raise InputError("a general model cannot be compared yet")

    def summary(self, result: "GeneralResult") -> Summary:
        return Summary("; ".join(" ".join(each) for each in result.structure) or "none")

    def remarks(self, problem: Model) -> list[str]:
        return [f"Fitted life {name}: {life}." for name, life in problem.lives.items() if life.fitted]

    def advice(self, result: "GeneralResult", state: str) -> Shown:
        from mendp.discretize.general.advice import advice

        return advice(result, state)

    def plot(self, result: "GeneralResult") -> "Figure":
        raise InputError("a general model cannot be drawn yet")

    def account(self, result: "GeneralResult", settings: Settings, seed: int) -> "Account":
        raise InputError("a general model has no page yet")

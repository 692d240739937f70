"""What `check` returns."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from mendp.discretize import Result
from mendp.discretize.unit.result import strict
from mendp.display import html_table, paragraphs
from mendp.validate.analytic import Optimum
from mendp.validate.estimate import CONFIDENCE
from mendp.validate.unit.bound import Bound
from mendp.validate.unit.simulation import Simulation

Status = Literal["passed", "failed", "undecided", "not applicable"]


@dataclass(frozen=True)
class Check:
    """One route's verdict. It is "undecided" if the route applies but cannot tell."""

    name: str
    status: Status
    detail: str


@dataclass(frozen=True)
class Difference:
    """A quantity by the MDP and by the analytic route, and how far apart they are, relative."""

    name: str
    mdp: float
    analytic: float
    relative: float


@dataclass(frozen=True, eq=False)
class Report:
    """The `checks` of a result, and what each route found: None where it does not apply."""

    result: Result
    checks: tuple[Check, ...]
    optimum: Optimum | None
    differences: tuple[Difference, ...]
    simulation: Simulation | None
    bound: Bound | None

    @property
    def passed(self) -> bool:
        """Whether no check failed."""
        return not self._named("failed")

    @property
    def verdict(self) -> str:
        """The outcome in one line."""
        if failed := self._named("failed"):
            return f"MISMATCH: {', '.join(failed)}. Do not rely on this result."
        count, undecided = len(self._named("passed")), self._named("undecided")
        if not undecided:
            return f"All {count} checks that apply have passed."
        return f"No check failed: {count} passed, and these could not tell: {', '.join(undecided)}."

    def to_dict(self) -> dict[str, Any]:
        """The result's own keys and the checks, as strict JSON values."""
        found: dict[str, Any] = dict.fromkeys(("analytic", "simulation", "bound"))
        if self.optimum is not None:
            found["analytic"] = {
                "source": self.optimum.source,
                "unrestricted": self.optimum.unrestricted,
                **{each.name: each.analytic for each in self.differences},
                "differences": {each.name: each.relative for each in self.differences},
            }
        if self.simulation is not None:
            estimates = {name: value for name, value in asdict(self.simulation).items() if value is not None}
            for name in estimates.keys() - {"cycles"}:
                estimates[name]["interval"] = getattr(self.simulation, name).interval()
            found["simulation"] = {"confidence": CONFIDENCE, **estimates}
        if self.bound is not None:
            found["bound"] = asdict(self.bound)
        checks = [asdict(check) for check in self.checks]
        return strict({**self.result.to_dict(), "passed": self.passed, "checks": checks, **found})

    def __str__(self) -> str:
        lines = (f"{check.name}: {check.status}: {check.detail}" for check in self.checks)
        return "\n".join([str(self.result), *lines, self.verdict])

    def __repr__(self) -> str:
        return f"<Report: {self.verdict}>"

    def _repr_html_(self) -> str:
        table = html_table(None, [(check.name, check.status, check.detail) for check in self.checks])
        return paragraphs([str(self.result)]) + table + paragraphs([self.verdict])

    def _named(self, status: Status) -> list[str]:
        return [check.name for check in self.checks if check.status == status]

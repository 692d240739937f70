"""What `check` returns."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from mendp.display import Block, Shown, figure, noted
from mendp.kind import kind_behind, kind_of
from mendp.validate.estimate import CONFIDENCE

_AGES = ("buy_at", "repair_until", "replace_at")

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


@dataclass(frozen=True)
class Confirmation:
    """What a second route says in support of a result.

    Attributes
    ----------
    words, summary
        Sentences on this result, and a clause that says in general what was confirmed and by which route.
    margin
        That by which the least certain band of the policy wins, and 1 if it has only one.
    saving
        What the best policy of the usual form costs beyond it, as a share.
    """

    words: str
    margin: float = 1.0
    saving: float = 0.0
    summary: str = "a second route confirms the solution, but does not test the claim"


@dataclass(frozen=True, eq=False, repr=False)
class Report(Shown):
    """What `check` returns. What a route found is None where that route does not apply.

    Attributes
    ----------
    result, checks
        What was judged, and each route's verdict.
    optimum, differences
        The analytic optimum, and each of its figures beside the result's.
    simulation
        The simulated cycles, and an `Estimate` of each figure.
    bound
        The lower bound on the cost of every policy.

    Examples
    --------
    >>> from mendp import Unit, solve
    >>> from mendp.validate import check
    >>> check(solve(Unit("age", replace=6, breakdown=4)), cycles=2000).checks[0].name
    'analytic optimum'
    """

    result: Any
    checks: tuple[Check, ...]
    optimum: Any = None
    differences: tuple[Difference, ...] = ()
    simulation: Any = None
    bound: Any = None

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
            few = {0: "No check applies here.", 1: "The one check that applies has passed."}
            return few.get(count, f"All {count} checks that apply have passed.")
        return f"No check failed: {count} passed, and these could not tell: {', '.join(undecided)}."

    def _json(self) -> dict[str, Any]:
        """The result's own keys, and the checks."""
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
            for name in [name for name, value in estimates.items() if isinstance(value, dict)]:
                estimates[name]["interval"] = getattr(self.simulation, name).interval()
            found["simulation"] = {"confidence": CONFIDENCE, **estimates}
        if self.bound is not None:
            found["bound"] = asdict(self.bound)
        checks = [asdict(check) for check in self.checks]
        return {**self.result.to_dict(), "passed": self.passed, "checks": checks, **found}

    def blocks(self) -> list[Block]:
        result = self.result
        blocks: list[Block] = ["\n".join([str(result), *kind_behind(result).remarks(result.problem)])]
        if self.optimum is not None:
            route = f"MDP ({result.method})" if result.route == "mdp" else result.route
            source = (
                self.optimum.source if self.optimum.unrestricted else f"best (t,T), {self.optimum.source}"
            )
            rows = [_cells(row, result.problem) for row in self.differences]
            blocks.append((["", route, source, "relative difference"], rows))
        applied = [check for check in self.checks if check.status != "not applicable"]
        blocks.append((None, [(c.status.replace("failed", "FAILED"), c.name, c.detail) for c in applied]))
        if others := [(check.name, check.detail) for check in self.checks if check not in applied]:
            blocks += ["Not applicable here:", (None, others)]
        return [*blocks, *noted(result.notes), self.verdict]

    def _named(self, status: Status) -> list[str]:
        return [check.name for check in self.checks if check.status == status]


def _cells(row: Difference, problem: Any) -> list[str]:
    name, values = row.name.replace("_", " "), [figure(float(value), 12) for value in (row.mdp, row.analytic)]
    if row.name in _AGES:
        name = problem.units.axis(name)
    else:
        values = [value.replace("never", "infinite") for value in values]
    if row.name == "cost":
        name = kind_of(problem).cost_heading(problem)
    return [name, *values, f"{row.relative:.1g}"]

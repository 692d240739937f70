"""One line of a reproduction: what was printed, what theory gives, and what mendp found."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from mendp.discretize import Result, solve
from mendp.discretize.unit.result import FORWARD_PASS
from mendp.display import Block, Shown, figure, strict
from mendp.models import InputError, Unit
from mendp.models.errors import InfeasibleError, InfiniteCostError
from mendp.validate.analytic import optimum
from mendp.validate.theorems import THEOREMS
from mendp.validate.theorems.claims import SLACK

Value = float | str
AGE_AND_COST = ("replace_at", "cost")
_HEADERS = ("", "printed", "analytic", "mendp", "by", "differ by", "")


@dataclass(frozen=True)
class Row:
    """`printed` has the paper's own digits. `misprint` says what is wrong with it, if it is known to be.

    `mdp` is what mendp found, and `route` says how. Only "mdp" is the MDP with no policy ruled out.
    """

    item: str
    analytic: Value
    mdp: Value
    tolerance: float = 0.0
    printed: str | None = None
    misprint: str = ""
    route: str = "mdp"

    @property
    def difference(self) -> float | None:
        """Between the two routes, relative to the analytic one. None for words."""
        if isinstance(self.analytic, str) or isinstance(self.mdp, str):
            return None
        if self.analytic == self.mdp:
            return 0.0
        return abs(self.mdp / self.analytic - 1) if 0 < abs(self.analytic) < math.inf else math.inf

    @property
    def status(self) -> str:
        """One of "ok", "misprint" and "mismatch". A known misprint that agrees after all is a mismatch."""
        agree = self.analytic == self.mdp if self.difference is None else self.difference <= self.tolerance
        if not agree or self._printed_agrees() == bool(self.misprint):
            return "mismatch"
        return "misprint" if self.misprint else "ok"

    def by(self, route: str) -> "Row":
        """The same row, found by this route."""
        return replace(self, route=route)

    def to_dict(self) -> dict[str, Any]:
        keys = ("item", "printed", "analytic", "mdp", "route", "difference", "tolerance", "status")
        return strict({key: getattr(self, key) for key in keys} | {"misprint": self.misprint or None})

    def _printed_agrees(self) -> bool:
        """To every digit that was printed, whether the last was rounded or cut."""
        if self.printed is None or isinstance(self.analytic, str):
            return self.printed in (None, self.analytic)
        last_digit = 10.0 ** -len(self.printed.partition(".")[2])
        return -0.5 <= (self.analytic - float(self.printed)) / last_digit < 1


@dataclass(frozen=True, repr=False)
class Reproduction(Shown):
    """What `reproduce` found for one paper.

    Attributes
    ----------
    name, title : str
        The paper's short name, and its authors and year.
    method : str
        That by which the MDPs were solved.
    parts : mapping of str to rows
        The rows of each part of the paper. A row compares a printed figure with both routes.
    remark : str
        What a reader should know about how the figures were found.

    Examples
    --------
    >>> paper = mendp.validate.papers.reproduce("Tahara")[0]
    >>> paper.passed, paper.count("misprint"), paper.rows[0].printed
    (True, 1, '1.032')
    """

    name: str
    title: str
    method: str
    parts: Mapping[str, tuple[Row, ...]]
    remark: str = ""

    @property
    def rows(self) -> list[Row]:
        """The rows of all parts."""
        return [row for rows in self.parts.values() for row in rows]

    @property
    def passed(self) -> bool:
        """Whether no row is a mismatch."""
        return not self.count("mismatch")

    def count(self, status: str) -> int:
        """The number of rows whose status is "ok", "misprint" or "mismatch"."""
        return sum(row.status == status for row in self.rows)

    def _json(self) -> dict[str, Any]:
        rows = [{"part": part, **row.to_dict()} for part, rows in self.parts.items() for row in rows]
        about = {"name": self.name, "title": self.title, "remark": self.remark or None}
        return about | {"passed": self.passed, "rows": rows}

    def __str__(self) -> str:
        counts = ", ".join(f"{self.count(status)} {status}" for status in ("ok", "misprint", "mismatch"))
        return f"{self.title}: {counts}"

    def blocks(self) -> list[Block]:
        blocks: list[Block] = [f"{self.title}\n{'=' * len(self.title)}", textwrap.fill(self.remark, 100)]
        for part, rows in self.parts.items():
            misprints = [f"Misprint: {row.misprint}." for row in rows if row.status == "misprint"]
            blocks += [f"{part}:", (_HEADERS, [*map(_cells, rows)]), "\n".join(misprints)]
        return blocks


def _cells(row: Row) -> list[object]:
    apart = "" if row.difference is None else f"{row.difference:.0e}" if row.difference else "0"
    status = row.status.replace("mismatch", "MISMATCH")
    return [row.item, row.printed, figure(row.analytic, 10), figure(row.mdp, 10), row.route, apart, status]


@dataclass
class Run:
    """One run of a paper: it solves units by one method, and makes rows with that method's tolerances."""

    method: str
    _solved: dict[Unit, Result] = field(default_factory=dict)

    def solve(self, unit: Unit) -> Result:
        """Solve each unit only once."""
        if unit not in self._solved:
            self._solved[unit] = solve(unit, self.method)
        return self._solved[unit]

    def cost(self, item: str, analytic: float, mdp: float, *as_printed: Any) -> Row:
        """A row for a cost. `as_printed` is the paper's figure, and then what is wrong with it."""
        return Row(item, float(analytic), float(mdp), SLACK[self.method][0], *as_printed)

    def age(self, item: str, analytic: float, mdp: float, *as_printed: Any) -> Row:
        """A row for an age, or for a figure that is only as exact as the ages."""
        return Row(item, float(analytic), float(mdp), SLACK[self.method][1], *as_printed)

    def compare(self, case: str, unit: Unit, *keys: str, **printed: str) -> Iterator[Row]:
        """The two routes' answers for `unit`: a row for each key of a result, printed or not."""
        theory, result = optimum(unit), self.solve(unit)
        # Only what was itself minimised is as exact as a cost. A discounted cost leaves out the first
        # price, so it was not if that price was chosen too.
        minimised = not (unit.discount_rate and "purchase_range" in unit.features)
        for key in (*printed, *keys):
            item, found = f"{case}: {key}" if case else key, getattr(result, key)
            if theory is None or key == "form":
                row = Row(item, theory.policy.form if theory else "no formula applies", found)
            else:
                exact = getattr(theory if hasattr(theory, key) else theory.policy, key)
                row = (self.cost if key == "cost" and minimised else self.age)(
                    item, exact, found, printed.get(key)
                )
            yield row.by(self.route(unit))

    def route(self, unit: Unit) -> str:
        """How the solver finds its answer for `unit`."""
        route = self.solve(unit).route
        return f"{route} within {unit.within}" if unit.within else route

    def theorem(self, case: str, name: str, unit: Unit) -> Row:
        """A row that says whether a theorem holds for `unit`."""
        theorem = THEOREMS[name]
        unmet = theorem.unmet(unit)
        found = f"needs {', '.join(unmet)}" if unmet else theorem.claim(self.solve(unit)) or "holds"
        item = f"{case}: theorem {name}" if case else f"theorem {name}"
        return Row(item, "holds", found, route="assumptions" if unmet else self.route(unit))

    def refusal(self, item: str, unit: Unit, word: str) -> Row:
        """A one-cycle problem with no answer: theory must give none, and the solver must refuse it.

        `word` is the reason that is expected: "infinite" or "infeasible".
        """
        try:
            found = str(self.solve(unit))
        except InputError as error:
            found = {InfiniteCostError: "infinite", InfeasibleError: "infeasible"}.get(
                type(error), str(error)
            )
        return Row(item, str(optimum(unit) or word), found, route=FORWARD_PASS)


Part = Callable[[Run], Iterator[Row]]


@dataclass(frozen=True)
class Paper:
    """A paper's parts by title, in the order in which they are stated."""

    title: str
    remark: str = ""
    parts: dict[str, Part] = field(default_factory=dict)

    def part(self, title: str) -> Callable[[Part], Part]:
        """Add the function that this decorates as the next part."""
        return partial(self.parts.setdefault, title)

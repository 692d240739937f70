"""One line of a reproduction: what was printed, what theory gives, and what mendp found."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mendp.discretize import Result, solve
from mendp.discretize.unit.result import FORWARD_PASS
from mendp.display import html_table, paragraphs, strict
from mendp.models import InputError, Unit
from mendp.validate.analytic import optimum
from mendp.validate.theorems import THEOREMS
from mendp.validate.theorems.claims import SLACK

Value = float | str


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


@dataclass(frozen=True)
class Reproduction:
    """A paper's rows, by the part of the paper that they belong to."""

    name: str
    title: str
    method: str
    parts: Mapping[str, tuple[Row, ...]]
    remark: str = ""

    @property
    def rows(self) -> list[Row]:
        return [row for rows in self.parts.values() for row in rows]

    @property
    def passed(self) -> bool:
        """Whether no row is a mismatch."""
        return not self.count("mismatch")

    def count(self, status: str) -> int:
        return sum(row.status == status for row in self.rows)

    def to_dict(self) -> dict[str, Any]:
        rows = [{"part": part, **row.to_dict()} for part, rows in self.parts.items() for row in rows]
        about = {"name": self.name, "title": self.title, "remark": self.remark or None}
        return about | {"passed": self.passed, "rows": rows}

    def __repr__(self) -> str:
        counts = ", ".join(f"{self.count(status)} {status}" for status in ("ok", "misprint", "mismatch"))
        return f"{self.title}: {counts}"

    def _repr_html_(self) -> str:
        keys = ("part", "item", "printed", "analytic", "mdp", "route", "status")
        rows = [[_cell(key, row[key]) for key in keys] for row in self.to_dict()["rows"]]
        return paragraphs([text for text in (repr(self), self.remark) if text]) + html_table(keys, rows)


def _cell(key: str, value: object) -> str:
    if value is None:
        return "" if key == "printed" else "never"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


@dataclass
class Bench:
    """Solves units by one method, and makes rows with that method's tolerances."""

    method: str
    _solved: dict[Unit, Result] = field(default_factory=dict)

    def solve(self, unit: Unit) -> Result:
        if unit not in self._solved:
            self._solved[unit] = solve(unit, self.method)
        return self._solved[unit]

    def cost(
        self, item: str, analytic: float, mdp: float, printed: str | None = None, misprint: str = ""
    ) -> Row:
        return Row(item, float(analytic), float(mdp), SLACK[self.method][0], printed, misprint)

    def age(
        self, item: str, analytic: float, mdp: float, printed: str | None = None, misprint: str = ""
    ) -> Row:
        return Row(item, float(analytic), float(mdp), SLACK[self.method][1], printed, misprint)

    def compare(self, case: str, unit: Unit, *keys: str, **printed: str) -> Iterator[Row]:
        """The two routes' answers for `unit`: a row for each key of a result, printed or not."""
        return (row.by(self.route(unit)) for row in self._compare(case, unit, keys, printed))

    def route(self, unit: Unit) -> str:
        """How the solver finds its answer for `unit`."""
        route = self.solve(unit).route
        return f"{route} within {unit.within}" if unit.within else route

    def _compare(
        self, case: str, unit: Unit, keys: tuple[str, ...], printed: dict[str, str]
    ) -> Iterator[Row]:
        theory, result = optimum(unit), self.solve(unit)
        for key in (*printed, *keys):
            item, found = f"{case}: {key}" if case else key, getattr(result, key)
            if theory is None:
                yield Row(item, "no formula applies", found)
            elif key == "form":
                yield Row(item, theory.policy.form, found)
            elif hasattr(theory, key):
                # What was not itself minimised is only as exact as the ages: a moment, or a discounted
                # cost without the price that was chosen with it.
                priced = unit.discount_rate and unit.purchase_age[0] < unit.purchase_age[1]
                row = self.cost if key == "cost" and not priced else self.age
                yield row(item, getattr(theory, key), found, printed.get(key))
            else:
                yield self.age(item, getattr(theory.policy, key), found, printed.get(key))

    def theorem(self, case: str, name: str, unit: Unit) -> Row:
        theorem = THEOREMS[name]
        unmet = theorem.unmet(unit)
        found = f"needs {', '.join(unmet)}" if unmet else theorem.claim(self.solve(unit)) or "holds"
        item = f"{case}: theorem {name}" if case else f"theorem {name}"
        return Row(item, "holds", found, route="assumptions" if unmet else self.route(unit))

    def refusal(self, item: str, unit: Unit, word: str) -> Row:
        """A one-cycle problem with no answer: theory must give none, and the solver must say `word`."""
        try:
            found = str(self.solve(unit))
        except InputError as error:
            found = word if word in str(error) else str(error)
        return Row(item, str(optimum(unit) or word), found, route=FORWARD_PASS)


@dataclass(frozen=True)
class Paper:
    title: str
    parts: Mapping[str, Callable[[Bench], Iterator[Row]]]
    remark: str = ""

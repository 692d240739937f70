"""The price of a simpler rule: the best policy of each class, beside the best of all."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

from mendp.display import Table, Tabular, figure, noted, strict
from mendp.kind import Settings, kind_behind, kind_of, settings_for
from mendp.models.errors import number

# Costs this close, relatively, are equal as far as the solver and the renewal equation can tell.
_SAME_COST = 1e-8
# A rule that beats the optimum by this share, and by more than the tolerance, shows a fault.
_IMPOSSIBLE = 1e-5


@dataclass(frozen=True)
class Rule:
    """The best policy of the class `name`. Where it has none, `cost` is None and `words` says why.

    Attributes
    ----------
    excess
        What it costs beyond the optimum, as a share of the optimum's size.
    failure_rate, availability
        In the long run, undiscounted.
    policy
        None for block replacement, which is no function of age. That has an `interval`.
    figures
        Further JSON keys, such as its form and thresholds, and the "error" of its cost.
    notes
        What a reader of the comparison must know about this rule.
    applies
        False for a class that has no meaning here, such as repairing where there is no repair.
    outside
        Whether it lies outside the problem's own policies, as with better readings, and so may cost less.
    """

    name: str
    words: str
    cost: float | None = None
    excess: float | None = None
    failure_rate: float | None = None
    availability: float | None = None
    policy: Any = None
    figures: dict[str, Any] = field(default_factory=dict, hash=False)
    notes: tuple[str, ...] = ()
    applies: bool = True
    outside: bool = False

    @property
    def interval(self) -> float | None:
        """The fixed time between block replacements or between inspections, if the rule has one."""
        return self.figures.get("interval")

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON values, with None for never."""
        result = {
            key: getattr(self, key) for key in ("name", "cost", "excess", "failure_rate", "availability")
        }
        return strict(result | self.figures | {"reason" if self.cost is None else "policy": self.words})


@dataclass(frozen=True, repr=False)
class Comparison(Tabular):
    """What `compare` returns. A rule is also found by its name: ``comparison["age"]``.

    Attributes
    ----------
    best
        The unrestricted optimum, as a result.
    rules
        That optimum, and then each simpler rule from the cheapest on.
    near_best, margin
        For each threshold of the best policy, the range around it in which the cost stays within `margin`
        of the best while the other thresholds are held.
    notes
        What a reader must know.

    Examples
    --------
    >>> from mendp import Unit
    >>> [rule.name for rule in compare(Unit("age", replace=6, breakdown=4, repair=5)).rules[:2]]
    ['optimum', '(t,T)']
    """

    best: Any
    rules: tuple[Rule, ...]
    near_best: dict[str, tuple[float, float]]
    margin: float
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> Rule:
        return {rule.name: rule for rule in self.rules}[name]

    def _json(self) -> dict[str, Any]:
        rest = {"margin": self.margin, "near_best": self.near_best, "notes": self.notes}
        return {"best": self.best.to_dict(), "rules": [rule.to_dict() for rule in self.rules], **rest}

    def table(self, *, whole: bool = False) -> Table:
        """The columns that say something here, or the `whole` of each rule's JSON."""
        if whole:
            keys = ["name", "cost", "excess", "failure_rate", "availability"]
            keys += [*kind_behind(self.best).rule_figures, "policy", "reason"]
            return keys, [[*map(rule.to_dict().get, keys)] for rule in self.rules]
        priced = [rule for rule in self.rules if rule.cost is not None]
        kind, units = kind_behind(self.best), self.best.problem.units
        failures = f"failures {units.per_time}" if units.time else "failure rate"
        columns: dict[str, list[Any]] = {
            kind.rule_headings[0]: [rule.name for rule in priced],
            kind.cost_heading(self.best.problem): [units.number(rule.cost or 0) for rule in priced],
            "excess": [_percent(rule.excess, "+") for rule in priced],
            failures: [figure(rule.failure_rate, 4) for rule in priced],
            "availability": [_percent(rule.availability) for rule in priced],
            kind.rule_headings[1]: [rule.words for rule in priced],
        }
        columns = {name: cells for name, cells in columns.items() if set(cells) - {"", "100%"}}
        return [*columns], [*zip(*columns.values(), strict=True)]

    def remarks(self) -> list[str]:
        units = self.best.problem.units
        lines = [
            f"Within {100 * self.margin:g}% of the best cost:"
            f" {name} from {units.number(low, 4)} to {units.span(high, 4)}."
            for name, (low, high) in self.near_best.items()
        ]
        missing: dict[str, list[str]] = {}
        for rule in self.rules:
            if rule.cost is None:
                missing.setdefault(rule.words, []).append(rule.name)
        lines += [f"No figure for {', '.join(names)}: {why}." for why, names in missing.items()]
        return [*lines, *kind_behind(self.best).remarks(self.best.problem), *noted(self.notes)]


def compare(
    unit: Any, method: str = "pi", *, tolerance: float | None = None, margin: float = 0.01
) -> Comparison:
    """Set each simpler rule beside the unrestricted optimum.

    For a `Unit` the rules are the best policy of each class, and block replacement. For a `Model` each
    is the best policy without one of the choices.

    Parameters
    ----------
    unit, method, tolerance
        As for `mendp.solve`.
    margin
        The share by which the cost may rise in the ranges of `Comparison.near_best`.

    Returns
    -------
    Comparison
        A rule that cannot be priced is listed with the reason.

    Raises
    ------
    InputError, ConvergenceError
        As for `mendp.solve`, if the optimum itself cannot be found.

    Examples
    --------
    >>> from mendp import Unit
    >>> comparison = compare(Unit("age", replace=6, breakdown=4, repair=5))
    >>> round(comparison["periodic"].excess, 4), comparison["(t,T)"].excess
    (0.0432, 0.0)
    """
    kind, settings = kind_of(unit), settings_for(unit, method, tolerance)
    margin = number("margin", margin, positive=True)
    problem, notes = kind.unrestricted(unit)
    best = kind.solve(problem, settings)
    rules, doubts = rules_beside(best, settings)
    return Comparison(best, rules, kind.near_best(best, margin), margin, (*best.notes, *notes, *doubts))


def rules_beside(best: Any, settings: Settings) -> tuple[tuple[Rule, ...], list[str]]:
    """The unrestricted optimum `best` and then each simpler rule from the cheapest on, and notes on them."""
    same = max(_SAME_COST, settings.tolerance)
    optimum, *rules = (_with_excess(rule, best, same) for rule in kind_behind(best).rules(best, settings))
    rules.sort(
        key=lambda rule: math.inf if rule.cost is None else best.cost if rule.excess == 0 else rule.cost
    )
    notes = [note for rule in rules for note in rule.notes]
    for rule in [rule for rule in rules if not rule.outside and (rule.excess or 0) < -_IMPOSSIBLE][:1]:
        notes.append(
            f"Do not rely on this table: {rule.name} came out cheaper than the optimum, which cannot be."
        )
    return (optimum, *rules), notes


def _with_excess(rule: Rule, best: Any, same: float) -> Rule:
    if rule.cost is None:
        return rule
    gap, size = rule.cost - best.cost, abs(best.cost)
    # Where both costs state their errors, those say what a tie is.
    tie = best.error + rule.figures["error"] if "error" in rule.figures else same * size
    return dataclasses.replace(rule, excess=0.0 if abs(gap) <= tie else gap / size if size else None)


def _percent(share: float | None, sign: str = "") -> str:
    return "" if share is None else f"{sign * (share > 0)}{figure(100 * share, 3 if sign else 5)}%"

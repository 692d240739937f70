"""The price of a simpler rule: the best policy of each class, beside the best of all."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from mendp.discretize import Evaluation, Result, evaluate, solve
from mendp.discretize.margins import near_best
from mendp.discretize.unit.result import FORMAT, strict
from mendp.display import Table, Tabular, figure
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Policy, Unit
from mendp.models.errors import number, shown

from .block import best_block

COLUMNS = (
    *("name", "cost", "excess", "failure_rate", "availability", "form", "buy_at", "repair_until"),
    *("replace_at", "interval", "policy", "reason"),
)
_WITHOUT_REPAIR = ("run-to-failure", "age")
_WITH_REPAIR = ("periodic", "first-failure-after", "(t,T)", "repair-forever")
# Costs this close, relatively, are equal as far as the solver and the renewal equation can tell.
_SAME_COST = 1e-8


@dataclass(frozen=True)
class Rule:
    """The best policy of the class `name`. Where it has none, `cost` is None and `words` says why.

    excess: what it costs beyond the optimum, as a share of the optimum's size.
    failure_rate, availability: in the long run, undiscounted.
    policy: None for block replacement, which is no function of age and has an `interval` instead.
    """

    name: str
    words: str
    cost: float | None = None
    excess: float | None = None
    failure_rate: float | None = None
    availability: float | None = None
    policy: Policy | None = None
    interval: float | None = None

    def to_dict(self) -> dict[str, Any]:
        keys = ("name", "cost", "excess", "failure_rate", "availability")
        result = {key: getattr(self, key) for key in keys}
        if self.policy is not None:
            result |= {
                key: getattr(self.policy, key) for key in ("form", "buy_at", "repair_until", "replace_at")
            }
        if self.interval is not None:
            result["interval"] = self.interval
        return strict(result | {"reason" if self.cost is None else "policy": self.words})


@dataclass(frozen=True, repr=False)
class Comparison(Tabular):
    """The unrestricted optimum `best`, and `rules`: that optimum, then each class from the cheapest on.

    near_best: for each age of the best policy, the range around it in which the cost stays within
        `margin` of the best while the other ages are held.

    A rule is also found by its name: ``comparison["age"]``.
    """

    best: Result
    rules: tuple[Rule, ...]
    near_best: dict[str, tuple[float, float]]
    margin: float
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> Rule:
        return {rule.name: rule for rule in self.rules}[name]

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON values, with None for never."""
        rules = [rule.to_dict() for rule in self.rules]
        rest = {"margin": self.margin, "near_best": self.near_best, "notes": self.notes}
        return strict({"format": FORMAT, "best": self.best.to_dict(), "rules": rules, **rest})

    def table(self) -> Table:
        rows = [
            (
                r.name,
                r.cost,
                _percent(r.excess, "+"),
                figure(r.failure_rate, 4),
                _percent(r.availability),
                r.words,
            )
            for r in self.rules
            if r.cost is not None
        ]
        return ("class", "cost", "excess", "failure rate", "availability", "best of the class"), rows

    def remarks(self) -> list[str]:
        lines = [
            f"Within {100 * self.margin:g}% of the best cost:"
            f" {name} from {figure(low, 4)} to {figure(high, 4)}."
            for name, (low, high) in self.near_best.items()
        ]
        missing: dict[str, list[str]] = {}
        for rule in self.rules:
            if rule.cost is None:
                missing.setdefault(rule.words, []).append(rule.name)
        lines += [f"No figure for {', '.join(names)}: {why}." for why, names in missing.items()]
        if self.best.life is not None:
            lines.append(f"Fitted life: {self.best.unit.life}.")
        return [*lines, *(f"Note: {note}" for note in self.notes)]


def compare(unit: Unit, method: str = "pi", *, tolerance: float = 1e-9, margin: float = 0.01) -> Comparison:
    """Set the best policy of each class, block replacement too, beside the unrestricted optimum.

    method, tolerance: as for `solve`.

    >>> comparison = compare(Unit("age", replace=6, breakdown=4, repair=5))
    >>> round(comparison["periodic"].excess, 4), comparison["(t,T)"].excess
    (0.0432, 0.0)
    """
    if not isinstance(unit, Unit):
        raise InputError(
            f"compare takes a Unit, not {shown(unit)}. Read a problem file with mendp.load first"
        )
    margin = number("margin", margin, positive=True)
    best = solve(unit.changed(within=None), method, tolerance=tolerance)
    rules = [_of_class(best, name, tolerance) for name in (*_WITHOUT_REPAIR, *_WITH_REPAIR)] + [_block(best)]
    rules = [_with_excess(rule, best.cost, max(_SAME_COST, tolerance)) for rule in rules]
    optimum = dataclasses.replace(_solved("optimum", best), excess=0.0)
    rules.sort(
        key=lambda rule: math.inf if rule.cost is None else best.cost if rule.excess == 0 else rule.cost
    )
    notes = list(best.notes)
    if unit.within is not None:
        notes.append(
            f"The optimum here is over all policies, although the problem says within = {unit.within!r}."
        )
    if unit.durations and unit.one_cycle is None:
        notes.append("A block interval counts running time: its clock stands still in downtime.")
    if (rules[0].excess or 0) < -1000 * _SAME_COST:
        notes.append(
            f"Do not rely on this table: {rules[0].name} came out cheaper than the optimum, which cannot be."
        )
    return Comparison(best, (optimum, *rules), near_best(best, margin), margin, tuple(notes))


def _of_class(best: Result, name: str, tolerance: float) -> Rule:
    unit = best.unit
    if name in _WITH_REPAIR and None in unit.repairs:
        return Rule(
            name, "not every mode can be repaired" if unit.repairable else "the unit has no repair cost"
        )
    try:
        return _solved(name, solve(unit.changed(within=name), best.method, tolerance=tolerance))
    except (InputError, ConvergenceError) as error:
        return Rule(
            name,
            "its cost grows without bound" if "has a finite cost" in str(error) else str(error).rstrip("."),
        )


def _solved(name: str, result: Result) -> Rule:
    unit = result.unit.changed(one_cycle=None) if result.unit.one_cycle else result.unit
    try:
        evaluation = evaluate(unit, result.policy)
    except (InputError, ConvergenceError):  # a discounted cost can be finite where the long run is not
        evaluation = None
    rule = _rule(name, result.policy.describe(unit.mode_names), result.cost, evaluation)
    return dataclasses.replace(rule, policy=result.policy)


def _block(best: Result) -> Rule:
    try:
        block = best_block(best.unit)
    except (InputError, ConvergenceError) as error:
        return Rule("block", str(error))
    words = f"buy at age {figure(block.buy_at, 4)}, " if block.buy_at else ""
    if block.interval == math.inf:
        words += "replace at failure only: no interval pays"
    else:
        words += f"replace at failure, and at every multiple of {figure(block.interval, 5)} whatever the age"
    rule = _rule("block", words, block.evaluation.cost, block.evaluation)
    return dataclasses.replace(rule, interval=block.interval)


def _rule(name: str, words: str, cost: float, evaluation: Evaluation | None) -> Rule:
    if evaluation is None or not math.isfinite(evaluation.failure_rate):
        return Rule(name, words, cost)
    return Rule(name, words, cost, failure_rate=evaluation.failure_rate, availability=evaluation.availability)


def _with_excess(rule: Rule, best: float, same: float) -> Rule:
    if rule.cost is None:
        return rule
    gap, size = rule.cost - best, abs(best)
    return dataclasses.replace(rule, excess=0.0 if abs(gap) <= same * size else gap / size if size else None)


def _percent(share: float | None, sign: str = "") -> str:
    return "" if share is None else f"{sign * (share > 0)}{figure(100 * share, 3 if sign else 5)}%"

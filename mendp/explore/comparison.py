"""The price of a simpler rule: the best policy of each class, beside the best of all."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..discretize import Evaluation, Result, evaluate, solve
from ..discretize.result import strict
from ..mdp import ConvergenceError
from ..models import InputError, Policy, Unit
from ..models.errors import number, shown
from .block import best_block
from .display import Table, Tabular, brief

_WITHOUT_REPAIR = ("run-to-failure", "age")
_WITH_REPAIR = ("periodic", "first-failure-after", "(t,T)", "repair-forever")
# Costs this close, relatively, are equal as far as the solver and the renewal equation can tell.
_SAME_COST = 1e-8
_AGE_TOLERANCE = 1e-9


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
        return strict({"best": self.best.to_dict(), "rules": rules, **rest})

    def table(self) -> Table:
        rows = [
            (
                r.name,
                r.cost,
                _percent(r.excess, "+"),
                brief(r.failure_rate),
                _percent(r.availability),
                r.words,
            )
            for r in self.rules
            if r.cost is not None
        ]
        return ("class", "cost", "excess", "failure rate", "availability", "best of the class"), rows

    def remarks(self) -> list[str]:
        lines = [
            f"Within {100 * self.margin:g}% of the best cost: {name} from {brief(low)} to {brief(high)}."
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


def compare(unit: Unit, *, margin: float = 0.01) -> Comparison:
    """Set the best policy of each class, block replacement too, beside the unrestricted optimum.

    >>> comparison = compare(Unit("age", replace=6, breakdown=4, repair=5))
    >>> round(comparison["periodic"].excess, 4), comparison["(t,T)"].excess
    (0.0432, 0.0)
    """
    if not isinstance(unit, Unit):
        raise InputError(
            f"compare takes a Unit, not {shown(unit)}. Read a problem file with mendp.load first"
        )
    margin = number("margin", margin, positive=True)
    best = solve(unit.changed(within=None))
    rules = [_of_class(best, name) for name in (*_WITHOUT_REPAIR, *_WITH_REPAIR)] + [_block(best)]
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
    return Comparison(
        best, (_solved("optimum", best, best), *rules), _near_best(best, margin), margin, tuple(notes)
    )


def _of_class(best: Result, name: str) -> Rule:
    unit = best.unit
    if name in _WITH_REPAIR and None in unit.repairs:
        return Rule(
            name, "not every mode can be repaired" if unit.repairable else "the unit has no repair cost"
        )
    try:
        return _solved(name, solve(unit.changed(within=name)), best)
    except (InputError, ConvergenceError) as error:
        return Rule(
            name,
            "its cost grows without bound" if "has a finite cost" in str(error) else str(error).rstrip("."),
        )


def _solved(name: str, result: Result, best: Result) -> Rule:
    unit = result.unit.changed(one_cycle=None) if result.unit.one_cycle else result.unit
    try:
        evaluation = evaluate(unit, result.policy)
    except (InputError, ConvergenceError):  # a discounted cost can be finite where the long run is not
        evaluation = None
    rule = _rule(name, result.policy.describe(unit.mode_names), result.cost, evaluation, best)
    return dataclasses.replace(rule, policy=result.policy)


def _block(best: Result) -> Rule:
    try:
        block = best_block(best.unit)
    except (InputError, ConvergenceError) as error:
        return Rule("block", str(error))
    words = f"buy at age {brief(block.buy_at)}, " if block.buy_at else ""
    if block.interval == math.inf:
        words += "replace at failure only: no interval pays"
    else:
        words += f"replace at failure, and at every multiple of {brief(block.interval, 5)} whatever the age"
    rule = _rule("block", words, block.evaluation.cost, block.evaluation, best)
    return dataclasses.replace(rule, interval=block.interval)


def _rule(name: str, words: str, cost: float, evaluation: Evaluation | None, best: Result) -> Rule:
    gap, size = cost - best.cost, abs(best.cost)
    excess = 0.0 if abs(gap) <= _SAME_COST * size else gap / size if size else None
    if evaluation is None or not math.isfinite(evaluation.failure_rate):
        return Rule(name, words, cost, excess)
    return Rule(name, words, cost, excess, evaluation.failure_rate, evaluation.availability)


def _near_best(best: Result, margin: float) -> dict[str, tuple[float, float]]:
    unit, (youngest, oldest) = best.unit, best.unit.purchase_age
    bought, first, last = best.buy_at, best.repair_until, best.replace_at
    # What is done beyond the ages that a unit reaches must not change the form when an age moves.
    failed = [[age for age in edges if age < last] for edges in best.policy.failed]
    failed = [[0.0] * (sum(a <= bought for a in e) % 2) + [a for a in e if a > bought] for e in failed]
    ages: dict[str, tuple[Callable[[float], Policy], float, float, float]] = {
        "replace_at": (
            lambda age: Policy(failed=failed, replace_at=age, buy_at=bought),
            bought,
            last,
            math.inf,
        )
    }
    if None not in unit.repairs and best.form != "general":
        ages["repair_until"] = (
            lambda age: Policy(repair_until=age, replace_at=last, buy_at=bought),
            bought,
            min(first, last),
            last,
        )
    if youngest < oldest:
        ages["buy_at"] = (
            lambda age: Policy(failed=failed, replace_at=last, buy_at=age),
            youngest,
            bought,
            min(oldest, last),
        )
    ceiling, ranges = best.cost + margin * abs(best.cost), {}
    for name, (policy_at, low, age, high) in ages.items():

        def near(age: float, policy_at: Callable[[float], Policy] = policy_at) -> bool:
            return _cost(unit, policy_at(age)) <= ceiling

        ranges[name] = (_edge(near, unit, age, low), _edge(near, unit, age, high))
    return ranges


def _cost(unit: Unit, policy: Policy) -> float:
    try:
        if unit.one_cycle is not None:
            from ..discretize.one_cycle import cost_curve

            return float(cost_curve(unit, np.array([policy.replace_at]))[0])
        return evaluate(unit, policy).cost
    except (InputError, ConvergenceError):
        return math.inf


def _edge(near: Callable[[float], bool], unit: Unit, start: float, limit: float) -> float:
    """Walk from `start` towards `limit`, and find the last age that is still `near`."""
    youngest = unit.purchase_age[0]
    levels = unit.life.cumulative_hazard(youngest) + np.exp2(np.arange(-8.0, 6.5, 0.5))
    marks = np.concatenate([unit.life.age_at(levels), np.array(unit.pieces.breaks[:50])])
    oldest = np.max(marks[np.isfinite(marks)], initial=max(youngest, unit.life.scale_of_age))
    around = (start if start < math.inf else oldest) * 1.25 ** np.arange(-8.0, 9)
    knots = np.array(unit.pieces.knots)  # they crowd round a narrow hump
    knots = knots[(knots > marks.min()) & (knots < oldest)]
    marks = np.concatenate([marks, around, knots[:: 1 + len(knots) // 40], oldest * 8.0 ** np.arange(1, 8)])
    marks = np.unique(marks[(marks > min(start, limit)) & (marks < max(start, limit))]).tolist()
    inside = start
    for outside in [*(marks if limit > start else marks[::-1]), limit]:
        if outside != start and not near(outside):
            break
        inside = outside
    else:
        return limit
    for _ in range(60):
        if not abs(outside - inside) > _AGE_TOLERANCE * inside or outside == math.inf:
            break
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if near(middle) else (inside, middle)
    return inside


def _percent(share: float | None, sign: str = "") -> str:
    return "" if share is None else f"{sign * (share > 0)}{brief(100 * share, 3 if sign else 5)}%"

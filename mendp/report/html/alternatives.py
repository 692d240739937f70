"""The simpler rules on the page: what the decision saves, and a table of the others."""

import math
from collections.abc import Sequence
from typing import Any

from mendp.display import figure, paragraphs
from mendp.explore.comparison import Rule
from mendp.kind import kind_behind

from .account import DIGITS, Account
from .parts import capitalised, columns_table, section


def saving(account: Account, result: Any, rules: Sequence[Rule], tie: float) -> str:
    """A sentence on what the decision saves over the baseline. Costs within the share `tie` are equal."""
    if account.baseline is None:
        return ""
    name, words = account.baseline
    usual = next((rule.cost for rule in rules if rule.name == name), None)
    if usual is None or not math.isfinite(usual):
        return ""
    if math.isclose(usual, account.cost, rel_tol=tie):
        return f"There is no saving over {words}."
    saved = usual - account.cost
    amount = result.problem.units.cost(abs(saved), result.criterion, 2)
    share = f" ({figure(100 * abs(saved / usual), 2)}%)" if usual else ""
    return f"It is {amount}{share} {'better' if saved > 0 else 'worse'} than {words}."


def alternatives(
    account: Account, result: Any, rules: Sequence[Rule], notes: Sequence[str], tie: float
) -> str:
    """The section on the rules that apply and that cost more or less than the decision. It may be empty."""
    rules = [rule for rule in rules if rule.applies and rule.name in account.titles]
    costs = {rule.name: rule.cost for rule in rules if rule.cost is not None}
    distinct: list[Rule] = []
    # The first is the decision itself. Rules that cost the same are one rule under several names.
    for rule in sorted(rules, key=lambda rule: abs(costs.get(rule.name, math.inf) - account.cost)):
        if rule.name in costs and not any(
            math.isclose(costs[rule.name], costs[other.name], rel_tol=tie) for other in distinct
        ):
            distinct.append(rule)
    others = sorted(distinct[1:], key=lambda rule: costs[rule.name])
    unpriced = [
        f"There is no figure for “{account.titles[rule.name].rstrip(':') or rule.name}”: {rule.words}."
        for rule in rules
        if rule.cost is None
    ]
    table = _table(account, result, [distinct[0], *others]) if others else ""
    return section("Alternatives", table, paragraphs([*unpriced, *notes], "aside"))


def _table(account: Account, result: Any, rules: Sequence[Rule]) -> str:
    """The first rule is the decision. A column that says nothing is left out."""
    units, costs = result.problem.units, [rule.cost or 0.0 for rule in rules]
    words = [_titled(account.titles[rule.name], rule.words) for rule in rules[1:]]
    excess = [100 * (cost - costs[0]) / abs(costs[0]) for cost in costs[1:] if costs[0]]
    columns = {
        "plan": ["This plan", *map(capitalised, words)],
        kind_behind(result).cost_heading(result.problem): [units.number(cost, DIGITS) for cost in costs],
        "against this plan": ["", *(f"{'+' * (share > 0)}{figure(share, 2)}%" for share in excess)],
        units.axis("mean time between failures"): [
            units.number(1 / rule.failure_rate, DIGITS) if rule.failure_rate else "" for rule in rules
        ],
        "in service": [_percent(rule.availability) for rule in rules],
    }
    columns = {name: cells for name, cells in columns.items() if set(cells) - {"", "100%"}}
    return f'<div class="plans">{columns_table(columns)}</div>\n'


def _titled(title: str, words: str) -> str:
    return f"{title} {words}".strip() if not title or title.endswith(":") else title


def _percent(availability: float | None) -> str:
    """With two digits of the downtime at least, so that only a unit that is never down has 100%."""
    if availability is None:
        return ""
    nines = -math.floor(math.log10(1 - availability)) if availability < 1 else 0
    return f"{100 * availability:.{max(nines + 1, DIGITS)}g}%"

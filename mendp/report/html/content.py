"""One self-contained page for a manager: the decision first, and then what it rests on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mendp.display import Block, Shown, Table, escaped, html_table, noted, paragraphs, rounded_to
from mendp.explore.comparison import Rule, rules_beside
from mendp.kind import Settings, kind_behind, kind_of, settings_for
from mendp.mdp import ConvergenceError
from mendp.models import InputError
from mendp.validate.checks import Report, check

from .account import DIGITS, cost_in_words, range_in_words
from .alternatives import alternatives, saving
from .inputs import inputs_section
from .parts import capitalised, document, image, lead, section

# A saving below this share of the cost is within the solver's error, however tight the tolerance.
_NO_SAVING = 1e-8
_ALARM = "Do not act on this recommendation: one of its checks failed."


@dataclass(frozen=True, repr=False)
class Page(Shown):
    """What `page` returns.

    Attributes
    ----------
    recommendation, warnings
        The decision and the warnings at the top of the page.
    passed
        Whether no check failed.
    html
        The whole file.
    orders
        The headers and the rows of the table to which the recommendation refers, if it does.
    remarks, life
        What was fitted to records, in words and as JSON values.
    """

    recommendation: str
    warnings: tuple[str, ...]
    passed: bool
    html: str
    remarks: tuple[str, ...] = ()
    life: dict[str, Any] | None = field(default=None, hash=False)
    orders: Table | None = field(default=None, hash=False)

    def blocks(self) -> list[Block]:
        return [self.recommendation, self.orders or "", "\n".join([*self.remarks, *noted(self.warnings)])]

    def _json(self) -> dict[str, Any]:
        headers, rows = self.orders or ((), ())
        orders = [dict(zip(headers or (), row, strict=True)) for row in rows]
        keys = ("recommendation", "warnings", "passed", "life")
        return {key: getattr(self, key) for key in keys} | {"orders": orders}

    def _repr_html_(self) -> str:
        """In a frame, which keeps the page's style out of the notebook."""
        return f'<iframe sandbox width="100%" height="640" srcdoc="{escaped(self.html)}"></iframe>'


def page(
    unit: Any,
    method: str = "pi",
    *,
    tolerance: float | None = None,
    title: str = "",
    inputs: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Page:
    """Solve, compare and check a problem, and set it all out in HTML with no script and nothing to fetch.

    Parameters
    ----------
    unit, method, tolerance
        As for `mendp.solve`.
    title
        Follows "Maintenance plan" in the heading.
    inputs
        The tables of the problem file, to list in place of the problem's own fields.
    seed
        For the simulation, and for the regret of a fitted life.

    Returns
    -------
    Page
        Its `html` is the whole file. A failed check raises nothing: the page says so, and `passed` is False.

    Raises
    ------
    InputError, ConvergenceError
        As for `mendp.solve`.

    Examples
    --------
    >>> from mendp import Unit
    >>> page(Unit("age", replace=6, breakdown=4)).passed
    True
    """
    kind, settings = kind_of(unit), settings_for(unit, method, tolerance)
    result = kind.solve(unit, settings)
    account, checks = kind.account(result, seed), check(result, seed=seed, tolerance=tolerance)
    with rounded_to(DIGITS):
        rules, notes = _other_rules(result, settings)

    tie = max(_NO_SAVING, settings.tolerance)
    decision = [f"{capitalised(sentence)}." for sentence in account.decision]
    outcome = [account.outcome or cost_in_words(account, result), saving(account, result, rules, tie)]
    alarms = [] if checks.passed else [_ALARM]
    html = document(
        f"Maintenance plan: {title}" if title else "Maintenance plan",
        paragraphs(alarms, "alarm"),
        lead(decision),
        paragraphs([" ".join(outcome).strip()], "outcome"),
        paragraphs([f"{range_in_words(account, result)} {account.confidence}".strip()]),
        paragraphs(account.warnings, "warning"),
        paragraphs([] if unit.units else ["Times and costs are in the units of the inputs."], "aside"),
        section(
            "The policy",
            html_table(*account.orders) if account.orders else "",
            paragraphs(account.legend, "aside"),
            image(kind.plot(result), f"A picture of the policy. {' '.join(decision)}"),
        ),
        alternatives(account, result, rules, notes, tie),
        account.evidence,
        section("Uncertainty", account.uncertainty),
        _checks(checks),
        inputs_section(unit, inputs),
    )
    remarks, life = tuple(kind.remarks(unit)), result.to_dict().get("life")
    warnings = (*alarms, *account.warnings)
    return Page(" ".join(decision), warnings, checks.passed, html, remarks, life, account.orders)


def _other_rules(result: Any, settings: Settings) -> tuple[Sequence[Rule], list[str]]:
    """The simpler rules, and notes on them. A class may have a best policy where the whole has none."""
    kind = kind_behind(result)
    problem, _ = kind.unrestricted(result.problem)
    try:
        best = result if problem is result.problem else kind.solve(problem, settings)
        rules, doubts = rules_beside(best, settings)
    except (InputError, ConvergenceError) as error:
        return (), [f"They could not be priced: {error}"]
    return rules, [*(note for note in best.notes if note not in result.notes), *doubts]


def _checks(checks: Report) -> str:
    applied = [(c.name, c.status, c.detail) for c in checks.checks if c.status != "not applicable"]
    return section("Checks", paragraphs([checks.verdict]), html_table(("check", "result", "detail"), applied))

"""One self-contained page for a manager: the recommendation first, and then what it rests on."""

import dataclasses
import inspect
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mendp.display import Block, Shown, as_html, escaped, figure, html_table, noted, paragraphs, rounded_to
from mendp.explore.comparison import Comparison, compare
from mendp.kind import kind_of, settings_for
from mendp.mdp import ConvergenceError
from mendp.models import InputError
from mendp.validate.checks import check

from .parts import PAGE_DIGITS, document, image, section

# A saving below this share of the cost is within the solver's error, however tight the tolerance.
_NO_SAVING = 1e-8
_EXACT = "The model was stated, not fitted to records, so this page takes it and the costs as exact."


@dataclass(frozen=True)
class Account:
    """What a kind of problem has to say on the page.

    Attributes
    ----------
    recommendation, cost
        The policy and its cost in words, each without a full stop.
    caption
        What the picture shows, for those who cannot see it.
    warnings, confidence
        What must be read before acting, and a sentence on how sure the decision is.
    evidence, uncertainty
        HTML: a section on the data behind the model, and what those data leave open.
    """

    recommendation: str
    cost: str
    caption: str
    warnings: tuple[str, ...] = ()
    confidence: str = ""
    evidence: str = ""
    uncertainty: str = paragraphs([_EXACT])


@dataclass(frozen=True, repr=False)
class Page(Shown):
    """The page's `html`, the `recommendation` and `warnings` at its top, and whether its checks `passed`."""

    recommendation: str
    warnings: tuple[str, ...]
    passed: bool
    html: str
    remarks: tuple[str, ...] = ()
    life: dict[str, Any] | None = field(default=None, hash=False)

    def blocks(self) -> list[Block]:
        return ["\n".join([self.recommendation, *self.remarks, *noted(self.warnings)])]

    def _json(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("recommendation", "warnings", "passed", "life")}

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
    account, checks = kind.account(result, settings, seed), check(result, seed=seed, tolerance=tolerance)
    applied = [(c.name, c.status, c.detail) for c in checks.checks if c.status != "not applicable"]
    with rounded_to(PAGE_DIGITS):
        comparison = _comparison(unit, method, tolerance)
        rules = _rules(comparison, account.warnings)

    recommendation = f"{account.recommendation[0].upper()}{account.recommendation[1:]}."
    saving = _saving(result, comparison, kind.baseline, max(_NO_SAVING, settings.tolerance))
    alarms = [] if checks.passed else ["Do not act on this recommendation: one of its checks failed."]
    html = document(
        f"Maintenance plan: {title}" if title else "Maintenance plan",
        paragraphs(alarms, "alarm"),
        paragraphs([recommendation], "lead"),
        paragraphs([f"{account.cost}. {saving}".strip()], "saving"),
        as_html([account.confidence]),
        paragraphs(account.warnings, "warning"),
        paragraphs([] if unit.units else ["Times and costs are in the units of the inputs."], "aside"),
        section("The policy", image(kind.plot(result), account.caption)),
        rules,
        account.evidence,
        section("Uncertainty", account.uncertainty),
        section("Checks", paragraphs([checks.verdict]), html_table(("check", "result", "detail"), applied)),
        section("Inputs", html_table(("name", "value"), _flat(inputs or kind.tables(unit) or _fields(unit)))),
    )
    warnings, life = (*alarms, *account.warnings), result.to_dict().get("life")
    return Page(recommendation, warnings, checks.passed, html, tuple(kind.remarks(unit)), life)


def _comparison(unit: Any, method: str, tolerance: float | None) -> Comparison | str:
    """The simpler rules, or why there are none: a class may have a best policy where the whole has none."""
    try:
        return compare(unit, method, tolerance=tolerance)
    except (InputError, ConvergenceError) as error:
        return f"They could not be priced: {error}"


def _saving(result: Any, comparison: Comparison | str, baseline: tuple[str, str] | None, tie: float) -> str:
    """A sentence on what the result saves over the baseline rule."""
    if baseline is None:
        return ""
    name, words = baseline
    usual = None if isinstance(comparison, str) else comparison[name].cost
    if usual is None:
        return f"{words.capitalize()} has no figure to compare with: see the simpler rules."
    saving, units = usual - result.cost, result.problem.units
    if abs(saving) <= tie * abs(usual):
        return f"There is no saving over {words}."
    if result.criterion == "one-cycle":  # its score is no sum of money
        return f"{words.capitalize()} scores {units.number(usual, 3)}."
    share = f" ({figure(100 * abs(saving / usual), 2)}%)" if usual and math.isfinite(usual) else ""
    amount = units.cost(abs(saving), result.criterion, 2)
    return f"It is {amount}{share} {'better' if saving > 0 else 'worse'} than {words}."


def _rules(comparison: Comparison | str, said: tuple[str, ...]) -> str:
    """The rules that apply, without the notes that are `said` at the top."""
    if isinstance(comparison, str):
        return section("Simpler rules", paragraphs([comparison]))
    rules = tuple(rule for rule in comparison.rules if rule.applies)
    notes = tuple(note for note in comparison.notes if note not in said)
    shown = dataclasses.replace(comparison, rules=rules, near_best={}, notes=notes)
    table = html_table(*shown.table())
    return section("Simpler rules", table, paragraphs(shown.remarks(), "aside")) if len(rules) > 1 else ""


def _fields(unit: Any) -> dict[str, Any]:
    stated = {each.name: getattr(unit, each.name) for each in dataclasses.fields(unit)}
    return {name: value for name, value in stated.items() if value and value != (0.0, 0.0)}


def _flat(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in tables.items():
        if name == "modes":
            value = dict(enumerate(value, 1))
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", "a Python function" if inspect.isfunction(value) else str(value)

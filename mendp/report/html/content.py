"""One self-contained page for a manager: the recommendation first, and then what it rests on."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mendp.discretize import Result, solve
from mendp.discretize.unit.result import FORMAT
from mendp.display import escaped, figure, html_table, paragraphs
from mendp.explore.comparison import Comparison, compare
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Unit
from mendp.models.lives.fitted import Evidence, evidence_of
from mendp.records.decision import Uncertainty, uncertainty
from mendp.report.fit import family_remarks, family_table, parameter_table
from mendp.report.fit_plot import plot_fit
from mendp.report.unit.plot import plot
from mendp.validate.checks import check

from .parts import document, image, section

# A saving below this share of the cost is within the solver's error.
_NO_SAVING = 1e-8


@dataclass(frozen=True)
class Page:
    """The page's `html`, the `recommendation` and `warnings` at its top, and whether its checks `passed`."""

    recommendation: str
    warnings: tuple[str, ...]
    passed: bool
    html: str = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON values, without the page itself."""
        said = {"recommendation": self.recommendation, "warnings": [*self.warnings]}
        return {"format": FORMAT, **said, "passed": self.passed}

    def _repr_html_(self) -> str:
        """In a frame, which keeps the page's style out of the notebook."""
        return f'<iframe sandbox width="100%" height="640" srcdoc="{escaped(self.html)}"></iframe>'


def page(
    unit: Unit,
    method: str = "pi",
    *,
    tolerance: float = 1e-9,
    title: str = "",
    inputs: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Page:
    """Solve, compare and check `unit`, and set it all out in HTML with no script and nothing to fetch.

    method, tolerance: as for `solve`.
    inputs: the tables of the problem file, to list in place of the unit's own fields.
    """
    evidence = evidence_of(unit.life) if isinstance(unit, Unit) else None
    doubt = uncertainty(unit, method, tolerance=tolerance, seed=seed) if evidence else None
    result = doubt.result if doubt else solve(unit, method, tolerance=tolerance)
    checks = check(result, seed=seed, tolerance=tolerance)
    applied = [(c.name, c.status, c.detail) for c in checks.checks if c.status != "not applicable"]
    comparison = _comparison(unit, method, tolerance)

    words = result.policy.describe(unit.mode_names)
    recommendation = f"{words[0].upper()}{words[1:]}."
    warnings = [*(doubt.notes if doubt else result.notes)]
    if doubt and doubt.pays is None:
        warnings.insert(0, doubt.findings()[0])
    alarms = [] if checks.passed else ["Do not act on this recommendation: one of its checks failed."]
    html = document(
        f"Maintenance plan: {title}" if title else "Maintenance plan",
        paragraphs(alarms, "alarm"),
        paragraphs([recommendation], "lead"),
        paragraphs([_saving(result, comparison)], "saving"),
        paragraphs([_confidence(doubt)] if doubt and result.replace_at < math.inf else []),
        paragraphs(warnings, "warning"),
        section(
            "The policy",
            image(plot(result), f"The action at each age, and the cost of each age of replacement: {words}"),
            paragraphs(["Ages and costs are in the units of the inputs."], "aside"),
        ),
        _records(evidence, doubt) if evidence and doubt else "",
        _rules(comparison),
        _uncertainty(doubt),
        section("Checks", paragraphs([checks.verdict]), html_table(("check", "result", "detail"), applied)),
        section("Inputs", html_table(("name", "value"), _flat(_fields(unit) if inputs is None else inputs))),
    )
    return Page(recommendation, (*alarms, *warnings), checks.passed, html)


def _comparison(unit: Unit, method: str, tolerance: float) -> Comparison | str:
    """The simpler rules, or why there are none: a class may have a best policy where the whole has none."""
    try:
        return compare(unit, method, tolerance=tolerance)
    except (InputError, ConvergenceError) as error:
        return f"They could not be priced: {error}"


def _saving(result: Result, comparison: Comparison | str) -> str:
    cost = figure(result.cost, 4)
    if result.mean is not None:
        said = (
            f"One cycle costs {figure(result.mean, 4)} per unit time on average, with variance"
            f" {result.variance:.4g}. The stated criterion scores it {cost}"
        )
    elif result.criterion == "discounted":
        said = f"The discounted cost is {cost}"
    else:
        said = f"It costs {cost} per unit time"
    usual = None if isinstance(comparison, str) else comparison["run-to-failure"].cost
    if usual is None:
        return f"{said}. Running to failure has no figure to compare with: see the simpler rules."
    saving = usual - result.cost
    if abs(saving) <= _NO_SAVING * abs(usual):
        return f"{said}. There is no saving over running to failure."
    share = f" ({100 * abs(saving / usual):.3g}%)" if usual and math.isfinite(usual) else ""
    verdict = "a saving of" if saving > 0 else "keeping to this class of policy adds"
    said += f", against {figure(usual, 4)} for running to failure"
    return f"{said}: {verdict} {figure(abs(saving), 4)}{share}."


def _confidence(doubt: Uncertainty) -> str:
    low, high = (figure(age, 3) for age in doubt.intervals["replace_at"])
    return f"With {doubt.level:.0%} confidence, the best age to replace is between {low} and {high}."


def _records(evidence: Evidence, doubt: Uncertainty) -> str:
    parts = [
        paragraphs([f"The fitted life is {evidence.life}."]),
        image(plot_fit(evidence, doubt.result.replace_at), "The fitted survival over the Kaplan-Meier curve"),
        html_table(*parameter_table(evidence)),
    ]
    if len(evidence.candidates) > 1:
        parts += [
            html_table(*family_table(evidence, doubt)),
            paragraphs(family_remarks(evidence, doubt), "aside"),
        ]
    return section("The fit to the records", *parts)


def _rules(comparison: Comparison | str) -> str:
    if isinstance(comparison, str):
        return section("Simpler rules", paragraphs([comparison]))
    return section(
        "Simpler rules", html_table(*comparison.table()), paragraphs(comparison.remarks(), "aside")
    )


def _uncertainty(doubt: Uncertainty | None) -> str:
    if doubt is None:
        said = "The life was stated, not fitted to records, so this page takes it and the costs as exact."
        return section("Uncertainty", paragraphs([said]))
    families = "every family that was tried" if len(doubt.decisions) > 1 else "this one family"
    said = (
        f"The intervals allow for the limited number of records, in {families}. The costs are taken as exact."
    )
    return section(
        "Uncertainty", html_table(*doubt.table()), paragraphs(doubt.findings()), paragraphs([said], "aside")
    )


def _fields(unit: Unit) -> dict[str, Any]:
    stated = {each.name: getattr(unit, each.name) for each in dataclasses.fields(unit)}
    return {name: value for name, value in stated.items() if value and value != (0.0, 0.0)}


def _flat(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in tables.items():
        if name == "modes":
            value = dict(enumerate(value, 1))
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", str(value)

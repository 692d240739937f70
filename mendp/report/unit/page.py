"""What the page says of a unit: its cost in words, the fit to its records, and how sure the decision is."""

import math

from mendp.discretize import Result
from mendp.display import as_html, figure, html_table, paragraphs
from mendp.kind import Settings
from mendp.models.lives.fitted import Evidence, evidence_of
from mendp.records.decision import Uncertainty, uncertainty
from mendp.report.fit import fit_blocks
from mendp.report.fit_plot import plot_fit
from mendp.report.html.content import Account
from mendp.report.html.parts import image, section


def account(result: Result, settings: Settings, seed: int) -> Account:
    """The words for a result, with the evidence for its life if that was fitted."""
    unit, cost = result.unit, figure(result.cost, 4)
    words = result.policy.describe(unit.mode_names)
    said = f"The discounted cost is {cost}" if unit.discount_rate else f"It costs {cost} per unit time"
    if result.mean is not None:
        said = (
            f"One cycle costs {figure(result.mean, 4)} per unit time on average, with variance"
            f" {result.variance:.4g}. The stated criterion scores it {cost}"
        )
    caption = f"The action at each age, and the cost of each age of replacement: {words}"
    if (evidence := evidence_of(unit.life)) is None:
        return Account(words, said, caption, result.notes)
    doubt = uncertainty(unit, settings.method, tolerance=settings.tolerance, seed=seed)
    warnings = (*doubt.findings()[: doubt.pays is None], *doubt.notes)
    confidence = _confidence(doubt) if result.replace_at < math.inf else ""
    return Account(words, said, caption, warnings, confidence, _records(evidence, doubt), _uncertainty(doubt))


def _confidence(doubt: Uncertainty) -> str:
    low, high = (figure(age, 3) for age in doubt.intervals["replace_at"])
    return f"With {doubt.level:.0%} confidence, the best age to replace is between {low} and {high}."


def _records(evidence: Evidence, doubt: Uncertainty) -> str:
    return section(
        "The fit to the records",
        paragraphs([f"The fitted life is {evidence.life}."]),
        image(plot_fit(evidence, doubt.estimates["replace_at"]), "The fit, over the records themselves"),
        as_html(fit_blocks(evidence, doubt)),
    )


def _uncertainty(doubt: Uncertainty) -> str:
    families = "every family that was tried" if len(doubt.decisions) > 1 else "this one family"
    said = (
        f"The intervals allow for the limited number of records, in {families}. The costs are taken as exact."
    )
    return html_table(*doubt.table()) + paragraphs(doubt.findings()) + paragraphs([said], "aside")

"""A fitted life on the page, in any kind of problem: the fit, and what it leaves open."""

import dataclasses

from mendp.display import as_html, html_table, paragraphs, rounded_to
from mendp.models.lives.fitted import Evidence
from mendp.records.decision import Uncertainty
from mendp.report.fit import LifeFit

from .account import DIGITS, Account
from .parts import image, section


def with_records(account: Account, evidence: Evidence, doubt: Uncertainty) -> Account:
    """`account`, with the fit of its life and with the `doubt` that the records leave."""
    families = "every family that was tried" if len(doubt.decisions) > 1 else "this one family"
    said = f"The ranges allow for the limited number of records, in {families}. The costs are taken as exact."
    with rounded_to(DIGITS):
        uncertainty = html_table(*doubt.table()) + paragraphs(doubt.findings()) + paragraphs([said], "aside")
    return dataclasses.replace(
        account,
        warnings=(*doubt.findings()[: doubt.pays is None], *doubt.notes),
        cost_range=doubt.intervals["cost"],
        confidence=f"Ranges have {doubt.level:.0%} confidence.",
        evidence=fit_section(LifeFit(evidence, doubt.result.problem.units, doubt)),
        uncertainty=uncertainty,
    )


@rounded_to(DIGITS)
def fit_section(fit: LifeFit, name: str = "") -> str:
    """The section on one fit. It needs a `name` in a problem that has several lives."""
    return section(
        f"The fit to the records: {name}" if name else "The fit to the records",
        paragraphs([f"The fitted life is {fit.evidence.life}."]),
        image(fit.plot(), "The fit, over the records themselves"),
        as_html(fit.details()),
    )

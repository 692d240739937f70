"""What the page says of a general model: the policy, a table of its limits, and the fits behind it."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mendp.discretize.general.reading import words
from mendp.discretize.general.reading.thresholds import Threshold
from mendp.discretize.general.result import GeneralResult
from mendp.display import Table, html_table, paragraphs, rounded_to
from mendp.models import Life, Model
from mendp.models.lives.fitted import Evidence, evidence_of
from mendp.report.fit import LifeFit
from mendp.report.html.account import DIGITS, Account
from mendp.report.html.parts import section
from mendp.report.html.records import fit_section

from .panels import open_choices

_SOME = (
    "The table has a few of the states. The picture shows the rest, and mendp solve --at answers for any one."
)
_FITS_ARE_EXACT = (
    "This page takes each fit as exact. It does not allow for the limited number of records, so the true cost"
    " and the best limits may differ from these."
)


def account(result: GeneralResult) -> Account:
    """The words for a result, and a section for each life or draw that was fitted to records."""
    model, open_ = result.problem, open_choices(result)
    fits = [fit_section(LifeFit(evidence, model.units), name) for name, evidence in _fits(model.statement)]
    sections = "".join([*fits, _structure(result, open_)])
    stated = dataclasses.replace(policy_account(result, open_), evidence=sections)
    return dataclasses.replace(stated, confidence=_FITS_ARE_EXACT, uncertainty="") if fits else stated


@rounded_to(DIGITS)
def policy_account(result: GeneralResult, open_: Sequence[str]) -> Account:
    """The decision, its table and its alternatives. They speak only of the choices that are ever `open_`."""
    model = result.problem
    thresholds = [each for each in result.thresholds if each.choice in open_]
    closed = tuple(
        f"at {name}, " for name, event in model.events.items() if event.choices[0].label not in open_
    )
    decision = [each for each in result.sentences if not each.startswith(closed)]
    titles = {"optimum": "", "without any action": "without any action"}
    titles |= {f"without {c.label}": f"without the action “{c.name}”" for c in model.actions}
    for event in model.events.values():
        titles |= {
            f"without {c.label}": f"without “{c.name}” at {event.name}"
            for c in event.choices
            if c.label in open_
        }
    # The saving is that of the actions or, in a model that has none, that of the last choice.
    without = [action.label for action in model.actions] or open_[-1:]
    baseline = f"without {without[0]}" if len(without) == 1 else "without any action"
    orders = _orders(model, thresholds)
    whole = all(model.is_whole(name) for each in thresholds for name in each.at)
    return Account(
        decision or ["the model has no choice to make"],
        result.cost,
        orders=orders,
        legend=[_SOME] if orders and not whole else [],
        baseline=(baseline, f"the best plan {titles[baseline]}"),
        titles=titles,
        warnings=result.notes,
    )


def _orders(model: Model, thresholds: Sequence[Threshold]) -> Table | None:
    """The limits that depend on other variables."""
    names = {c.label: f"at {event.name}, {c.name}" for event in model.events.values() for c in event.choices}
    rows = [(names.get(label, label), where, when) for label, where, when in words.rows(model, thresholds)]
    return (("do this", "with", "when"), rows) if rows else None


def _fits(stated: Mapping[str, Any]) -> Iterator[tuple[str, Evidence]]:
    """The name and the evidence of each fitted life, wherever it stands in a model's statement."""
    for name, value in stated.items():
        if isinstance(value, Mapping):
            yield from _fits(value)
        elif isinstance(value, Life) and (evidence := evidence_of(value)):
            yield name, evidence


def _structure(result: GeneralResult, open_: Sequence[str]) -> str:
    """The statements that hold, and those that fail where the opposite fails too."""
    monotone = {(each.choice, each.variable) for each in result.structure}
    rows = [
        (str(each), f"no: {breach.words}" if breach else "yes")
        for each, breach in result.findings.items()
        if each.choice in open_ and not (breach and (each.choice, each.variable) in monotone)
    ]
    aside = "These were tried for these parameters alone. mendp stress tries them for others."
    parts = html_table(("statement", "holds"), rows), paragraphs([aside], "aside")
    return section("The structure of the policy", *parts) if rows else ""

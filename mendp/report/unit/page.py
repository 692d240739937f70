"""What the page says of a unit: its cost in words, the fit to its records, and how sure the decision is."""

import math
from collections.abc import Mapping

from mendp.discretize import Result
from mendp.display import as_html, figure, html_table, paragraphs, rounded_to, supported_digits
from mendp.explore.unit.margins import near_best
from mendp.kind import Settings
from mendp.models.lives.fitted import Evidence, evidence_of
from mendp.records.decision import Uncertainty, uncertainty
from mendp.report.fit import fit_blocks
from mendp.report.fit_plot import plot_fit
from mendp.report.html.content import Account
from mendp.report.html.parts import PAGE_DIGITS, image, section

# The page gives the ages at which the cost is within this share of the best.
_NEAR = 0.01

Ranges = Mapping[str, tuple[float, float]]


def account(result: Result, settings: Settings, seed: int) -> Account:
    """The words for a result, with the evidence for its life if that was fitted."""
    unit = result.unit
    caption = (
        f"The action at each age, and the cost of each age of replacement: {unit.describe(result.policy)}"
    )
    if (evidence := evidence_of(unit.life)) is None:
        near = near_best(result, _NEAR)
        words, latitude = _policy(result, near, stated=False), _latitude(result, *near["replace_at"])
        return Account(words, _cost(result, 3), caption, result.notes, latitude)
    doubt = uncertainty(result, seed=seed)
    warnings = (*doubt.findings()[: doubt.pays is None], *doubt.notes)
    digits = min(supported_digits(result.cost, *doubt.intervals["cost"]) + 1, 3)
    least, most = doubt.intervals["cost"]
    low, high = unit.units.number(least, digits), unit.units.cost(most, result.criterion, digits)
    words = _policy(result, doubt.intervals, stated=True)
    confidence = (
        f"The records put the least cost between {low} and {high}. Ranges have {doubt.level:.0%} confidence."
    )
    return Account(
        words,
        _cost(result, digits),
        caption,
        warnings,
        confidence,
        _records(evidence, doubt),
        _uncertainty(doubt),
    )


def _policy(result: Result, ranges: Ranges, stated: bool) -> str:
    """The policy, with each age rounded to what its range supports. If `stated`, the range follows it."""
    units = result.unit.units
    around = {getattr(result, name): ends for name, ends in reversed([*ranges.items()]) if name != "cost"}

    def say(age: float) -> str:
        if age not in around:
            return units.age(age, 3)
        digits = supported_digits(age, *around[age])
        if not stated:  # the rounded age must itself be one of those that are all but best
            while digits < 7 and not around[age][0] < float(figure(age, digits)) < around[age][1]:
                digits += 1
            return units.age(age, digits)
        low, high = (units.number(end, digits + (_power(end) > _power(age))) for end in around[age])
        return f"{units.age(age, digits)} ({low} to {high})"

    if result.form == "age" and not result.buy_at:
        return f"replace at {say(result.replace_at)}, or at a failure if that comes first"
    return result.policy.describe(result.unit.mode_names, say)


def _power(value: float) -> float:
    return math.log10(value) // 1 if 0 < value < math.inf else 0


def _cost(result: Result, digits: int) -> str:
    units = result.unit.units
    if result.mean is not None:
        return (
            f"One cycle costs {units.rate(result.mean, digits)} on average, with variance"
            f" {units.number(result.variance or 0, digits)}. The stated criterion scores it"
            f" {units.number(result.cost, digits)}"
        )
    verb = "costs" if result.cost >= 0 else "earns"
    total = " in all, discounted to today" * bool(result.unit.discount_rate)
    return f"That {verb} {units.cost(abs(result.cost), result.criterion, digits)}{total}"


def _latitude(result: Result, low: float, high: float) -> str:
    """How much the age of replacement matters."""
    units = result.unit.units
    if result.replace_at == math.inf or not low < high:
        return ""
    # Rounded inwards, so that the sentence is true of the ages as they are printed.
    step = 10 ** (_power(min(high - low, result.replace_at)) - 1)
    first = units.age(math.ceil(low / step) * step)
    last = "on, or never," if high == math.inf else f"to {units.span(math.floor(high / step) * step)}"
    return f"Replacing at any time from {first} {last} costs within {_NEAR:.0%} of that."


@rounded_to(PAGE_DIGITS)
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

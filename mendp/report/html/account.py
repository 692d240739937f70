"""What a kind of problem has to say on the page, and the words for a cost that all kinds share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mendp.display import Table, figure, paragraphs
from mendp.models import Units

# The significant digits of a cost, and of any other figure whose uncertainty is not known.
DIGITS = 3
_EXACT = "The model was stated, not fitted to records, so this page takes it and the costs as exact."


@dataclass(frozen=True)
class Account:
    """A result in plain words. The page adds the picture, the alternatives, the checks and the inputs.

    Attributes
    ----------
    decision
        What to do, in a sentence or a few. Each lacks its capital letter and its full stop.
    cost
        What following that decision costs.
    outcome
        Sentences on that cost, if those of `cost_in_words` will not do.
    orders, legend
        The table to which the decision refers, and sentences on how to read it and the picture.
    baseline
        The name of the rule against which a saving is stated, and that rule in words.
    titles
        The simpler rules that are worth showing, by name. A rule's own words follow a title that is empty
        or ends with a colon.
    warnings, confidence
        What must be read before acting, and sentences on how sure the decision is.
    cost_range
        The least and the greatest cost that the data allow.
    evidence, uncertainty
        HTML: sections on the data behind the model, and what those data leave open.
    """

    decision: Sequence[str]
    cost: float
    outcome: str = ""
    orders: Table | None = None
    legend: Sequence[str] = ()
    baseline: tuple[str, str] | None = None
    titles: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    confidence: str = ""
    cost_range: tuple[float, float] | None = None
    evidence: str = ""
    uncertainty: str = paragraphs([_EXACT])


def cost_in_words(account: Account, result: Any) -> str:
    """A sentence on the cost: a rate, or a total that is discounted or runs up to a horizon."""
    problem, units = result.problem, result.problem.units
    words = "That costs " if account.cost >= 0 else "That earns "
    words += units.cost(abs(account.cost), result.criterion, DIGITS)
    if result.criterion == "horizon":
        words += f" in all over {duration(units, problem.horizon)}"
    elif problem.discount_rate:
        words += " in all from now on"
    if problem.discount_rate:
        words += f", discounted at {figure(100 * problem.discount_rate, DIGITS)}% {units.per_time}"
    return f"{words}."


def range_in_words(account: Account, result: Any) -> str:
    """A sentence on the `cost_range`, if there is one."""
    if account.cost_range is None:
        return ""
    (low, high), units = account.cost_range, result.problem.units
    ends = units.amount(low, DIGITS), units.cost(high, result.criterion, DIGITS)
    return f"By the records, the cost could be from {ends[0]} to {ends[1]}."


def duration(units: Units, length: float, digits: int = 7) -> str:
    """A length of time that stands as a noun, even if no unit is named."""
    return units.span(length, digits) + " units of time" * (not units.time)

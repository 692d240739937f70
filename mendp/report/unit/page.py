"""What the page says of a unit, at long-run, discounted or one-cycle cost."""

import dataclasses
import math
from contextlib import suppress

from mendp.discretize import Result, frontier
from mendp.discretize.unit.result import FORWARD_PASS
from mendp.display import paragraphs
from mendp.explore.unit.margins import near_best
from mendp.models import InputError, Units
from mendp.models.lives.fitted import evidence_of
from mendp.models.unit.policy import CLASSES
from mendp.records.decision import uncertainty
from mendp.report.html.account import DIGITS, Account
from mendp.report.html.records import with_records

from .ages import ages_in_words, policy_in_words

# The page gives the ages at which the cost is within this share of the best.
_NEAR = 0.01
# A unit's rules need no title: their own words say what they are.
_TITLES = dict.fromkeys(("optimum", *CLASSES, "block"), "")
_WITHIN = "This is the best plan of the class “{}”, as the problem asks."


def account(result: Result, seed: int, measure: str = "costs within {:.0%} of that") -> Account:
    """The words for a result, with the evidence for its life if that was fitted.

    `measure` says how good an age is that is all but best.
    """
    unit, near = result.unit, near_best(result, _NEAR)
    evidence = evidence_of(unit.life)
    doubt = uncertainty(result, seed=seed) if evidence else None
    words = policy_in_words(
        result.policy, unit.units, near, doubt.intervals if doubt else {}, unit.mode_names
    )
    baseline = None if result.form == "run-to-failure" else ("run-to-failure", "running to failure")
    legend = [_WITHIN.format(unit.within)] if unit.within else []
    stated = Account(
        [words], result.cost, legend=legend, baseline=baseline, titles=_TITLES, warnings=result.notes
    )
    if evidence and doubt:
        return with_records(stated, evidence, doubt)
    low, high = near["replace_at"]
    if result.replace_at == math.inf or not low < high:
        return stated
    ages = ages_in_words(unit.units, result.replace_at, low, high)
    return dataclasses.replace(stated, confidence=f"Replacing at any time {ages} {measure.format(_NEAR)}.")


def one_cycle_account(result: Result, seed: int) -> Account:
    """A cycle's mean and spread take the place of its cost, which is a score and no sum of money."""
    unit, criterion = result.unit, result.unit.one_cycle
    assert criterion is not None and result.mean is not None and result.variance is not None
    cost = _spread(unit.units, result.mean, result.variance)
    outcome = f"Over its own time in service, a unit then costs {cost}."
    if result.replace_at < math.inf:
        with suppress(InputError):  # the variance of running to failure may be infinite
            ages = frontier(unit)
            outcome += f" Run to failure, it costs {_spread(unit.units, ages.mean[-1], ages.variance[-1])}."
    aim = "The plan has the least average."
    if criterion.max_mean is not None:
        cap = unit.units.rate(criterion.max_mean)
        aim = f"The plan has the least spread of those whose average is at most {cap}."
    elif criterion.risk_weight:
        aim = "The plan weighs the average against the spread, as the problem asks."
    usual = account(result, seed, "comes within {:.0%} of the best on that score")
    routes = [note for note in usual.warnings if FORWARD_PASS in note]
    return dataclasses.replace(
        usual,
        outcome=outcome,
        baseline=None,
        # Under a cap, the outcome has said what running to failure costs, and it may break the cap.
        titles=usual.titles if criterion.max_mean is None else {},
        warnings=[note for note in usual.warnings if note not in routes],
        cost_range=None,
        confidence=f"“Give or take” is one standard deviation. {aim} {usual.confidence}".strip(),
        uncertainty=usual.uncertainty + paragraphs(routes, "aside"),
    )


def _spread(units: Units, mean: float, variance: float) -> str:
    mean_words = f"{units.rate(mean, DIGITS)} on average"
    if variance == math.inf:
        return f"{mean_words}, with no bound on the spread"
    return f"{mean_words}, give or take {units.amount(math.sqrt(variance), 2)}"

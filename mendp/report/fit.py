"""A fit in words and tables, for the terminal and the page alike."""

import math

from mendp.display import Block, Table, figure, noted
from mendp.models.lives.fitted import Candidate, Evidence, cautions_of
from mendp.records.decision import Uncertainty
from mendp.records.fitting import parameter_intervals
from mendp.records.fitting.repairs import CLOSE, repairs_in_words, trend_in_words
from mendp.records.fitting.search import simultaneous

from .text import print_blocks

EXCESS = "Excess: what the recommended policy costs beyond the best one, if that family is the true one."
EFFECT = (
    "An effect is what one unit more, or that group and not the first, adds to the logarithm of the scale."
)


def fit_blocks(evidence: Evidence, doubt: Uncertainty | None) -> list[Block]:
    """How the table was read, the parameters, the other families, and the kinds of repair."""
    best, unit = evidence.candidates[0], evidence.records.unit
    ages = f"Ages are in {unit}." if unit else ""
    blocks: list[Block] = [f"{evidence.records.reading} {ages}".strip(), _parameters(evidence)]
    blocks += [EFFECT] * bool(best.effects)
    if len(evidence.candidates) > 1:
        blocks += [_families(evidence, doubt), "\n".join(_family_remarks(evidence, doubt))]
    if evidence.records.repairs:
        rows = [(kind, _listed(each), f"{each.aic:.2f}") for kind, each in evidence.repairs.items()]
        words = [trend_in_words(evidence.trend), repairs_in_words(evidence.repairs)]
        if simultaneous(evidence.records).any():
            words.append("In that comparison, an asset's failures at one age count as one.")
        blocks += [(("repairs", "parameters", "AIC"), rows)] * bool(rows) + ["\n".join(words)]
    return blocks


def print_fit(evidence: Evidence, doubt: Uncertainty | None) -> None:
    blocks = [f"Fitted life: {evidence.life}", *fit_blocks(evidence, doubt)]
    if doubt is None:
        onward = "For a decision, name this file as `records` in a problem file with costs."
        print_blocks([*blocks, "\n".join([*noted(cautions_of(evidence)), onward])])
    else:
        print_blocks([*blocks, f"Best policy: {doubt.result}", *doubt.blocks()])


def _parameters(evidence: Evidence) -> Table:
    estimates = evidence.candidates[0].parameters()
    rows = [
        (name, figure(estimates[name]), figure(low, 3), figure(high, 3))
        for name, (low, high) in parameter_intervals(evidence).items()
    ]
    return ("", "estimate", "95% interval from", "to"), rows


def _listed(candidate: Candidate) -> str:
    return ", ".join(f"{name} {value:.4g}" for name, value in candidate.parameters(effects=False).items())


def _families(evidence: Evidence, doubt: Uncertainty | None) -> Table:
    """The families that were tried and, for a whole problem, the decision that each leads to."""
    headers = ["family", "parameters", "AIC"]
    rows = [[each.family, _listed(each), f"{each.aic:.2f}"] for each in evidence.candidates]
    if doubt is not None:
        headers += [*(name.replace("_", " ") for name in doubt.intervals), "excess"]
        for row, decision in zip(rows, doubt.decisions, strict=True):
            row += [figure(decision.figures.get(name, "no answer"), 4) for name in doubt.intervals]
            row.append(_excess(decision.excess))
    return headers, rows


def _family_remarks(evidence: Evidence, doubt: Uncertainty | None) -> list[str]:
    best, *others = evidence.candidates
    lines = [EXCESS] if doubt is not None else []
    if close := [each.family for each in others if each.aic - best.aic < CLOSE]:
        lines.append(
            f"The records do not tell {best.family} from {', '.join(close)}: AIC differs by under {CLOSE:g}."
        )
    if evidence.unfit:
        lines.append(f"No maximum of the likelihood: {', '.join(evidence.unfit)}.")
    return lines


def _excess(share: float | None) -> str:
    return "" if share is None else "unbounded" if share == math.inf else f"{share:.1%}"

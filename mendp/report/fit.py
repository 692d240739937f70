"""A fit in words and tables, for the terminal and the page alike."""

import math
from dataclasses import asdict

from mendp.display import Table, figure
from mendp.models.lives.fitted import Evidence, parameters_of
from mendp.records.decision import Uncertainty
from mendp.records.fitting import parameter_intervals

from .text import print_blocks, print_table, say

EXCESS = "Excess: what the recommended policy costs beyond the best one, if that family is the true one."


def parameter_table(evidence: Evidence) -> Table:
    estimates = asdict(evidence.candidates[0].life)
    rows = [
        (name, figure(estimates[name]), figure(low, 3), figure(high, 3))
        for name, (low, high) in parameter_intervals(evidence).items()
    ]
    return ("", "estimate", "95% interval from", "to"), rows


def family_table(evidence: Evidence, doubt: Uncertainty | None) -> Table:
    """The families that were tried and, for a whole problem, the decision that each leads to."""
    headers = ["family", "parameters", "AIC"]
    rows = [[each.family, parameters_of(each.life, 4), f"{each.aic:.2f}"] for each in evidence.candidates]
    if doubt is not None:
        headers += [*(name.replace("_", " ") for name in doubt.intervals), "excess"]
        for row, decision in zip(rows, doubt.decisions, strict=True):
            row += [figure(getattr(decision.result, name, "no answer"), 4) for name in doubt.intervals]
            row.append(_excess(decision.excess))
    return headers, rows


def family_remarks(evidence: Evidence, doubt: Uncertainty | None) -> list[str]:
    best, *others = evidence.candidates
    lines = [EXCESS] if doubt is not None else []
    if close := [each.family for each in others if each.aic - best.aic < 2]:
        lines.append(
            f"The records do not tell {best.family} from {', '.join(close)}: AIC differs by under 2."
        )
    if evidence.unfit:
        lines.append(f"No maximum of the likelihood: {', '.join(evidence.unfit)}.")
    return lines


def print_fit(evidence: Evidence, doubt: Uncertainty | None) -> None:
    say(f"Fitted life: {evidence.life}\n")
    print_table(*parameter_table(evidence))
    if len(evidence.candidates) > 1:
        say()
        print_table(*family_table(evidence, doubt))
        if remarks := family_remarks(evidence, doubt):
            say("\n".join(["", *remarks]))
    if doubt is None:
        notes = [f"Note: {note}" for note in (*evidence.records.notes, *evidence.notes)]
        say(
            "\n".join(
                ["", *notes, "For a decision, name this file as `records` in a problem file with costs."]
            )
        )
        return
    say(f"\nBest policy: {doubt.result}\n")
    print_blocks(doubt.blocks())


def _excess(share: float | None) -> str:
    return "" if share is None else "unbounded" if share == math.inf else f"{share:.1%}"

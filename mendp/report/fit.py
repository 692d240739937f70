"""A fitted life in words and tables, for the terminal and the page alike."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mendp.display import Block, Shown, Table, figure, noted
from mendp.kind import kind_of
from mendp.models import Life, Units
from mendp.models.lives.fitted import Candidate, Evidence, cautions_of, evidence_of
from mendp.records.decision import Uncertainty
from mendp.records.fitting import parameter_intervals
from mendp.records.fitting.repairs import CLOSE, repairs_in_words, trend_in_words
from mendp.records.fitting.search import simultaneous

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EXCESS = "Excess: what the recommended policy costs beyond the best one, if that family is the true one."
_AIC = "AIC scores a fit, with a penalty for each parameter. The lowest is best."
_ONWARD = "For a decision, name this file as `records` in a problem file with costs."
_EFFECT = (
    "An effect is what one unit more, or that group and not the first, adds to the logarithm of the scale."
)


@dataclass(frozen=True, repr=False)
class LifeFit(Shown):
    """What ``mendp fit`` says of a life's `evidence` and, for a whole problem, of the `doubt` it leaves."""

    evidence: Evidence
    units: Units = field(default_factory=Units)
    doubt: Uncertainty | None = None

    @staticmethod
    def of(life: Life, doubt: Uncertainty | None = None) -> "LifeFit":
        """The fit of a life that was fitted to records."""
        evidence = evidence_of(life)
        assert evidence is not None
        return LifeFit(evidence, doubt.result.problem.units if doubt else Units(), doubt)

    def plot(self) -> "Figure":
        """The fit over the records."""
        from .fit_plot import plot_fit

        return plot_fit(
            self.evidence, self._ages, self.doubt.estimates["replace_at"] if self.doubt else math.inf
        )

    def details(self) -> list[Block]:
        """How the table was read, the parameters, the other families, and the kinds of repair."""
        evidence, time = self.evidence, self._ages.time
        ages = f"Ages are in {time}." if time else ""
        blocks: list[Block] = [
            f"{evidence.records.reading or ''} {ages}".strip(),
            _parameters(evidence, self._ages),
        ]
        blocks += [_EFFECT] * bool(evidence.candidates[0].effects)
        if len(evidence.candidates) > 1:
            blocks += [_families(evidence, self.doubt), "\n".join(_family_remarks(evidence, self.doubt))]
        return blocks + (_repairs(evidence) if evidence.records.repairs else [])

    def blocks(self) -> list[Block]:
        blocks = [f"Fitted life: {self.evidence.life}", *self.details()]
        if self.doubt is None:
            return [*blocks, "\n".join([*noted(cautions_of(self.evidence)), _ONWARD])]
        return [*blocks, f"Best policy: {self.doubt.result}", *self.doubt.blocks()]

    def _json(self) -> dict[str, Any]:
        evidence = self.evidence
        keys = {
            "life": evidence.life.fitted,
            "parameter_intervals": parameter_intervals(evidence),
            "candidates": [candidate.to_dict() for candidate in evidence.candidates],
            "unfit": evidence.unfit,
            "notes": cautions_of(evidence),
        }
        if evidence.records.repairs:
            keys["repairs"] = [{"repairs": kind} | each.to_dict() for kind, each in evidence.repairs.items()]
        return keys if self.doubt is None else keys | self.doubt.result.to_dict() | self.doubt.to_dict()

    @property
    def _ages(self) -> Units:
        """The unit of the records' ages."""
        return Units(self.evidence.records.unit or self.units.time)


def _parameters(evidence: Evidence, units: Units) -> Table:
    estimates = evidence.candidates[0].parameters()
    rows = [
        (
            units.axis(name) if name.rpartition(": ")[2] == "scale" else name,
            units.number(estimates[name]),
            *(units.number(end, 3).replace("never", "no limit") for end in ends),
        )
        for name, ends in parameter_intervals(evidence).items()
    ]
    return ("", "estimate", "95% interval from", "to"), rows


def _repairs(evidence: Evidence) -> list[Block]:
    """The kinds of repair that were tried, and what the histories say of them."""
    rows = [(kind, _listed(each), f"{each.aic:.2f}") for kind, each in evidence.repairs.items()]
    words = [trend_in_words(evidence.trend), repairs_in_words(evidence.repairs)]
    if rows and len(evidence.candidates) == 1:
        words.append(_AIC)
    if simultaneous(evidence.records).any():
        words.append("In that comparison, an asset's failures at one age count as one.")
    return [(("repairs", "parameters", "AIC"), rows) if rows else "", "\n".join(words)]


def _listed(candidate: Candidate) -> str:
    return ", ".join(
        f"{name} {figure(value, 4)}" for name, value in candidate.parameters(effects=False).items()
    )


def _families(evidence: Evidence, doubt: Uncertainty | None) -> Table:
    """The families that were tried and, for a whole problem, the decision that each leads to."""
    headers = ["family", "parameters", "AIC"]
    rows = [[each.family, _listed(each), f"{each.aic:.2f}"] for each in evidence.candidates]
    if doubt is not None:
        problem = doubt.result.problem
        ages = [problem.units.axis(name.replace("_", " ")) for name in doubt.intervals if name != "cost"]
        headers += [*ages, kind_of(problem).cost_heading(problem), "excess"]
        for row, decision in zip(rows, doubt.decisions, strict=True):
            row += [figure(decision.figures.get(name, "no answer"), 4) for name in doubt.intervals]
            row.append(_excess(decision.excess))
    return headers, rows


def _family_remarks(evidence: Evidence, doubt: Uncertainty | None) -> list[str]:
    best, *others = evidence.candidates
    lines = [_AIC, _EXCESS] if doubt is not None else [_AIC]
    if close := [each.family for each in others if each.aic - best.aic < CLOSE]:
        lines.append(
            f"The records do not tell {best.family} from {', '.join(close)}: AIC differs by under {CLOSE:g}."
        )
    if evidence.unfit:
        lines.append(f"No maximum of the likelihood: {', '.join(evidence.unfit)}.")
    return lines


def _excess(share: float | None) -> str:
    return "" if share is None else "unbounded" if share == math.inf else f"{share:.1%}"

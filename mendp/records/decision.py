"""How far the decision could be off, given that the life was fitted to a finite number of records."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from mendp.display import Table, Tabular, strict
from mendp.kind import kind_of
from mendp.models import InputError, Unit
from mendp.models.errors import shown
from mendp.models.lives.fitted import Candidate, evidence_of

from .fitting.region import edge_of, plausible_fits
from .kijima.model import KijimaModel, has_kijima_repair
from .planner import Planner

# Leaving out less than this share of the weight is within the regret's sampling error.
_UNNOTICED = 1e-3
_NAMES = {"replace_at": "replace at age", "repair_until": "repair until age", "buy_at": "buy at age"}


@dataclass(frozen=True)
class Decision:
    """The best policy if `candidate` were the true life, or None if it has none.

    excess: what following the chosen policy would then cost beyond that, as a share of it.
    figures: its best ages and its cost, by name.
    """

    candidate: Candidate
    result: Any
    excess: float | None
    figures: dict[str, float] = field(default_factory=dict, hash=False)

    def to_dict(self) -> dict[str, Any]:
        keys = ("cost", "form", "buy_at", "repair_until", "replace_at")
        solved = {key: getattr(self.result, key) for key in keys if hasattr(self.result, key)}
        return strict(self.candidate.to_dict() | solved | self.figures | {"excess": self.excess})


@dataclass(frozen=True, repr=False)
class Uncertainty(Tabular):
    """What the records leave open about a result. `uncertainty` makes it, and has an example.

    Attributes
    ----------
    result : Result
        The best policy for the fitted life.
    level : float
        The confidence level.
    intervals : dict
        For the cost and each age, the least and greatest best value among the lives that a likelihood-ratio
        test accepts, in every family that was tried. Never is `math.inf`.
    pays : bool or None
        Whether planned replacement pays for all those lives (True) or for none (False). None: cannot tell.
    regret, relative_regret : float or None
        What following `result` is expected to cost beyond the true life's best policy, and that as a share
        of the expected best cost. Both are None under `max_mean`.
    decisions : tuple
        The best policy for each family that was tried.
    notes : tuple of str
        What a reader should know beside these figures.
    estimates : dict
        The figures of `result` that `intervals` are about.
    """

    result: Any
    level: float
    intervals: dict[str, tuple[float, float]]
    pays: bool | None
    regret: float | None
    relative_regret: float | None
    decisions: tuple[Decision, ...]
    notes: tuple[str, ...]
    estimates: dict[str, float] = field(default_factory=dict)

    def _json(self) -> dict[str, Any]:
        keys = ("level", "intervals", "pays", "regret", "relative_regret", "notes", "estimates")
        decisions = [decision.to_dict() for decision in self.decisions]
        return {**{key: getattr(self, key) for key in keys}, "candidates": decisions}

    def table(self) -> Table:
        estimates = self.estimates or {name: getattr(self.result, name) for name in self.intervals}
        problem, units = self.result.problem, self.result.problem.units
        names = {name: units.axis(_NAMES.get(name, name)) for name in estimates}
        names["cost"] = kind_of(problem).cost_heading(problem) if units else "cost"
        rows = [
            (names[name], units.number(estimates[name], 4), units.number(low, 3), units.number(high, 3))
            for name, (low, high) in self.intervals.items()
        ]
        return ("", "estimate", f"{100 * self.level:g}% interval from", "to"), rows

    def remarks(self) -> list[str]:
        return [*self.findings(), *(f"Note: {note}" for note in self.notes)]

    def findings(self) -> list[str]:
        """Whether planned replacement pays, and the regret, in words."""
        lines = {
            True: ["Planned replacement pays for every life that agrees with the records."],
            False: ["Planned replacement pays for no life that agrees with the records."],
            None: ["The records cannot tell whether planned replacement pays: either answer fits them."],
        }[self.pays]
        if self.regret == math.inf:
            lines.append("Expected regret: unbounded. For some plausible lives this cost has no limit.")
        elif self.regret is not None:
            share = "" if self.relative_regret is None else f" ({100 * self.relative_regret:.2g}%)"
            units, criterion = self.result.problem.units, self.result.criterion
            # The criterion of one cycle is a score, which has no unit.
            amount = (
                units.number(self.regret, 2)
                if criterion == "one-cycle"
                else units.cost(self.regret, criterion, 2)
            )
            lines.append(
                f"Expected regret: acting on the estimate costs {amount}{share} more"
                " than knowing the true life would."
            )
        return lines


def uncertainty(
    unit: Any,
    method: str = "pi",
    *,
    tolerance: float = 1e-9,
    level: float = 0.95,
    seed: int = 0,
) -> Uncertainty:
    """Carry the error of a fitted life through to the best ages, the cost and the regret.

    Parameters
    ----------
    unit : Unit
        Its life must have been fitted to records. It may be the model that `load` gives for Kijima repair.
        It may also be what `solve` returned for either, which is then not solved again.
    method, tolerance
        As for `solve`, for the fitted life. The other lives go by policy iteration.
    level : float
        The confidence level of the intervals.
    seed : int
        Seeds the sample of lives behind the regret. Nothing else depends on it.

    Returns
    -------
    Uncertainty

    Raises
    ------
    InputError
        If the life was not fitted to records, or `level` is not between 0 and 1.

    Examples
    --------
    >>> import mendp
    >>> doubt = uncertainty(mendp.load("examples/bearings-records.toml"))
    >>> [round(age) for age in doubt.intervals["replace_at"]], doubt.pays
    ([34, 56], True)
    """
    result, unit = (unit, unit.problem) if hasattr(unit, "problem") else (None, unit)
    unit = unit.unit if isinstance(unit, KijimaModel) else unit
    evidence = evidence_of(unit.life) if isinstance(unit, Unit) else None
    if evidence is None:
        raise InputError(f"uncertainty needs a Unit whose life was fitted to records, not {shown(unit)}")
    planner = Planner(unit)
    if has_kijima_repair(unit):
        from .kijima.planner import KijimaPlanner

        planner = KijimaPlanner(unit, evidence)
    result = result or planner.solve(method, tolerance)
    solved, scale = cache(planner.solved), unit.scale_of_age
    estimates = planner.figures(result)

    def quantities(fit: Candidate) -> list[float]:
        """The ages, on a scale on which never is finite, and the cost."""
        *ages, cost = planner.figures(solved(fit)).values() if solved(fit) else [math.nan] * len(estimates)
        return [*(math.atan(age / scale) for age in ages), cost]

    edge = edge_of(evidence, level, quantities, planner.rounds)
    accepted = [(evidence.candidates[0], result), *((fit, solved(fit)) for fit in edge if solved(fit))]
    figures = [planner.figures(each) for _, each in accepted]
    verdicts = {planner.pays(fit, each) for fit, each in accepted}
    # Under a cap on the mean, another life's policy may be infeasible, and then has no loss.
    capped = unit.one_cycle is not None and unit.one_cycle.max_mean is not None
    fits = [] if capped else plausible_fits(evidence, seed, planner.draws)
    regret, relative, missed = _regret(planner, result, fits)

    notes = list(result.notes)
    if unsolved := len(edge) + 1 - len(accepted):
        notes.append(
            f"The problem has no answer for {unsolved} of {len(edge)} lives at the edge of what the"
            " records allow. They are left out, so the intervals may be too narrow."
        )
    if missed > _UNNOTICED and not capped:
        notes.append(f"The regret leaves out {missed:.1%} of the plausible lives, for which it has no value.")
    decisions = []
    for fit in evidence.candidates:
        truth = result if fit is evidence.candidates[0] else planner.solved(fit, exactly=True)
        loss, cost = (math.nan, math.nan) if capped or not truth else planner.loss(fit, result, exactly=True)
        excess = loss / abs(cost) if cost and not math.isnan(loss) else None
        decisions.append(Decision(fit, truth, excess, planner.figures(truth) if truth else {}))
    intervals = {name: (min(f[name] for f in figures), max(f[name] for f in figures)) for name in estimates}
    pays = verdicts.pop() if len(verdicts) == 1 else None
    return Uncertainty(result, level, intervals, pays, regret, relative, (*decisions,), (*notes,), estimates)


def _regret(
    planner: Planner, result: Any, fits: Sequence[tuple[Candidate, float]]
) -> tuple[float | None, float | None, float]:
    """The mean loss, that as a share of the mean best cost, and the weight of the fits that have none."""
    rows = [(weight, *planner.loss(fit, result)) for fit, weight in fits]
    if not (rows := [row for row in rows if not math.isnan(row[1])]):
        return None, None, 1.0
    weights, losses, costs = np.array(rows).T
    regret, cost = float(np.average(losses, weights=weights)), float(np.average(abs(costs), weights=weights))
    return regret, regret / cost if cost else None, 1 - float(weights.sum())

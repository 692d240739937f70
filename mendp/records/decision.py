"""How far the decision could be off, given that the life was fitted to a finite number of records."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from mendp.discretize import Result, solve
from mendp.display import Table, Tabular, figure, strict
from mendp.kind import kind_of
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Life, Policy, Unit
from mendp.models.errors import shown
from mendp.models.lives.fitted import Candidate, evidence_of

from .fitting.region import edge_of, plausible_fits

# Planned replacement pays if the best policy replaces at least this share of units while they work.
_WORTHWHILE = 1e-3
# Far finer than any interval, and quicker than the default.
_TOLERANCE = 1e-7
# The default of `solve`, so that a family's row has the digits of the result itself.
_FULL_TOLERANCE = 1e-9
# Leaving out less than this share of the weight is within the regret's sampling error.
_UNNOTICED = 1e-3
_NAMES = {"replace_at": "replace at age", "repair_until": "repair until age", "buy_at": "buy at age"}


@dataclass(frozen=True)
class Decision:
    """The best policy if `candidate` were the true life, or None if it has none.

    excess: what following the chosen policy would then cost beyond that, as a share of it.
    """

    candidate: Candidate
    result: Result | None
    excess: float | None

    @property
    def figures(self) -> dict[str, float]:
        """The best ages and the cost, by name."""
        return {} if self.result is None else _figures(self.result)

    def to_dict(self) -> dict[str, Any]:
        keys = ("cost", "form", "buy_at", "repair_until", "replace_at")
        solved = {key: getattr(self.result, key) for key in keys} if self.result else {}
        return strict(self.candidate.to_dict() | solved | {"excess": self.excess})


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
    """

    result: Result
    level: float
    intervals: dict[str, tuple[float, float]]
    pays: bool | None
    regret: float | None
    relative_regret: float | None
    decisions: tuple[Decision, ...]
    notes: tuple[str, ...]

    def _json(self) -> dict[str, Any]:
        keys = ("level", "intervals", "pays", "regret", "relative_regret", "notes")
        decisions = [decision.to_dict() for decision in self.decisions]
        return {**{key: getattr(self, key) for key in keys}, "candidates": decisions}

    def table(self) -> Table:
        rows = [
            (_NAMES.get(name, name), figure(getattr(self.result, name), 4), figure(low, 3), figure(high, 3))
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
            units = self.result.problem.units
            amount = (units.rate if self.result.criterion == "average" else units.amount)(self.regret, 2)
            lines.append(
                f"Expected regret: acting on the estimate costs {amount}{share} more"
                " than knowing the true life would."
            )
        return lines


def uncertainty(
    unit: Unit, method: str = "pi", *, tolerance: float = 1e-9, level: float = 0.95, seed: int = 0
) -> Uncertainty:
    """Carry the error of a fitted life through to the best ages, the cost and the regret.

    Parameters
    ----------
    unit : Unit
        Its life must have been fitted to records.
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
    evidence = evidence_of(unit.life) if isinstance(unit, Unit) else None
    if evidence is None:
        raise InputError(f"uncertainty needs a Unit whose life was fitted to records, not {shown(unit)}")
    result = solve(unit, method, tolerance=tolerance)
    solved, names = cache(lambda fit: _solved(unit, fit.life)), list(_figures(result))

    def quantities(fit: Candidate) -> list[float]:
        """The ages, on a scale on which never is finite, and the cost."""
        *ages, cost = _figures(found).values() if (found := solved(fit)) else [math.nan] * len(names)
        return [*(math.atan(age / unit.scale_of_age) for age in ages), cost]

    edge = list(map(solved, edge_of(evidence, level, quantities)))
    accepted = [result, *(each for each in edge if each is not None)]
    values = {name: [_figures(each)[name] for each in accepted] for name in names}
    verdicts = set(map(_pays, accepted))
    regret, relative, missed = _regret(result, plausible_fits(evidence, seed))

    notes = list(result.notes)
    if None in edge:
        notes.append(
            f"The problem has no answer for {edge.count(None)} of {len(edge)} lives at the edge of what the"
            " records allow. They are left out, so the intervals may be too narrow."
        )
    if missed > _UNNOTICED:
        notes.append(f"The regret leaves out {missed:.1%} of the plausible lives, for which it has no value.")
    return Uncertainty(
        result,
        level,
        {name: (min(each), max(each)) for name, each in values.items()},
        verdicts.pop() if len(verdicts) == 1 else None,
        regret,
        relative,
        tuple(_decision(result, candidate) for candidate in evidence.candidates),
        tuple(notes),
    )


def _figures(result: Result) -> dict[str, float]:
    youngest, oldest = result.unit.purchase_age
    names = ["replace_at"] + ["repair_until"] * result.unit.repairable + ["buy_at"] * (youngest < oldest)
    return {name: getattr(result, name) for name in [*names, "cost"]}


def _solved(unit: Unit, life: Life, tolerance: float = _TOLERANCE) -> Result | None:
    try:
        return solve(unit.changed(life=life), tolerance=tolerance)
    except (InputError, ConvergenceError):
        return None


def _pays(result: Result) -> bool:
    if result.replace_at == math.inf:
        return False
    start, end = result.unit.life.cumulative_hazard(
        [min(result.repair_until, result.replace_at), result.replace_at]
    )
    return bool(end - start <= -math.log(_WORTHWHILE))


def _loss(truth: Result | None, policy: Policy) -> float:
    """What following `policy` costs beyond `truth`. NaN where that has no meaning or cannot be computed."""
    if truth is None or (truth.unit.one_cycle and truth.unit.one_cycle.max_mean is not None):
        return math.nan
    try:
        cost = kind_of(truth.unit).cost(truth.unit, policy)
    except (InputError, ConvergenceError):
        return math.nan
    # Less than the solver's own error is no loss.
    return 0.0 if abs(cost - truth.cost) <= _TOLERANCE * abs(truth.cost) else cost - truth.cost


def _regret(
    result: Result, lives: Sequence[tuple[Candidate, float]]
) -> tuple[float | None, float | None, float]:
    """The mean loss, that as a share of the mean best cost, and the weight of the lives that have none."""
    if result.unit.one_cycle and result.unit.one_cycle.max_mean is not None:
        return None, None, 0.0
    rows = []
    for fit, weight in lives:
        truth = _solved(result.unit, fit.life)
        if truth is not None and not math.isnan(loss := _loss(truth, result.policy)):
            rows.append((weight, loss, abs(truth.cost)))
    if not rows:
        return None, None, 1.0
    weights, losses, costs = np.array(rows).T
    regret, cost = float(np.average(losses, weights=weights)), float(np.average(costs, weights=weights))
    return regret, regret / cost if cost else None, 1 - float(weights.sum())


def _decision(chosen: Result, candidate: Candidate) -> Decision:
    truth = _solved(chosen.unit, candidate.life, _FULL_TOLERANCE)
    loss = _loss(truth, chosen.policy)
    return Decision(
        candidate, truth, loss / abs(truth.cost) if truth and truth.cost and loss == loss else None
    )

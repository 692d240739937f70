"""The decision under each plausible fit of a unit's life."""

import math
from typing import Any, ClassVar

from mendp.discretize import solve
from mendp.kind import kind_of
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Unit
from mendp.models.lives.fitted import Candidate

# Planned replacement pays if the best policy replaces at least this share of units while they work.
WORTHWHILE = 1e-3
# Far finer than any interval, and quicker than the default.
_TOLERANCE = 1e-7
# The default of `solve`, so that a family's row has the digits of the result itself.
_FULL_TOLERANCE = 1e-9


class Planner:
    """Solves a unit again under other fits.

    Attributes
    ----------
    draws, rounds
        How many fits the regret is averaged over, if not the usual number, and how many steps the search for
        an interval's end may take.
    """

    draws: ClassVar[int | None] = None
    rounds: ClassVar[int] = 3

    def __init__(self, unit: Unit) -> None:
        self.unit = unit

    def solve(self, method: str, tolerance: float) -> Any:
        """The best policy for the fitted life."""
        return solve(self.unit, method, tolerance=tolerance)

    def solved(self, fit: Candidate, exactly: bool = False) -> Any:
        """The best policy if `fit` is the truth, or None if it has none."""
        try:
            return solve(
                self.unit.changed(life=fit.life), tolerance=_FULL_TOLERANCE if exactly else _TOLERANCE
            )
        except (InputError, ConvergenceError):
            return None

    def figures(self, result: Any) -> dict[str, float]:
        """The best ages and, last, the cost."""
        youngest, oldest = self.unit.purchase_age
        names = ["replace_at"] + ["repair_until"] * self.unit.repairable + ["buy_at"] * (youngest < oldest)
        return {name: getattr(result, name) for name in [*names, "cost"]}

    def pays(self, fit: Candidate, result: Any) -> bool:
        """Whether planned replacement pays, given that `result` is the best policy under `fit`."""
        if result.replace_at == math.inf:
            return False
        start, end = fit.life.cumulative_hazard(
            [min(result.repair_until, result.replace_at), result.replace_at]
        )
        return bool(end - start <= -math.log(WORTHWHILE))

    def loss(self, fit: Candidate, chosen: Any, exactly: bool = False) -> tuple[float, float]:
        """What the policy of `chosen` costs beyond the best under `fit`, and that best. NaN if not known."""
        if (truth := self.solved(fit, exactly)) is None:
            return math.nan, math.nan
        try:
            loss = kind_of(truth.unit).cost(truth.unit, chosen.policy) - truth.cost
        except (InputError, ConvergenceError):
            return math.nan, math.nan
        # Less than the solver's own error is no loss.
        return 0.0 if abs(loss) <= _TOLERANCE * abs(truth.cost) else loss, truth.cost

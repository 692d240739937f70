"""The optional parts of a unit: its warranty, its downtimes and the one-cycle criterion."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.errors import InputError, choice, number
from mendp.models.formulas.curve import Curve, CurveLike, as_curve
from mendp.models.formulas.pieces import Array


@dataclass(frozen=True)
class Warranty:
    """A renewing warranty, counted from installation.

    Replacing a failed unit within `length` is free of the price, or for "pro-rata" of its unused part.
    """

    length: float
    kind: str = "free"

    def __post_init__(self) -> None:
        vars(self).update(
            length=number("warranty.length", self.length),
            kind=choice("warranty.kind", self.kind, ("free", "pro-rata")),
        )

    def waived(self, age: ArrayLike, bought_age: float = 0.0) -> Array:
        """The share of the price that is waived for a failure at this age."""
        left = bought_age + self.length - np.asarray(age, dtype=float)
        if self.kind == "free" or self.length == 0:
            return 1.0 * ((left > 0) & (self.length > 0))
        return np.clip(left, 0, self.length) / self.length


@dataclass(frozen=True, init=False)
class Durations:
    """Downtime of each action, by the unit's age. The unit does not age meanwhile.

    Replacing a failed unit takes as long as a planned replacement unless `replace_failed` is given.
    An action's cost is paid when it starts.
    """

    replace: Curve
    replace_failed: Curve
    repair: Curve

    def __init__(
        self, replace: CurveLike = 0.0, replace_failed: CurveLike | None = None, repair: CurveLike = 0.0
    ) -> None:
        planned = as_curve("durations.replace", replace)
        failed = planned if replace_failed is None else as_curve("durations.replace_failed", replace_failed)
        vars(self).update(replace=planned, replace_failed=failed, repair=as_curve("durations.repair", repair))

    def __bool__(self) -> bool:
        return bool(self.replace or self.replace_failed or self.repair)


@dataclass(frozen=True)
class OneCycle:
    """Judge a single cycle by X, its cost divided by its length.

    Minimise ``E X + risk_weight * Var X`` or, with `max_mean`, the variance under that cap on the mean.
    """

    risk_weight: float = 0.0
    max_mean: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(risk_weight=number("one_cycle.risk_weight", self.risk_weight))
        if self.max_mean is not None:
            vars(self).update(max_mean=number("one_cycle.max_mean", self.max_mean, positive=True))
            if self.risk_weight:
                raise InputError("give one_cycle.risk_weight or one_cycle.max_mean, not both")

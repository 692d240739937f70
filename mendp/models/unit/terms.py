"""The optional parts of a unit: its warranty, its downtimes and the one-cycle criterion."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.errors import InputError, choice, number
from mendp.models.formulas.curve import Curve, CurveLike, as_curve
from mendp.models.formulas.pieces import Array


@dataclass(frozen=True)
class Warranty:
    """A renewing warranty: each unit that is installed starts a new one.

    Parameters
    ----------
    length : float
        The time from installation during which a failure is covered.
    kind : {"free", "pro-rata"}, default "free"
        Replacing a covered failure is free of the whole price, or of the share of `length` that is left.
        The breakdown is still paid.

    Raises
    ------
    InputError
        If `length` is negative or no number, or `kind` is unknown.

    References
    ----------
    Knopik (2006), "Optimum age-replacement policies for nonreparable items under warranty".

    Examples
    --------
    >>> mendp.Unit("age", replace=6, breakdown=4, warranty=Warranty(2, "pro-rata")).failure_surcharge([1, 3])
    array([1., 4.])
    """

    length: float
    kind: str = "free"

    def __post_init__(self) -> None:
        vars(self).update(
            length=number("warranty.length", self.length),
            kind=choice("warranty.kind", self.kind, ("free", "pro-rata")),
        )

    def waived(self, age: ArrayLike, bought_age: float = 0.0) -> Array:
        """Compute the share of the price that is waived for a failure.

        Parameters
        ----------
        age : array_like
            The unit's age when it fails.
        bought_age : float, default 0
            Its age when it was installed.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> Warranty(2, "pro-rata").waived([0.5, 3])
        array([0.75, 0.  ])
        """
        left = bought_age + self.length - np.asarray(age, dtype=float)
        if self.kind == "free" or self.length == 0:
            return 1.0 * ((left > 0) & (self.length > 0))
        return np.clip(left, 0, self.length) / self.length


@dataclass(frozen=True, init=False)
class Durations:
    """The downtime of each action. The unit does not age meanwhile. An action is paid for when it starts.

    Each downtime is a number, a formula in `age` or a function of age.

    Parameters
    ----------
    replace : downtime, default 0
        Of a planned replacement.
    replace_failed : downtime, optional
        Of replacing a failed unit. By default it is that of a planned replacement.
    repair : downtime, default 0
        Of a minimal repair.

    Raises
    ------
    InputError
        If a downtime is a negative number, or cannot be read.

    Examples
    --------
    >>> Durations(replace=0.1, repair="0.01 * age").replace_failed
    0.1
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
    """The criterion of a single cycle: X, its cost divided by its length.

    Parameters
    ----------
    risk_weight : float, default 0
        Minimise ``E X + risk_weight * Var X``.
    max_mean : float, optional
        Instead, minimise ``Var X`` among the policies whose ``E X`` is at most this.

    Raises
    ------
    InputError
        If both are given, or either is out of range.

    References
    ----------
    Matsumoto, Szidarovszky and Szidarovszky (2015), "Incorporating risk in an optimization model of
    reliability engineering".

    Examples
    --------
    >>> unit = mendp.Unit(mendp.Weibull(3, 5), 100, replace_failed=200, one_cycle=OneCycle(risk_weight=0.05))
    >>> round(mendp.solve(unit).replace_at, 2)
    1.83
    """

    risk_weight: float = 0.0
    max_mean: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(risk_weight=number("one_cycle.risk_weight", self.risk_weight))
        if self.max_mean is not None:
            vars(self).update(max_mean=number("one_cycle.max_mean", self.max_mean, positive=True))
            if self.risk_weight:
                raise InputError("give one_cycle.risk_weight or one_cycle.max_mean, not both")

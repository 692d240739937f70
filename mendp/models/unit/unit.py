"""The one model: a unit with a life, costs and terms, in continuous time."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from mendp.models.errors import choice, number
from mendp.models.formulas.curve import Curve, CurveLike, as_curve
from mendp.models.formulas.pieces import Array
from mendp.models.labels import Units
from mendp.models.lives.life import Life
from mendp.models.lives.modes import Mode, Modes, as_life

from . import scales
from .consistency import age_range, check_policy, check_unit
from .costs import Costs
from .features import features_of
from .policy import CLASSES, Policy
from .terms import Durations, OneCycle, Warranty

_NO_DOWNTIME = Durations()


@dataclass(frozen=True, init=False)
class Unit:
    """A unit that ages, fails, and is kept, minimally repaired or replaced.

    Each cost is a number, a formula in `age` or a function of age. Each parameter is an attribute too.

    Parameters
    ----------
    life : Life, distribution, str, callable or list of Mode
        A family such as `Weibull`, a scipy.stats distribution, a hazard formula or function, or the modes.
    replace : cost
        The price of putting a unit in. Its formula is in `bought_age`, the age of the incoming unit.
    breakdown : cost, optional
        What a failure adds to `replace`.
    replace_failed : cost, optional
        The whole cost of replacing a failed unit. Give this or `breakdown`.
    repair : cost, optional
        All that a minimally repaired failure costs. Without it, failures cannot be repaired.
    operate : cost, default 0
        Per unit time in service. It is negative for an income.
    resale : cost, default 0
        What is got back at a planned replacement. It is negative for a disposal fee.
    wasted_life : cost, default 0
        Per unit of discounted life that is left in a unit which is replaced while it works.
    discount_rate : float, default 0
        A continuous rate. With 0, the criterion is the long-run cost per unit time.
    warranty : Warranty or float, optional
        A number is the length of a free-replacement warranty.
    purchase_age : float or (float, float), default 0
        The age at which units are bought, or the youngest and oldest ages to choose between.
    durations : Durations, optional
        The downtime of each action.
    one_cycle : OneCycle, optional
        Judge a single cycle, in place of the long run.
    within : str, optional
        Look only among the policies of one class: "run-to-failure", "age", "periodic",
        "first-failure-after", "(t,T)" or "repair-forever".
    units : Units, optional
        The units of time and money, which label the output.

    Raises
    ------
    InputError
        If a field is not valid, or two fields contradict each other. The message names them.

    Examples
    --------
    >>> unit = Unit("age", replace=6, breakdown=4, repair=5, warranty=1)
    >>> unit.costs.failure.cost([0.5, 2])  # beside the price, which the warranty waives
    array([[-2.,  4.]])
    >>> sorted(unit.features)
    ['repair', 'warranty']
    """

    life: Life
    replace: Curve
    breakdown: Curve | None
    replace_failed: Curve | None
    repair: Curve | None
    operate: Curve
    resale: Curve
    wasted_life: Curve
    discount_rate: float
    warranty: Warranty | None
    purchase_age: tuple[float, float]
    durations: Durations
    one_cycle: OneCycle | None
    within: str | None
    units: Units

    def __init__(
        self,
        life: Any,
        replace: CurveLike,
        *,
        breakdown: CurveLike | None = None,
        replace_failed: CurveLike | None = None,
        repair: CurveLike | None = None,
        operate: CurveLike = 0.0,
        resale: CurveLike = 0.0,
        wasted_life: CurveLike = 0.0,
        discount_rate: float = 0.0,
        warranty: Warranty | float | None = None,
        purchase_age: float | Sequence[float] = 0.0,
        durations: Durations | None = None,
        one_cycle: OneCycle | None = None,
        within: str | None = None,
        units: Units | None = None,
    ) -> None:
        optional = {"breakdown": breakdown, "replace_failed": replace_failed, "repair": repair}
        vars(self).update(
            {name: None if cost is None else as_curve(name, cost) for name, cost in optional.items()},
            life=as_life(life),
            replace=as_curve("replace", replace, "bought_age"),
            operate=as_curve("operate", operate, signed=True),
            resale=as_curve("resale", resale, signed=True),
            wasted_life=as_curve("wasted_life", wasted_life),
            discount_rate=number("discount_rate", discount_rate),
            warranty=warranty if warranty is None or isinstance(warranty, Warranty) else Warranty(warranty),
            purchase_age=age_range(purchase_age),
            durations=_NO_DOWNTIME if durations is None else durations,
            one_cycle=one_cycle,
            within=None if within is None else choice("within", within, CLASSES),
            units=Units() if units is None else units,
        )
        check_unit(self)

    def __repr__(self) -> str:
        given = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        stated = {name: value for name, value in given.items() if value or name in ("replace", "repair")}
        hidden = (None, (0.0, 0.0))
        return f"Unit({', '.join(f'{name}={v!r}' for name, v in stated.items() if v not in hidden)})"

    def changed(self, **changes: Any) -> "Unit":
        """Make a copy with some fields changed.

        Parameters
        ----------
        **changes
            Any parameters of `Unit`. A new `breakdown` drops `replace_failed`, and the reverse.

        Returns
        -------
        Unit

        Raises
        ------
        InputError
            If the copy is not a valid unit.

        Examples
        --------
        >>> Unit("age", replace=6, breakdown=4, repair=5).changed(repair=None).repairable
        False
        """
        if changes.get("breakdown") is not None or changes.get("replace_failed") is not None:
            changes = {"breakdown": None, "replace_failed": None, **changes}
        return dataclasses.replace(self, **changes)

    @cached_property
    def costs(self) -> Costs:
        """What is paid at each event, and how long the event takes. Every route reads this."""
        return Costs.of(self)

    @cached_property
    def features(self) -> frozenset[str]:
        """The names of all that sets this unit apart from plain age replacement."""
        return features_of(self)

    @property
    def modes(self) -> Sequence[Mode]:
        """The failure modes that were stated. A plain life has none."""
        return self.life.modes if isinstance(self.life, Modes) else ()

    @cached_property
    def mode_names(self) -> tuple[str, ...]:
        """One name for each way to fail. A plain life has one."""
        return tuple(mode.name or f"mode {i + 1}" for i, mode in enumerate(self.modes)) or ("failure",)

    @cached_property
    def repairs(self) -> tuple[Curve | None, ...]:
        """The cost of repairing each mode, or None where it cannot be repaired."""
        return tuple(self.repair if own is None else own for own in self.own_costs("repair"))

    @property
    def repairable(self) -> bool:
        """Whether any failure can be repaired."""
        return any(cost is not None for cost in self.repairs)

    def hazards(self, age: ArrayLike) -> Array:
        """Compute the rate of failures of each mode.

        Parameters
        ----------
        age : array_like

        Returns
        -------
        ndarray
            The shape of `age`, after a first axis for the modes.

        Examples
        --------
        >>> Unit([Mode("age"), Mode("0.5")], replace=1).hazards(2)
        array([2. , 0.5])
        """
        return self.life.hazards(age) if isinstance(self.life, Modes) else self.life.hazard(age)[None]

    def failure_surcharge(self, age: ArrayLike, mode: int = 0) -> Array:
        """Compute what replacing a failed unit costs beyond `replace`: its breakdown, less any warranty.

        Parameters
        ----------
        age : array_like
        mode : int, default 0
            The failure mode, counted from 0.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> Unit("age", replace=6, replace_failed=10).failure_surcharge([1, 2])
        array([4., 4.])
        """
        return self.costs.failure.by_mode[mode](age)

    @cached_property
    def price(self) -> float:
        """`replace` for the youngest unit on offer."""
        return self.replace.constant or float(self.replace(self.purchase_age[0]))

    @cached_property
    def curves(self) -> tuple[Curve, ...]:
        """Every cost and downtime that varies with the age of the unit in service."""
        return scales.varying_curves(self)

    # The routes lay their grids by these.
    scale_of_age = cached_property(scales.typical_age)
    longest_scale = cached_property(scales.longest_scale)
    earliest_change = cached_property(scales.earliest_change)
    pieces = cached_property(scales.smooth_pieces)

    @cached_property
    def life_only(self) -> "Unit":
        """This life, discount and offer, at a price of 1. It reaches the ages at which a cost overflows."""
        life = [Mode(mode.life, mode.weight) for mode in self.modes] or self.life
        return Unit(life, 1, discount_rate=self.discount_rate, purchase_age=self.purchase_age)

    def describe(self, policy: Policy) -> str:
        """Put a policy into words, with this unit's names for its modes and for its unit of time."""
        return policy.describe(self.mode_names, self.units.age)

    def admit(self, policy: Policy) -> Policy:
        """Check that this unit can follow a policy.

        Parameters
        ----------
        policy : Policy

        Returns
        -------
        Policy
            The same policy. If it names no `buy_at` and one age is on offer, it buys at that age.

        Raises
        ------
        InputError
            If it buys at an age that is not on offer, has another number of modes, or repairs a mode that has
            no repair cost.

        Examples
        --------
        >>> Unit("age", replace=6, purchase_age=1).admit(Policy(replace_at=3)).buy_at
        1.0
        """
        youngest, oldest = self.purchase_age
        if policy.buy_at == 0 and youngest == oldest:
            policy = Policy(good=policy.good, failed=policy.failed, buy_at=youngest)
        check_policy(self, policy)
        return policy

    def own_costs(self, name: str) -> list[Curve | None]:
        """Each mode's own "breakdown" or "repair", or None where the unit's applies."""
        return [getattr(mode, name) for mode in self.modes] or [None]

"""The one model: a unit with a life, costs and terms, in continuous time."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.errors import LARGEST, SMALLEST, InputError, choice, number, shown
from mendp.models.formulas.curve import Curve, CurveLike, as_curve
from mendp.models.formulas.pieces import MAX_BREAKS, Array, Pieces, ladder
from mendp.models.labels import Units
from mendp.models.lives.life import NEGLIGIBLE, Life
from mendp.models.lives.modes import MAX_REPAIRABLE, Mode, Modes, as_life

from .policy import CLASSES, Policy
from .terms import Durations, OneCycle, Warranty

_ZERO = Curve("", 0.0)
_NO_DOWNTIME = Durations()


@dataclass(frozen=True, init=False)
class Unit:
    """A unit that ages, fails, and is kept, minimally repaired or replaced.

    Each cost is a number, a formula in `age` or a function of age.

    life: a family such as `Weibull`, a scipy.stats distribution, a hazard formula or function, or a
        list of `Mode`.
    replace: putting a unit in. Its formula is in `bought_age`, the incoming unit's age.
    breakdown: what a failure adds to `replace`. Or give the total as `replace_failed`.
    repair: all that a minimally repaired failure costs. None: failures cannot be repaired.
    operate: per unit time in service. Negative for an income.
    resale: got back at a planned replacement. Negative for a disposal fee.
    wasted_life: per unit of discounted life left in a unit that is replaced working.
    discount_rate: continuous. 0 asks for the long-run cost per unit time.
    purchase_age: the age at which units are bought, or a (youngest, oldest) range to choose from.
    within: look for the best policy of this class only.

    >>> Unit("age", replace=6, breakdown=4, repair=5).changed(repair=None).repairable
    False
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
            purchase_age=_age_range(purchase_age),
            durations=_NO_DOWNTIME if durations is None else durations,
            one_cycle=one_cycle,
            within=None if within is None else choice("within", within, CLASSES),
            units=Units() if units is None else units,
        )
        self._check_terms()
        self._check_curves()
        self._check_purchase()

    def __repr__(self) -> str:
        given = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        stated = {name: value for name, value in given.items() if value or name in ("replace", "repair")}
        hidden = (None, (0.0, 0.0))
        return f"Unit({', '.join(f'{name}={v!r}' for name, v in stated.items() if v not in hidden)})"

    def changed(self, **changes: Any) -> "Unit":
        """A copy with some fields changed. A new `breakdown` drops `replace_failed`, and the reverse."""
        if changes.get("breakdown") is not None or changes.get("replace_failed") is not None:
            changes = {"breakdown": None, "replace_failed": None, **changes}
        return dataclasses.replace(self, **changes)

    @cached_property
    def mode_names(self) -> tuple[str, ...]:
        """One name for each way to fail. A plain life has one."""
        if not isinstance(self.life, Modes):
            return ("failure",)
        return tuple(mode.name or f"mode {i + 1}" for i, mode in enumerate(self.life.modes))

    @cached_property
    def repairs(self) -> tuple[Curve | None, ...]:
        """The cost of repairing each mode, or None where it cannot be repaired."""
        return tuple(self.repair if own is None else own for own in self._by_mode("repair"))

    @property
    def repairable(self) -> bool:
        """Whether any failure can be repaired."""
        return any(cost is not None for cost in self.repairs)

    def hazards(self, age: ArrayLike) -> Array:
        """The rate of failures of each mode, along a new first axis."""
        return self.life.hazards(age) if isinstance(self.life, Modes) else self.life.hazard(age)[None]

    def failure_surcharge(self, age: ArrayLike, mode: int = 0) -> Array:
        """What replacing a failed unit costs beyond `replace`: its breakdown, less any warranty."""
        own = self._by_mode("breakdown")[mode]
        if own is None and self.replace_failed is not None:
            surcharge = self.replace_failed(age) - self.price
        else:
            surcharge = next(cost for cost in (own, self.breakdown, _ZERO) if cost is not None)(age)
        if self.warranty is not None:
            surcharge = surcharge - self.price * self.warranty.waived(age, self.purchase_age[0])
        return surcharge

    @cached_property
    def price(self) -> float:
        """`replace` for the youngest unit on offer."""
        return float(self.replace(self.purchase_age[0]))

    @cached_property
    def curves(self) -> tuple[Curve, ...]:
        """Every cost and downtime that varies with the age of the unit in service."""
        stated = [self.breakdown, self.replace_failed, self.operate, self.resale, self.wasted_life]
        stated += [*self._by_mode("breakdown"), *self.repairs, *vars(self.durations).values()]
        return tuple({id(c): c for c in stated if c is not None and c.constant is None}.values())

    @cached_property
    @np.errstate(all="ignore")
    def scale_of_age(self) -> float:
        """A typical age at replacement: that at failure, or the age by which costs have moved by a price."""
        scale, operate = self.life.scale_of_age, abs(float(self.operate(0.0)))
        if self.curves:
            ages = ladder(SMALLEST**2, min(scale, LARGEST), 1)
            # What a change in each curve is multiplied by, to make it a sum of money.
            weights = {id(self.operate): ages, id(self.resale): 1, id(self.durations.replace): operate}
            failures = self.life.cumulative_hazard(ages)
            moved = sum(np.abs(c(ages) - c(0.0)) * weights.get(id(c), failures) for c in self.curves)
            stake = max(self.price - float(self.resale(0.0)), 0) or self.price or operate * ages / 10
            # With nothing at stake, trust the user's unit of time.
            scale = float(ages[moved > stake].min(initial=scale)) if np.any(stake) else min(scale, 1.0)
        return scale if scale < math.inf else 1 / (self.discount_rate or 1)

    @cached_property
    def longest_scale(self) -> float:
        """The typical age at failure, or `scale_of_age` for a unit that never fails."""
        return self.life.scale_of_age if self.life.scale_of_age < math.inf else self.scale_of_age

    @cached_property
    def life_only(self) -> "Unit":
        """This life, discount and offer, at a price of 1. It reaches the ages at which a cost overflows."""
        life: Any = self.life
        if isinstance(life, Modes):
            life = [Mode(mode.life, mode.weight) for mode in life.modes]
        return Unit(life, 1, discount_rate=self.discount_rate, purchase_age=self.purchase_age)

    @cached_property
    def earliest_change(self) -> float:
        """Before this age, every cost and downtime is taken as constant."""
        return 1e-12 * min(self.scale_of_age, 1.0)

    @cached_property
    def pieces(self) -> Pieces:
        """Where the hazard, a cost or a downtime is not smooth, the warranty's end included."""
        youngest, oldest = self.purchase_age
        parts = [self.life.pieces, *map(self._pieces_of, self.curves)]
        if self.warranty is not None and self.warranty.length:
            parts.append(Pieces(breaks=(youngest + self.warranty.length,)))
        if youngest < oldest and self.replace.constant is None:
            ages = ladder(youngest or oldest * 1e-9, oldest)
            prices = self.replace.pieces(ages, floor=1e-14 * abs(self.price))
            if prices.horizon < oldest:
                raise InputError(f"replace is not a finite number near bought_age {prices.horizon:.6g}")
            parts.append(prices)
        return Pieces.join(parts)

    def admit(self, policy: Policy) -> Policy:
        """Return `policy` as it applies to this unit, or say why it cannot be followed."""
        youngest, oldest = self.purchase_age
        if policy.buy_at == 0 and youngest == oldest:
            policy = Policy(good=policy.good, failed=policy.failed, buy_at=youngest)
        if not youngest <= policy.buy_at <= oldest:
            raise InputError(
                f"buy_at is {policy.buy_at:g}, but the ages on offer are {youngest:g} to {oldest:g}"
            )
        if len(policy.failed) not in (1, len(self.repairs)):
            raise InputError(f"the policy has {len(policy.failed)} modes, and the unit {len(self.repairs)}")
        for mode, cost in enumerate(self.repairs):
            ages = [
                policy.buy_at,
                *(a for a in policy.failed_switches if policy.buy_at < a < policy.replace_at),
            ]
            if cost is None and not policy.replaces_failed(ages, mode).all():
                raise InputError(f"the policy repairs a {self.mode_names[mode]}, which has no repair cost")
        return policy

    def _by_mode(self, cost: str) -> list[Curve | None]:
        return [getattr(mode, cost) for mode in self.life.modes] if isinstance(self.life, Modes) else [None]

    def _pieces_of(self, curve: Curve) -> Pieces:
        scale, longest = self.scale_of_age, self.longest_scale
        closely = [ladder(age * 1e-6, age * 1e6) for age in {scale, longest, min(scale, 1.0)}]
        ages = np.unique(np.concatenate([ladder(self.earliest_change, longest * 1e40, 1), *closely]))
        ages = ages[ages < self.life.end]
        size = np.abs(curve(ages[ages <= scale]))
        floor = 1e-14 * np.max(size[np.isfinite(size)], initial=0)
        found = curve.pieces(ages, signed=curve is self.resale or curve is self.operate, floor=floor)
        if not np.isfinite(curve(0.0)):
            raise InputError(f"{curve.name} is not a finite number at age 0")
        horizon = found.horizon
        if horizon == math.inf or self.life.cumulative_hazard(horizon) >= NEGLIGIBLE:
            return found
        if not np.isfinite(curve(horizon * np.linspace(1, 1.1, 1001))).all():
            if not (np.isinf(curve(horizon * 1.1)) and abs(curve(horizon)) > 1e200):  # it only overflows
                raise InputError(
                    f"{curve.name} is not a finite number near age {horizon:.6g}, which units can reach"
                )
        elif horizon < scale / 10:  # a later horizon matters only if the best policy gets there
            raise InputError(
                f"{curve.name} is too rough to integrate beyond age {horizon:.6g}, which units can reach: it"
                f" has more than {MAX_BREAKS:,} steps or waves by then. State it as a smooth function"
            )
        return found

    def _check_terms(self) -> None:
        if not isinstance(self.durations, Durations):
            raise InputError(f"durations must be a Durations(...), not {shown(self.durations)}")
        if not isinstance(self.units, Units):
            raise InputError(f"units must be a Units(...), not {shown(self.units)}")
        if not isinstance(self.one_cycle, OneCycle | None):
            raise InputError(f"one_cycle must be a OneCycle(...), not {shown(self.one_cycle)}")
        if self.breakdown is not None and self.replace_failed is not None:
            raise InputError(
                "give breakdown or replace_failed, not both: replace_failed = replace + breakdown"
            )
        if sum(cost is not None for cost in self.repairs) > MAX_REPAIRABLE:
            raise InputError(
                f"at most {MAX_REPAIRABLE} modes can have a repair: merge those that cost the same"
            )
        must_repair = self.within in ("periodic", "repair-forever")
        may_repair = self.within in ("(t,T)", "first-failure-after") and self.repairable
        if (must_repair or may_repair) and None in self.repairs:
            raise InputError(f"within = {self.within!r} repairs failures of every mode: give a repair cost")

    def _check_curves(self) -> None:
        youngest, oldest = self.purchase_age
        ages = np.linspace(youngest, oldest, 1001) if youngest < oldest else np.array([youngest])
        if youngest < oldest:
            ages = np.union1d(ages, [age for age in self.pieces.knots if youngest < age < oldest])
        elif self.curves:
            _ = self.pieces  # refuses a cost that is negative or undefined
        prices = self.replace.checked(ages)
        if not np.isfinite(prices).all():
            raise InputError(
                f"replace is not a finite number at bought_age {ages[~np.isfinite(prices)][0]:g}"
            )
        if self.resale and (gain := self.resale(ages) - prices * (1 + 1e-12)).max() > 0:
            raise InputError(
                f"resale is above replace at age {ages[gain.argmax()]:.6g}, so buying and selling at once"
                " would earn money in no time. Lower resale, or raise replace"
            )

    def _check_purchase(self) -> None:
        youngest, oldest = self.purchase_age
        if oldest and not (oldest < self.pieces.horizon and self.life.cumulative_hazard(oldest) < 1e12):
            raise InputError(
                f"purchase.age {oldest:g} lies beyond any life of this unit: choose a younger one"
            )
        if youngest == oldest:
            return
        # Each would make a step's cost depend on the age that was or will be bought, which no state holds.
        varies = self.replace.constant is None
        for name, clashes in {
            "a warranty": self.warranty is not None and self.warranty.length > 0,
            "replace_failed and a price that varies": varies and self.replace_failed is not None,
            "discounted downtime and a price that varies": varies
            and self.discount_rate > 0
            and bool(self.durations.replace or self.durations.replace_failed),
        }.items():
            if clashes:
                raise InputError(
                    f"a range for purchase.age cannot be combined with {name}, since the cost of replacing"
                    " would depend on the age chosen. Give one age, and sweep over purchase.age"
                )


def _age_range(ages: float | Sequence[float]) -> tuple[float, float]:
    pair: Any = ages if isinstance(ages, list | tuple) or np.ndim(ages) == 1 else [ages] * 2
    if len(pair) != 2:
        raise InputError(f"purchase.age must be one age or [youngest, oldest], not {shown(ages)}")
    youngest, oldest = (number("purchase.age", age) for age in pair)
    if youngest > oldest:
        raise InputError(f"purchase.age must be [youngest, oldest], in that order, not {shown(ages)}")
    return youngest, oldest

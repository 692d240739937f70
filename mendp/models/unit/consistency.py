"""Refuse a unit whose fields contradict one another, and a policy that a unit cannot follow."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mendp.models.errors import InputError, number, shown
from mendp.models.labels import Units
from mendp.models.lives.modes import MAX_REPAIRABLE
from mendp.models.tolerances import COINCIDENT

from .policy import Policy
from .terms import Durations, OneCycle

if TYPE_CHECKING:
    from .unit import Unit

# Beyond this cumulative hazard, its differences have too few digits to follow a unit that is bought there.
_OLDEST_LEVEL = 1e12
# A price that varies is examined at so many of the ages on offer, and wherever it bends.
_PRICES = 1001


def age_range(ages: float | Sequence[float]) -> tuple[float, float]:
    """The youngest and the oldest age on offer, from one age or from a pair."""
    pair: Any = ages if isinstance(ages, list | tuple) or np.ndim(ages) == 1 else [ages] * 2
    if len(pair) != 2:
        raise InputError(f"purchase.age must be one age or [youngest, oldest], not {shown(ages)}")
    youngest, oldest = (number("purchase.age", age) for age in pair)
    if youngest > oldest:
        raise InputError(f"purchase.age must be [youngest, oldest], in that order, not {shown(ages)}")
    return youngest, oldest


def check_unit(unit: "Unit") -> None:
    """Raise `InputError` unless the terms, the prices and the ages on offer fit together."""
    _check_terms(unit)
    _check_prices(unit)
    _check_offer(unit)


def check_policy(unit: "Unit", policy: Policy) -> None:
    """Raise `InputError` unless the policy buys an age on offer, and repairs only what can be repaired."""
    youngest, oldest = unit.purchase_age
    if not youngest <= policy.buy_at <= oldest:
        raise InputError(f"buy_at is {policy.buy_at:g}, but the ages on offer are {youngest:g} to {oldest:g}")
    if len(policy.failed) not in (1, len(unit.repairs)):
        raise InputError(
            f"the policy has {len(policy.failed)} modes, and the unit {len(unit.repairs)}:"
            " give failed one list of ages, or one for each mode"
        )
    ages = [policy.buy_at, *(a for a in policy.failed_switches if policy.buy_at < a < policy.replace_at)]
    for mode, (name, cost) in enumerate(zip(unit.mode_names, unit.repairs, strict=True)):
        if cost is None and not policy.replaces_failed(ages, mode).all():
            raise InputError(f"the policy repairs a {name}, which has no repair cost: give the unit one")


def _check_terms(unit: "Unit") -> None:
    if not isinstance(unit.durations, Durations):
        raise InputError(f"durations must be a Durations(...), not {shown(unit.durations)}")
    if not isinstance(unit.units, Units):
        raise InputError(f"units must be a Units(...), not {shown(unit.units)}")
    if not isinstance(unit.one_cycle, OneCycle | None):
        raise InputError(f"one_cycle must be a OneCycle(...), not {shown(unit.one_cycle)}")
    if unit.breakdown is not None and unit.replace_failed is not None:
        raise InputError("give breakdown or replace_failed, not both: replace_failed = replace + breakdown")
    if sum(cost is not None for cost in unit.repairs) > MAX_REPAIRABLE:
        raise InputError(f"at most {MAX_REPAIRABLE} modes can have a repair: merge those that cost the same")
    must_repair = unit.within in ("periodic", "repair-forever")
    may_repair = unit.within in ("(t,T)", "first-failure-after") and unit.repairable
    if (must_repair or may_repair) and None in unit.repairs:
        raise InputError(f"within = {unit.within!r} repairs failures of every mode: give a repair cost")


def _check_prices(unit: "Unit") -> None:
    youngest, oldest = unit.purchase_age
    ages = np.array([youngest])
    if youngest < oldest:
        knots = [age for age in unit.pieces.knots if youngest < age < oldest]
        ages = np.union1d(np.linspace(youngest, oldest, _PRICES), knots)
    elif unit.curves:
        _ = unit.pieces  # refuses a cost that is negative or undefined
    prices = unit.replace.checked(ages)
    if not np.isfinite(prices).all():
        raise InputError(f"replace is not a finite number at bought_age {ages[~np.isfinite(prices)][0]:g}")
    if unit.resale and (gain := unit.resale(ages) - prices * (1 + COINCIDENT)).max() > 0:
        raise InputError(
            f"resale is above replace at age {ages[gain.argmax()]:.6g}, so buying and selling at once"
            " would earn money in no time. Lower resale, or raise replace"
        )


def _check_offer(unit: "Unit") -> None:
    youngest, oldest = unit.purchase_age
    if oldest and not (oldest < unit.pieces.horizon and unit.life.cumulative_hazard(oldest) < _OLDEST_LEVEL):
        raise InputError(f"purchase.age {oldest:g} lies beyond any life of this unit: choose a younger one")
    if youngest == oldest:
        return
    # Each would make a step's cost depend on the age that was or will be bought, which no state holds.
    varies, delayed = unit.replace.constant is None, unit.durations.replace or unit.durations.replace_failed
    for name, clashes in {
        "a warranty": "warranty" in unit.features,
        "replace_failed and a price that varies": varies and unit.replace_failed is not None,
        "discounted downtime and a price that varies": varies and unit.discount_rate and delayed,
    }.items():
        if clashes:
            raise InputError(
                f"a range for purchase.age cannot be combined with {name}, since the cost of replacing"
                " would depend on the age chosen. Give one age, and sweep over purchase.age"
            )

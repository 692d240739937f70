"""The assumptions that several theorems share. Each can be tested on any unit, whatever the others say."""

import math
from weakref import WeakKeyDictionary

from mendp.models import Unit
from mendp.validate.analytic.shape import Trend, trend

from .theorem import Assumption

# A solve is checked against every theorem, and most of them ask about the hazard.
_TRENDS: WeakKeyDictionary[Unit, Trend] = WeakKeyDictionary()


def hazard_trend(unit: Unit) -> Trend:
    """How the hazard moves from the youngest age on offer."""
    try:
        if unit not in _TRENDS:
            _TRENDS[unit] = trend(unit.life, unit.purchase_age[0])
        return _TRENDS[unit]
    except TypeError:  # a user's life need not be hashable
        return trend(unit.life, unit.purchase_age[0])


def costs_of(unit: Unit) -> tuple[float, float, float]:
    """Price, breakdown and repair at installation, without any warranty. No repair is an infinite one."""
    age, repair = unit.purchase_age[0], unit.repairs[0]
    return unit.price, breakdowns(unit)[0], math.inf if repair is None else float(repair(age))


def breakdowns(unit: Unit) -> list[float]:
    """What each mode's failure adds to the price at installation, without any warranty."""
    bare = unit if unit.warranty is None else unit.changed(warranty=None)
    return [float(bare.failure_surcharge(unit.purchase_age[0], mode)) for mode in range(len(unit.repairs))]


def within(name: str) -> Assumption:
    return Assumption(f"within-{name}", lambda unit: unit.within == name, f'within = "{name}"')


RISING_HAZARD = Assumption(
    "rising-hazard",
    lambda unit: hazard_trend(unit).rises and not hazard_trend(unit).falls,
    "the hazard rises, and never falls",
)
MONOTONE_HAZARD = Assumption(
    "monotone-hazard",
    lambda unit: not (hazard_trend(unit).rises and hazard_trend(unit).falls),
    "the hazard never falls, or never rises",
)
UNBOUNDED_HAZARD = Assumption(
    "unbounded-hazard", lambda unit: hazard_trend(unit).limit == math.inf, "the hazard tends to infinity"
)
CONSTANT_COSTS = Assumption("constant-costs", lambda unit: not unit.curves, "no cost depends on age")
POSITIVE_PRICE = Assumption("positive-price", lambda unit: unit.price > 0, "replace is above 0")
DEARER_FAILURE = Assumption(
    "dearer-failure",
    lambda unit: min(breakdowns(unit)) > 0,
    "a failure costs more than a planned replacement",
)
NO_WARRANTY = Assumption(
    "no-warranty", lambda unit: unit.warranty is None or not unit.warranty.length, "there is no warranty"
)
NO_EXTRAS = Assumption(
    "no-extras",
    lambda unit: not (unit.durations or unit.operate or unit.resale or unit.wasted_life),
    "there is no downtime, operate, resale or wasted_life",
)
ONE_MODE = Assumption("one-mode", lambda unit: len(unit.repairs) == 1, "there is one way to fail")
NEW_UNITS = Assumption("new-units", lambda unit: not unit.purchase_age[1], "units are bought new")
GIVEN_AGE = Assumption(
    "given-age",
    lambda unit: unit.purchase_age[0] == unit.purchase_age[1],
    "units are bought at one given age",
)
AVERAGE_COST = Assumption(
    "average-cost",
    lambda unit: not unit.discount_rate and unit.one_cycle is None,
    "the criterion is the long-run cost per unit time",
)
AGE_REPLACEMENT = Assumption(
    "age-replacement",
    lambda unit: unit.within == "age" or (unit.within in (None, "(t,T)") and not unit.repairable),
    "failures are not repaired, and a working unit may be replaced",
)

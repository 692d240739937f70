"""The assumptions that several theorems share. Each can be tested on any unit, whatever the others say."""

import math
from weakref import WeakKeyDictionary

from mendp.models import Unit
from mendp.models.unit.costs import Costs
from mendp.models.unit.features import Support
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
    repair = math.inf if unit.repairs[0] is None else float(unit.costs.repair.cost(unit.purchase_age[0])[0])
    return unit.price, breakdowns(unit)[0], repair


def breakdowns(unit: Unit) -> list[float]:
    """What each mode's failure adds to the price at installation, without any warranty."""
    return Costs.of(unit, with_warranty=False).failure.cost(unit.purchase_age[0]).tolist()


def lacks(name: str, feature: str, statement: str) -> Assumption:
    """The assumption that a unit does not have this feature."""
    return Assumption(name, lambda unit: feature not in unit.features, statement)


def no_extras(statement: str, allowed: str = "") -> Assumption:
    """The assumption that a unit has only the `allowed` features, and those that other assumptions judge."""
    judged = "repair modes discount_rate warranty varying_costs used purchase_range within one_cycle"
    return Assumption("no-extras", Support("the theorem", f"{judged} {allowed}").covers, statement)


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
CONSTANT_COSTS = lacks("constant-costs", "varying_costs", "no cost depends on age")
POSITIVE_PRICE = Assumption("positive-price", lambda unit: unit.price > 0, "replace is above 0")
DEARER_FAILURE = Assumption(
    "dearer-failure",
    lambda unit: min(breakdowns(unit)) > 0,
    "a failure costs more than a planned replacement",
)
NO_WARRANTY = lacks("no-warranty", "warranty", "there is no warranty")
NO_EXTRAS = no_extras("there is no downtime, operate, resale or wasted_life")
ONE_MODE = lacks("one-mode", "modes", "there is one way to fail")
NEW_UNITS = lacks("new-units", "used", "units are bought new")
GIVEN_AGE = lacks("given-age", "purchase_range", "units are bought at one given age")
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

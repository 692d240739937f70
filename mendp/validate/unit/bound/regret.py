"""Whether the action is right at every age, also where no installed unit goes and the cost cannot tell."""

import math

import numpy as np

from mendp.discretize import Result
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import COINCIDENT, ROUNDING
from mendp.validate.unit.simulation.simulator import takes_no_time

from .ages import first_ages
from .inequality import SUPPORTED, Inequality, gain_of
from .sweep import sweep

_SAME_COST = 1e-9  # What a solved cost is exact to.
_GAIN_ERROR = 1e-3  # The gain is taken to be more exact than the ages by this factor.
_AT_A_BREAK = 1e-9  # A cell this narrow beside its age lies on a break, and may have either side's action.


def unjudged(result: Result) -> str | None:
    """Why the ages have no values to judge the actions by, or None if they have."""
    unit, policy = result.unit, result.policy
    if objection := SUPPORTED.objection(unit):
        return objection
    if unit.within is not None:
        return "the policy is held within a class"
    if takes_no_time(unit, policy):
        return "no time passes under this policy"
    if unit.discount_rate or len(policy.good) % 2:
        return None
    repaired = all(len(edges) % 2 == 0 for edges in policy.failed)
    if repaired or result.cost <= unit.costs.running(result.resolved_until) + _SAME_COST * abs(result.cost):
        return "a unit may stay for ever, and then no one action moves the long-run cost"
    return None


@np.errstate(invalid="ignore")  # values may be infinite, and those ages are not judged
def wrong_action(result: Result, tolerance: float) -> str | None:
    """A resolved age at which another action saves more than `tolerance` of the sums at stake."""
    unit, policy, gain = result.unit, result.policy, gain_of(result)
    inequality = Inequality.on(unit, first_ages(unit, policy))
    ages = inequality.points
    failure, flow, stop = inequality.terms(gain, (True, True, True))

    def values(failure: Array, stop: Array, flow: Array = flow) -> tuple[Array, Array]:
        """The value of a working unit, and how far below the truth it may be."""
        last = inequality.beyond(failure, flow)
        found, errors, onward = sweep(failure, flow, unit.discount_rate, inequality.widths, stop, last, True)
        for cell in range(len(errors) - 2, -1, -1):
            errors[cell] += errors[cell + 1] * (1.0 if onward[cell] else 0.5)
        return found, errors[:, None]

    best, error = values(failure, stop)
    # An error in the gain adds up over the time that a unit has left. In service, allow its rounding.
    moved, _, moved_stop = inequality.terms(gain + _GAIN_ERROR * tolerance * abs(gain), (True, True, True))
    drift = np.abs(values(moved, moved_stop, flow - ROUNDING * abs(gain))[0] - best)
    allowed = tolerance * (np.abs(best) + (unit.price or abs(gain) * unit.scale_of_age)) + 4 * (error + drift)
    replaces = policy.replaces_good(ages)
    regrets = {
        "a working unit is replaced": np.where(replaces, stop - best, 0),
        "a working unit is kept": values(failure, np.where(replaces, stop, math.inf))[0] - best,
    }
    for mode, name in enumerate(unit.mode_names):
        _, renewed, repaired, lost = np.moveaxis(failure[:, :, mode], -1, 0)
        saving = renewed - repaired - (1 - lost) * best
        noise, replaced = COINCIDENT * np.abs(renewed), policy.replaces_failed(ages, mode)
        by = f" by {name}" if len(unit.mode_names) > 1 else ""
        regrets[f"a failure{by} is replaced"] = np.where(replaced, saving - noise, 0)
        regrets[f"a failure{by} is repaired"] = np.where(replaced, 0, -saving - noise)

    judged = ages < min(result.resolved_until, inequality.ages[-1] / 8)
    judged &= inequality.widths[:, None] > _AT_A_BREAK * ages
    judged[:, [0, -1]] = False
    for action, regret in regrets.items():
        if (wrong := judged & (regret > allowed) & np.isfinite(best)).any():
            worst = np.argmax(np.where(wrong, regret / allowed, 0))
            age, saved = unit.units.age(ages.flat[worst]), unit.units.amount(regret.flat[worst], 3)
            return f"{action} at {age}, where another action saves {saved}"
    return None

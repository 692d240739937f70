"""Whether the action is right at every age, also where no installed unit goes and the cost cannot tell."""

import math

import numpy as np

from mendp.discretize import Result
from mendp.models.formulas.pieces import Array
from mendp.validate.unit.simulation.simulator import takes_no_time

from .ages import first_ages
from .inequality import SUPPORTED, Inequality, gain_of
from .sweep import sweep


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
    if repaired or result.cost <= unit.costs.running(result.resolved_until) + 1e-9 * abs(result.cost):
        return "a unit may stay for ever, and then no one action moves the long-run cost"
    return None


@np.errstate(all="ignore")
def wrong_action(result: Result, tolerance: float) -> str | None:
    """A resolved age at which another action saves more than `tolerance` of the sums at stake."""
    unit, policy, gain = result.unit, result.policy, gain_of(result)
    inequality = Inequality.on(unit, first_ages(unit, policy))
    ages = inequality.points
    failure, flow, stop = inequality.terms(gain, (True, True, True))

    def values(failure: Array, stop: Array) -> tuple[Array, Array]:
        """The value of a working unit, and how far below the truth it may be."""
        last = inequality.beyond(failure, flow)
        found, errors, onward = sweep(failure, flow, unit.discount_rate, inequality.widths, stop, last, True)
        for cell in range(len(errors) - 2, -1, -1):
            errors[cell] += errors[cell + 1] * (1.0 if onward[cell] else 0.5)
        return found, errors[:, None]

    best, error = values(failure, stop)
    # An error in the gain adds up over the time that a unit has left.
    drift = np.abs(
        values(*inequality.terms(gain + 1e-3 * tolerance * abs(gain), (True, True, True))[::2])[0] - best
    )
    allowed = tolerance * (np.abs(best) + (unit.price or abs(gain) * unit.scale_of_age)) + 4 * (error + drift)
    replaces = policy.replaces_good(ages)
    regrets = {
        "a working unit is replaced": np.where(replaces, stop - best, 0),
        "a working unit is kept": values(failure, np.where(replaces, stop, math.inf))[0] - best,
    }
    for mode, name in enumerate(unit.mode_names):
        _, renewed, repaired, lost = np.moveaxis(failure[:, :, mode], -1, 0)
        saving = renewed - repaired - (1 - lost) * best
        noise, replaced = 1e-12 * np.abs(renewed), policy.replaces_failed(ages, mode)
        by = f" by {name}" if len(unit.mode_names) > 1 else ""
        regrets[f"a failure{by} is replaced"] = np.where(replaced, saving - noise, 0)
        regrets[f"a failure{by} is repaired"] = np.where(replaced, 0, -saving - noise)

    # On either side of a break, the age itself may have the other side's action.
    judged = (ages < min(result.resolved_until, inequality.ages[-1] / 8)) & (
        inequality.widths[:, None] > 1e-9 * ages
    )
    judged[:, [0, -1]] = False
    for action, regret in regrets.items():
        if (wrong := judged & (regret > allowed) & np.isfinite(best)).any():
            worst = np.argmax(np.where(wrong, regret / allowed, 0))
            return (
                f"{action} at age {ages.flat[worst]:.7g}, where another action saves {regret.flat[worst]:.3g}"
            )
    return None

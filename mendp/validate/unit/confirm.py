"""Confirm a solution by renewal theory, so that a counterexample is no artefact of the MDP route."""

import math
from itertools import pairwise

import numpy as np

from mendp.discretize import Result
from mendp.display import figure
from mendp.models.formulas.pieces import Array
from mendp.validate import analytic
from mendp.validate.analytic.renewal import COST, LOSS, RENEWED, TIME, Cycle
from mendp.validate.checks.outcome import Confirmation

from .theory import thresholds

# Relative differences between the two routes that are only their own errors, in a cost and in an age.
# The latter is below what the claims allow an age, so that an inexact age is never confirmed.
_SAME_COST, _SAME_AGE = 1e-8, 3e-7
# A band is real if its action wins somewhere by this share of what is at stake: 100 times that error.
_REAL = 1e-6
# Where a band is probed: close to each end, which tests the switches, and inside.
_SHARES = np.array([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999])
_SUMMARY = "{} confirms the policy and its cost, but does not test the claim"


def confirm_by_formula(result: Result) -> Confirmation | None:
    """None unless the analytic route finds the very same optimum."""
    known = analytic.optimum(result.unit)
    if known is None or abs(known.cost - result.cost) > _SAME_COST * abs(result.cost):
        return None
    ours, theirs = thresholds(result.policy), thresholds(known.policy)
    same = known.policy.form == result.form and np.allclose(theirs, ours, _SAME_AGE, 0)
    route = "renewal theory" if result.unit.one_cycle is None else "a search over the formulas for one cycle"
    words = f"{route.capitalize()} finds the same policy and cost."
    return Confirmation(words, summary=_SUMMARY.format(route)) if same else None


@np.errstate(invalid="ignore")  # the totals of a unit that is kept for ever may be infinite
def confirm(result: Result) -> Confirmation | None:
    """None if renewal theory cannot vouch for the cost, and for the action at every resolved age."""
    if result.unit.within is not None:
        return confirm_by_formula(result)
    unit, known = result.unit, analytic.optimum(result.unit)
    error = _SAME_COST * abs(result.cost)
    extra = 0.0 if known is None else known.cost - result.cost
    if extra < -error:
        return None
    alike = known is not None and extra <= error and known.policy.form == result.form
    if known and alike and not np.allclose(thresholds(known.policy), thresholds(result.policy), _SAME_AGE, 0):
        return None
    if not abs(analytic.cost(unit, result.policy) - result.cost) <= error:
        return None
    if not (margin := _Advantages(result).least_margin()) >= _REAL:
        return None
    words = "Renewal theory gives the same cost, and finds the action of each band of ages the better one."
    if not extra > 100 * error > 0:
        return Confirmation(words, margin, summary=_SUMMARY.format("renewal theory"))
    saving = extra / abs(result.cost)
    words += f" The best (t,T) policy costs {figure(100 * saving, 3)}% more."
    return Confirmation(words, margin, saving, _SUMMARY.format("renewal theory"))


class _Advantages:
    """What the policy's action gains over the other, at any age, whether or not a unit can reach it."""

    def __init__(self, result: Result) -> None:
        self.policy, self.cycle, unit = result.policy, Cycle(result.unit), result.unit
        gain = result.cost * (unit.discount_rate or 1)
        self.prices = np.zeros(3)
        self.prices[[COST, TIME, RENEWED]] = 1, -gain, float(unit.costs.purchase(result.buy_at))
        edges = self.cycle.mesh.edges
        self.first, self.last = float(edges[0]), min(float(edges[-1]), result.resolved_until)

    def least_margin(self) -> float:
        """The least of the bands' best margins. Negative if the other action is better at some probe."""
        margins = [1.0]
        for mode in (None, *(m for m, repairable in enumerate(self.cycle.all) if repairable)):
            edges = self.policy.good if mode is None else self.policy.failed[mode % len(self.policy.failed)]
            # The choice for a failed unit can be clear while a working one is kept, and a tie afterwards.
            switches = sorted(age for age in {*edges, *self.policy.good} if self.first < age < self.last)
            end = min(self.last, 3 * max([*switches, self.first + self.cycle.unit.scale_of_age]))
            for low, high in pairwise([self.first, *switches, end]):
                ages = (low + (high - low) * _SHARES).tolist()
                gains = [self._working(a, high) if mode is None else self._failed(a, mode) for a in ages]
                if np.any(np.array(gains) < -_SAME_COST):
                    return -1.0
                if switches:
                    margins.append(float(np.max(gains)))
        return float(np.min(margins))

    def _working(self, age: float, band_end: float) -> float:
        stop = self.cycle.planned(np.array([age]))[:, 0]
        if self.policy.replaces_good(age):
            return self._gain(stop, self.cycle.kept(self.policy, age, (age + band_end) / 2))
        return self._gain(self._followed(age), stop)

    def _failed(self, age: float, mode: int) -> float:
        rules = self.cycle.none, self.cycle.all
        replaced, fixed = (self.cycle.failure(rule, np.array([age]))[mode, :, 0] for rule in rules)
        repaired = fixed[:LOSS] + (1 - fixed[LOSS]) * self._followed(age)
        gain = self._gain(replaced[:LOSS], repaired)
        return gain if self.policy.replaces_failed(age, mode) else -gain

    def _followed(self, age: float) -> Array:
        later = [edge for edge in self.policy.good if age < edge <= self.cycle.mesh.edges[-1]]
        return self.cycle.kept(
            self.policy, age, age if self.policy.replaces_good(age) else min(later, default=math.inf)
        )

    def _gain(self, chosen: Array, other: Array) -> float:
        at_stake = np.abs(self.prices) @ (np.abs(chosen) + np.abs(other)) / 2
        return float(self.prices @ (other - chosen) / at_stake)

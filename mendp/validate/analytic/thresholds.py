"""The best (t,T) policy and age to buy, from the first-order conditions of the renewal-reward ratio.

For a trial cost rate g, the least of ``cost - g * time`` over a cycle lies where a derivative turns
from negative to positive. Every such age is bracketed, and the ratio of the best is the next g
(Dinkelbach's method), so the answer is global.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mendp.models import Policy
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import NOISE, ROUNDING

from . import conditions
from .quadrature import ToGo
from .renewal import COST, TIME, Cycle, Repaired
from .roots import brackets, local_minima

# Convergence is quadratic, but linear towards an optimum that is only a limit.
_MAX_ROUNDS = 60
_MAX_OPTIMA = 200  # Each takes milliseconds to find.
_LAST_DIGITS = 4e-16  # Two rates that differ by this share are the same rate, rounded twice.


class _TooManyOptima(Exception):
    """A hazard that oscillates or a cost that steps for ever has a local optimum in every wave or step."""


class _Plan(NamedTuple):
    """Buy at x, repair until t, replace at T. `rate` counts the first price, and `size` its terms."""

    rate: float
    size: float
    x: float
    t: float
    T: float


class _Path(NamedTuple):
    """The optimal path from the ages between `start` and the end of `to_go`: its totals, t and T."""

    start: float
    to_go: ToGo
    t: float
    T: float


_Exit = tuple[float, Array, float, float]
"""An age at which to leave a phase, the totals from there on, and t and T."""


def best_thresholds(cycle: Cycle) -> Policy | None:
    """The best policy of the unit's class, or of the (t,T) class. None if the least cost is not attained."""
    search = _Search(cycle)
    endless = min(search.endless(), key=lambda plan: plan.rate, default=None)
    best = min(search.on_edges(), key=lambda plan: plan.rate, default=endless)
    if endless is not None and best is not None and endless.rate <= best.rate + NOISE * best.size:
        best = endless
    if best is None or not math.isfinite(best.rate):
        return None
    for _ in range(_MAX_ROUNDS):
        try:
            plan = search.stationary(best.rate)
        except _TooManyOptima:
            return None
        margin = NOISE * (best.size if plan is None else plan.size)
        if plan is None or plan.rate > best.rate + (-margin if best is endless else 100 * margin):
            # Without a stationary point the cost is flat to rounding all the way to its limit.
            flat = endless is not None and endless.rate <= best.rate + 1e3 * margin
            return search.policy(endless) if endless and flat else None
        settled, best = plan.rate >= best.rate - ROUNDING * plan.size, plan
        if settled:
            return search.policy(best)
    return None


class _Search:
    """The candidates for the best policy. A rule says which failure modes are repaired."""

    def __init__(self, cycle: Cycle) -> None:
        unit = cycle.unit
        self.cycle, self.unit, self.mesh = cycle, unit, cycle.mesh
        self.repairs = unit.repairable and unit.within not in ("age", "run-to-failure")
        self.replaces = unit.within not in ("periodic", "repair-forever")
        self.rules = [cycle.none] * self.replaces + [cycle.all] * self.repairs
        # The rules under which a working unit may be replaced.
        plans = unit.within in (None, "age", "periodic", "(t,T)")
        self.stoppable = self.rules if plans else []
        self.first, self.oldest = self.mesh.edges[0], max(unit.purchase_age[1], self.mesh.edges[0])

    def endless(self) -> Iterator[_Plan]:
        """The policies whose cycle has no finite mean, at their limits."""
        for rule in self.rules:
            if self.cycle.table(rule).beyond[TIME] == math.inf:
                rate = self.cycle.limit(rule)
                if not math.isnan(rate):
                    yield _Plan(rate, abs(rate), self.first, math.inf if any(rule) else 0.0, math.inf)

    def on_edges(self) -> Iterator[_Plan]:
        """A start: the best of the policies with one threshold, on the edges of the mesh."""
        cycle, edges = self.cycle, self.mesh.edges
        planned = cycle.planned(edges) if self.stoppable else np.zeros(0)
        offered = np.flatnonzero(edges <= self.oldest)
        for rule in self.rules:
            table = cycle.table(rule)
            totals, decay = table.panels
            exits = [(planned, False)] * (rule in self.stoppable)
            if any(rule) and self.replaces:
                exits.append((cycle.table(cycle.none).for_ever.values, True))
            for start in np.union1d(offered[::-4], [0]):
                yield from self._plans(edges[start], table.for_ever.values[:, start], rule, math.inf)
                weights = np.exp(-np.append(0, decay[start:].cumsum()))
                so_far = np.cumsum(totals[:, start:] * weights[:-1], axis=1)
                for final, then_replaces in exits:
                    ends = so_far + weights[1:] * final[:, start + 1 :]
                    rates = (self._price(edges[start]) + ends[COST]) / ends[TIME]
                    end = np.where(np.isfinite(rates + ends[TIME]), rates, math.inf).argmin()
                    age = edges[start + 1 + end]
                    last = math.inf if then_replaces else age
                    yield from self._plans(edges[start], ends[:, end], rule, last, age)

    def stationary(self, rate: float) -> _Plan | None:
        """The best policy that meets the first-order conditions at this trial rate."""
        cycle = self.cycle
        replacing = self._paths(cycle.none, rate, self._stops(cycle.none, rate)) if self.replaces else []
        plans = [plan for path in replacing for plan in self._purchases(path, rate, self.repairs)]
        if self.repairs:
            switches = [switch for path in replacing for switch in self._switches(path, rate)]
            for path in self._paths(cycle.all, rate, self._stops(cycle.all, rate) + switches):
                plans += self._purchases(path, rate, False)
        # Of two that tie to rounding, take the earlier: it has fewer thresholds or a younger unit.
        best = min(plans, key=lambda plan: plan.rate, default=None)
        return best and next(plan for plan in plans if plan.rate <= best.rate + _LAST_DIGITS * best.size)

    def policy(self, plan: _Plan) -> Policy:
        """The plan as a policy."""
        unit, t = self.unit, plan.t
        x = unit.purchase_age[0] if plan.x == self.first else plan.x
        if t == plan.T < math.inf:  # a unit that has failed at T may yet be cheaper to repair first
            ages = np.array([t])
            gain, noise = conditions.repairing(self.cycle, ages, self.cycle.planned(ages), plan.rate)
            t = t if self.replaces and gain[0] >= -noise[0] else math.inf
        failed = [[t if can else 0.0] for can in self.cycle.all]
        return Policy(failed=failed, replace_at=x if plan.x == plan.T else plan.T, buy_at=x)

    def _price(self, age: float) -> float:
        return self.unit.price if age == self.first else float(self.unit.costs.purchase(age))

    def _plans(self, x: float, totals: Array, rule: Repaired, T: float, t: float = math.inf) -> list[_Plan]:
        """The plan that has these totals from the age x on, if they are finite."""
        price, cost, time = self._price(x), float(totals[COST]), float(totals[TIME])
        if not (0 < time < math.inf and math.isfinite(cost)):
            return []
        return [_Plan((price + cost) / time, (price + abs(cost)) / time, x, t if any(rule) else 0.0, T)]

    @cached_property
    def _scans(self) -> dict[Repaired, tuple[Array, Array]]:
        return {rule: conditions.waiting(self.cycle, rule, self.mesh.scan) for rule in self.stoppable}

    def _stops(self, rule: Repaired, rate: float) -> list[_Exit]:
        """The ages T at which a planned replacement is locally best."""
        if rule not in self.stoppable:
            return []

        def waiting(age: float) -> float:
            return float(conditions.net(*conditions.waiting(self.cycle, rule, np.array([age])), rate)[0][0])

        scan = conditions.net(*self._scans[rule], rate)
        ages = _few_minima(waiting, self.mesh.scan, *scan) + conditions.corners(self.cycle, *scan)
        planned = self.cycle.planned(np.array(ages))
        return [(age, planned[:, i], age if any(rule) else 0.0, age) for i, age in enumerate(ages)]

    def _sampled(self, path: _Path, until: float = math.inf) -> tuple[Array, Array]:
        """The path's ages with the left side of each break, and its totals there."""
        ages = np.union1d(path.to_go.ages, self.mesh.before_breaks)
        ages = ages[(ages >= path.to_go.ages[0]) & (ages <= min(until, path.to_go.ages[-1]))]
        return ages, path.to_go.values[:, np.searchsorted(path.to_go.ages, ages)]

    def _switches(self, path: _Path, rate: float) -> list[_Exit]:
        """The ages t at which it is locally best to stop repairing."""
        ages, later = self._sampled(path)
        repairing = partial(conditions.repairing, self.cycle, rate=rate)
        found = _few_minima(_at_one_age(repairing, path.to_go), ages, *repairing(ages, later))
        return [(age, path.to_go.at(age), age, path.T) for age in found]

    def _paths(self, rule: Repaired, rate: float, exits: list[_Exit]) -> list[_Path]:
        """The optimal path from every age, youngest first.

        An exit is kept if it beats going on to the next exit that was kept. The two are compared at the
        exit's own age, which keeps the digits where hardly any unit gets that far.
        """
        table, paths = self.cycle.table(rule), []
        to_go, t, last = table.for_ever, math.inf if any(rule) else 0.0, math.inf
        for age, final, its_t, its_last in sorted(exits, key=lambda exit_: -exit_[0]):
            onward = to_go.at(age)
            saved, noise = conditions.net(onward - final, NOISE * (np.abs(onward) + np.abs(final)), rate)
            if np.isfinite(final).all() and (saved >= -noise or not np.isfinite(onward[: TIME + 1]).all()):
                paths.append(_Path(age, to_go, t, last))
                to_go, t, last = table.to_go(self.first, age, final), its_t, its_last
        paths.append(_Path(self.first, to_go, t, last))
        return [
            _Path(path.start, _from(path.to_go, path.start), path.t, path.T)
            for path in paths[::-1]
            if np.isfinite(path.to_go.values[: TIME + 1, 0]).all()
        ]

    def _purchases(self, path: _Path, rate: float, could_repair: bool) -> list[_Plan]:
        """The locally best ages at which to join this path, or to replace again at once."""
        to_go, unit = path.to_go, self.unit
        ages = [self.first]
        if self.oldest > self.first:
            older = partial(conditions.buying_older, self.cycle, to_go, rate=rate)
            at, later = self._sampled(path, self.oldest)
            if len(at):
                ages += _few_minima(_at_one_age(older, to_go), at, *older(at, later))
            ages += [x for x in (*self.mesh.breaks, *self.mesh.before_breaks) if x < self.oldest]
            ages.append(self.oldest)
        plans = []
        for x in (x for x in ages if path.start <= x <= to_go.end):
            totals = to_go.at(x)
            if could_repair:
                gain, noise = conditions.repairing(self.cycle, np.array([x]), totals[:, None], rate)
                if gain[0] < -noise[0] and x < to_go.end:
                    continue
            plans += self._plans(x, totals, (path.t > x,), path.T, path.t)
        if self.stoppable and unit.costs.planned.downtime:
            at = self.mesh.scan[self.mesh.scan <= self.oldest]
            planned = self.cycle.planned(np.append(unit.purchase_age[0], at[1:]))  # a cost may jump at 0
            rates = (unit.costs.purchase(at) + planned[COST]) / planned[TIME]
            best = np.nan_to_num(rates, nan=math.inf).argmin()
            plans += self._plans(at[best], planned[:, best], self.rules[0], at[best])
        return plans


def _few_minima(function: Callable[[float], float], ages: Array, values: Array, noise: Array) -> list[float]:
    if len(brackets(ages, values, noise)) > _MAX_OPTIMA:
        raise _TooManyOptima
    return local_minima(function, ages, values, noise)


def _at_one_age(
    function: Callable[[Array, Array], tuple[Array, Array]], to_go: ToGo
) -> Callable[[float], float]:
    """A function of ages and of the totals to go there, as a root finder wants it."""
    return lambda age: float(function(np.array([age]), to_go.over(np.array([age])))[0][0])


def _from(to_go: ToGo, start: float) -> ToGo:
    first = max(int(np.searchsorted(to_go.ages, start, side="right")) - 1, 0)
    return ToGo(to_go.rates, to_go.end, to_go.ages[first:], to_go.values[:, first:])

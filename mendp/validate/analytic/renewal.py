"""The renewal-reward theorem: a policy costs what one cycle costs, over how long one cycle takes."""

import math
from functools import cached_property, partial

import numpy as np

from mendp.models import InputError, Life, Policy, Unit
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import TIE, TINY
from mendp.models.unit.costs import annuity
from mendp.models.unit.features import Support

from .mesh import NEAR_END, Mesh
from .quadrature import Table, ToGo

SUPPORTED = Support(
    "renewal theory",
    "repair modes discount_rate operate varying_operate resale wasted_life warranty downtime varying_costs"
    " used purchase_range within one_cycle",
)
# A cycle's discounted totals: its cost without the next unit's price, its length, and the discount
# factor at its end. The last row of a rate is how fast the unit in service loses weight.
COST, TIME, RENEWED, LOSS = range(4)
_VANISHING = 1e-3  # Terms that each shrink by this factor tend to 0.
_SAME_LIMIT, _ZERO_LIMIT = 1e-9, 1e-8  # Shares of a term: two extrapolations agree, and a limit is 0.

Repaired = tuple[bool, ...]
"""For each failure mode, whether it is repaired."""


class Cycle:
    """What happens to one unit between its installation and the next one's."""

    def __init__(self, unit: Unit) -> None:
        SUPPORTED.require(unit)
        self.unit, self.costs, self.mesh = unit, unit.costs, Mesh(unit)
        self.none: Repaired = (False,) * len(unit.repairs)
        self.all: Repaired = tuple(cost is not None for cost in unit.repairs)
        self._tables: dict[Repaired, Table] = {}
        self._constant: dict[Repaired, Array] = {}

    def table(self, repaired: Repaired) -> Table:
        """The integrals of the rates over the mesh, when these modes are repaired."""
        if repaired not in self._tables:
            self._tables[repaired] = Table(partial(self.rates, repaired), self.mesh.edges, self.mesh.closed)
        return self._tables[repaired]

    def rates(self, repaired: Repaired, ages: Array) -> Array:
        """The totals' growth per unit of age."""
        rates = (self.failure(repaired, ages) * self.mesh.hazards(ages)[:, None]).sum(axis=0)
        if self.costs.running:
            rates[COST] += self.costs.running(ages)
        rates[TIME] += 1
        rates[LOSS] += self.unit.discount_rate
        return rates

    def failure(self, repaired: Repaired, ages: Array) -> Array:
        """What one failure adds, by (mode, total, age). Where nothing varies, there is one age."""
        if repaired in self._constant:
            return self._constant[repaired]
        failure, repair, rate = self.costs.failure, self.costs.repair, self.unit.discount_rate
        varies = self.costs.failures_vary
        ages = ages if varies else np.ones(1)
        added = np.zeros((len(repaired), 4, len(ages)))
        for mode, is_repaired in enumerate(repaired):
            if is_repaired:
                added[mode, COST] = repair.by_mode[mode](ages)
                added[mode, TIME] = annuity(repair.downtime(ages), rate)
                added[mode, LOSS] = rate * added[mode, TIME]
            else:
                added[mode, :LOSS] = self._replacement(failure.by_mode[mode](ages), failure.downtime(ages))
                added[mode, LOSS] = 1
        if not varies:
            self._constant[repaired] = added
        return added

    def planned(self, ages: Array) -> Array:
        """What replacing a working unit adds, by (total, age)."""
        added = self._replacement(self.costs.planned.cost(ages), self.costs.planned.downtime(ages))
        if self.costs.wasted_life:
            worth = self.costs.wasted_life(ages)
            added[COST] += np.where(worth == 0, 0, worth * self.life_left.over(ages)[0])
        return added

    @cached_property
    def life_left(self) -> ToGo:
        """The discounted mean time to the next failure."""
        unit = self.unit
        mesh = Mesh(unit.life_only) if unit.curves else self.mesh

        def rates(ages: Array) -> Array:
            hazard = mesh.hazards(ages).sum(axis=0)
            return np.array([np.ones(len(ages)), hazard + unit.discount_rate])

        return Table(rates, mesh.edges, mesh.closed).for_ever

    def limit(self, repaired: Repaired) -> float:
        """The cost per unit time of a unit that is kept for ever. NaN if that has no limit."""
        rates = self.rates(repaired, far_ages(self.unit.life, self.unit.longest_scale, self.mesh.edges[-1]))
        limit = limit_of(rates[COST] / rates[TIME])
        # Where the ratio settles too slowly, its two terms may each still be a constant plus a power.
        return limit_of(rates[COST]) / (limit_of(rates[TIME]) or math.nan) if math.isnan(limit) else limit

    def rule(self, policy: Policy, age: float) -> Repaired:
        """Which modes the policy repairs at this age."""
        return tuple(can and not policy.replaces_failed(age, mode) for mode, can in enumerate(self.all))

    def kept(self, policy: Policy, start: float, end: float) -> Array:
        """The totals of a working unit that is kept from `start` to `end`, under the policy for failures."""
        starts = [start, *(a for a in policy.failed_switches if start < a < min(end, self.mesh.edges[-1]))]
        tables = [self.table(self.rule(policy, age)) for age in starts]
        totals = tables[-1].beyond if end == math.inf else self.planned(np.array([end]))[:, 0]
        for age, table in zip(starts[::-1], tables[::-1], strict=True):
            if age < end:
                totals, end = table.to_go(age, end, totals).at(age), age
        return totals

    @np.errstate(over="ignore", divide="ignore", invalid="ignore")  # totals may be infinite
    def cost(self, policy: Policy) -> float:
        """The long-run or discounted cost of `policy`."""
        unit, first, last = self.unit, self.mesh.edges[0], self.mesh.edges[-1]
        end = policy.replace_at if policy.replace_at <= last else math.inf
        totals = self.kept(policy, policy.buy_at, end)
        if totals[COST] == math.inf and end == math.inf and unit.discount_rate:
            # A discount overtakes any power of age, though perhaps only beyond the mesh.
            growth = np.diff(np.log(self.rates(self.rule(policy, last), last / np.array([4, 2, 1]))[COST]))
            if growth[1] < 1.5 * growth[0]:
                return math.nan
        if totals[TIME] == math.inf:
            oldest = max([policy.buy_at, *(a for a in policy.failed_switches if a < min(end, last))])
            return self.limit(self.rule(policy, oldest)) / (unit.discount_rate or 1)
        if policy.buy_at < (early := min(first, policy.replace_at)):
            totals = self._from_new(self.rule(policy, policy.buy_at), early, totals)
        if not totals[TIME] > 0:
            raise InputError("this policy replaces a unit as soon as it is installed, so no time ever passes")
        paid = totals[COST] + float(self.costs.purchase(policy.buy_at)) * totals[RENEWED]
        return float(paid / totals[TIME] / (unit.discount_rate or 1))

    def _from_new(self, repaired: Repaired, age: float, later: Array) -> Array:
        """The totals from age 0, given those from the mesh's first `age`.

        A steep hazard can act before that, and so short a time counts if a unit hardly serves longer.
        """
        ages, level = np.array([age]), float(self.unit.life.cumulative_hazard(age))
        hazards = self.mesh.hazards(ages) + TINY
        failure = (self.failure(repaired, ages)[:, :, 0] * (hazards / hazards.sum())).sum(axis=0)
        failures = -math.expm1(-level) if failure[LOSS] > 0.5 else level
        service = age * np.array([float(self.costs.running(age)), 1, 0])
        return service + failures * failure[:LOSS] + (1 - failures * failure[LOSS]) * later

    def _replacement(self, cost: Array, downtime: Array) -> Array:
        """The price is due when the downtime starts, which costs interest until the cycle ends."""
        rate, time = self.unit.discount_rate, annuity(downtime, self.unit.discount_rate)
        return np.array([self.unit.price * rate * time + cost, time, np.exp(-rate * downtime)])


def far_ages(life: Life, scale: float, last: float) -> Array:
    """Four ages up to `last`, evenly apart on a logarithmic scale that runs to the end of life."""
    if last > life.end * NEAR_END:
        return life.end * (1 - np.geomspace(1e-5, 1e-11, 4))
    return last * max(last / scale, 16) ** (np.arange(-3, 1) / 8)


@np.errstate(divide="ignore", invalid="ignore")  # a step may be 0, and a term infinite
def limit_of(values: Array) -> float:
    """The limit of four terms that settle, vanish or grow like a constant plus a power. Otherwise NaN."""
    steps = np.diff(values)
    if np.all(np.abs(values[1:]) <= _VANISHING * np.abs(values[:-1])):
        return 0.0
    if np.all(np.abs(steps[1:]) <= TIE * abs(values[-1])):
        return float(values[-1])
    ratios = steps[1:] / steps[:-1]
    if np.all(ratios > 1 - _SAME_LIMIT):
        return math.copysign(math.inf, steps[-1])
    earlier, later = values[2:] + steps[1:] * ratios / (1 - ratios)  # Aitken's extrapolation
    if np.all((ratios >= 0) & (ratios < 1)) and abs(later - earlier) <= _SAME_LIMIT * abs(values[-1]):
        return 0.0 if abs(later) <= _ZERO_LIMIT * abs(values[-1]) else float(later)
    return math.nan

"""A solved process as a policy in continuous ages, and what the end of its grid leaves open."""

import math
from functools import cached_property

import numpy as np

from mendp.discretize.unit.cells.rates import COST, DECAY, DURATION, mode_shares
from mendp.discretize.unit.cells.tail import counts
from mendp.discretize.unit.process import ONWARD, Process
from mendp.models import Policy
from mendp.models.formulas.pieces import Array
from mendp.models.lives.life import NEGLIGIBLE

from .bands import failed_bands, working_bands
from .crossings import GAP_ROUNDING, Switch
from .purchase import best_purchase
from .values import Values

_UNDERFLOWS = 300  # a chance of exp(-this) leaves no room to multiply by a cost
_IMMENSE = 1e60  # Over so many typical lives, no sum counts unless it grows with age.
_SAME_AGE = 1e-7  # two phases that find one age differ by less than this share of it


class GridSolution(Values):
    """The actions that are best on one grid, with each switch placed between the nodes.

    `base` is the grid before any refinement. `suspects` are cells that may hide a band of the other
    action. `unsettled` is the age from which the grid's end may have shaped the policy, if it has.
    """

    def __init__(self, process: Process, base: Array, method: str, unsettled: float = math.inf) -> None:
        super().__init__(process, method)
        # A gap is infinite or undefined where an action is barred, and a margin where a cell takes no time.
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            self.working = [working_bands(self, phase) for phase in range(len(process.phases))]
            blocks = enumerate(process.failed_modes, 1)
            self.failed = {mode: failed_bands(self, block, self.working[0]) for block, mode in blocks}
            bands = [*self.working, *self.failed.values()]
            self.switches = [switch for each in bands for switch in each.switches]
            self.purchase, offers = best_purchase(self, self.working[-1], self.switches)
        self.suspects = [offers, *(cells for each in bands for cells in each.suspects)]
        self.tail_rules, self.unsettled = self._tail_rules(), self._resting_on(unsettled)
        if (gain := self._gain_of_rare_survivor()) is not None:
            rules, oldest = process.steps.rates.rules, process.unit.purchase_age[1]
            self.gain, self.tail_rules, self.switches, self.suspects = gain, [len(rules) - 1], [], []
            self.purchase = Switch(oldest, on_node=True)
            self.policy = Policy(failed=[[] if repaired else [0.0] for repaired in rules[-1]], buy_at=oldest)
        elif self._tail_lacks_best(near_end := float(base[-3])):
            self.unsettled = min(unsettled, near_end)

    @cached_property
    def policy(self) -> Policy:
        """The policy up to where it is settled, with the actions there held for ever."""
        good = [bands.edges(self.unsettled) for bands in self.working]
        failed = {mode: bands.edges(self.unsettled) for mode, bands in self.failed.items()}
        return self._assemble(good, failed, self.purchase.age)

    def policy_at_nodes(self) -> Policy:
        """The policy that changes only at the nodes, as the MDP's does."""
        process, values = self.process, [value for value, _ in self.q]
        stops = [value[0] < value[1:].min(axis=0) for value in values[: len(process.phases)]]
        repairs = process.steps.rates.rules[process.phases[0].rules][values[0][1:].argmin(axis=0)]
        # The far last node is ours and not the user's, so it counts only if a unit is repaired up to it.
        ages = self.ages if repairs[-2].all() and not stops[0][-2] else self.ages[:-1]

        def edges(replaced: Array) -> list[float]:
            return ages[np.diff(replaced[: len(ages)], prepend=False)].tolist()

        failed = {
            mode: edges(np.where(stops[0], replace <= repair, ~repairs[:, mode]))
            for mode, (replace, repair) in zip(process.failed_modes, values[1:], strict=False)
        }
        bought = self.ages[process.offered[self.purchases[0].min(axis=0).argmin()]]
        return self._assemble([edges(stop) for stop in stops], failed, float(bought))

    @property
    def resolved_until(self) -> float:
        return min(self.unsettled, float(self.ages[-1]))

    @property
    def endless_rules(self) -> list[int]:
        """Those of the best rules at the last node under which a unit stays for ever."""
        return [rule for rule in self.tail_rules if self.process.steps.tail.endless[rule]]

    def may_gain_later(self, tolerance: float) -> bool:
        """Whether a unit that stays for ever might do better to be replaced beyond the last node.

        It might if it still costs less there than in the limit, or if what a replacement brings in, or the
        time that it takes, keeps pace with the unit's age.
        """
        if not self.endless_rules or self.process.unit.within in ("repair-forever", "run-to-failure"):
            return False
        rates = self.process.steps.tail.first_rates[:, self.endless_rules]
        saving = max(self.gain - np.min(rates[COST] / rates[DURATION]), self._saved_by_replacing_late())
        return bool(saving > tolerance / 4 * abs(self.gain))

    def reaches_tail(self) -> bool:
        """Whether enough of an installed unit's weight gets past the settled ages to count."""
        unit, policy, until = self.process.unit, self.policy, self.resolved_until
        if policy.replace_at < until:
            return False
        if self.endless_rules:
            return True
        modes = range(len(unit.repairs))
        if unit.life.end < math.inf and all(policy.replaces_failed(self.ages[-2], mode) for mode in modes):
            return False
        decay = self.replacement_hazard() + unit.discount_rate * (until - policy.buy_at)
        span = min(unit.scale_of_age, 1 / unit.discount_rate if unit.discount_rate else math.inf)
        return counts(decay, self.bias[1 + self.ages.searchsorted(until)], unit.price + abs(self.gain) * span)

    def replacement_hazard(self) -> float:
        """The cumulative hazard, over the settled ages, of the failures at which a unit is replaced."""
        unit, policy = self.process.unit, self.policy
        ages = self.ages[(self.ages >= policy.buy_at) & (self.ages <= self.unsettled)]
        replaced = np.array([policy.replaces_failed(ages[:-1], mode) for mode in range(len(unit.repairs))])
        share = (mode_shares(unit, (ages[:-1] + ages[1:]) / 2) * replaced).sum(axis=0)
        return float(np.diff(unit.life.cumulative_hazard(ages))[share > 0] @ share[share > 0])

    @np.errstate(over="ignore", invalid="ignore")  # a cost may overflow at so great an age
    def _saved_by_replacing_late(self) -> float:
        """What the best way to end an immensely long stay saves, for each unit of that time."""
        rates, last = self.process.steps.rates, self.process.phases[-1]
        if rates.unit.pieces.horizon < math.inf or not self.gain:
            return 0.0
        age, endings = np.array([_IMMENSE * rates.unit.scale_of_age]), []
        if last.may_stop:
            endings.append(rates.planned(age, None)[:, 0])
        if last.rules.start == 0 and 0 not in self.endless_rules and rates.unit.life.hazard(age)[0] > 0:
            endings.extend(rates.per_failure(age)[:, 0, :, 0].T)
        return max([0.0, *((self.gain * each[DURATION] - each[COST]) / age[0] for each in endings)])

    def _resting_on(self, unsettled: float) -> float:
        """`unsettled`, or an age before it at a switch whose place depends on a switch that is beyond it."""
        ages = sorted(switch.age for switch in self.switches)
        if not (loose := [age for age in ages if age >= unsettled]):
            return unsettled
        phase, end = len(self.process.phases) - 1, int(self.ages.searchsorted(loose[0]))
        onward = self.process.actions[phase][ONWARD, self.q[phase][0].argmin(axis=0), range(len(self.ages))]
        gets_there = np.append(np.cumprod(onward[: max(end - 2, 0)][::-1])[::-1], 1) > math.exp(-NEGLIGIBLE)
        start = self.ages[max(int(gets_there.argmax()) - 1, 0)]
        first = int(self.ages.searchsorted(next(age for age in ages if age >= start)))
        return min(unsettled, float(self.ages[max(first - 2, 0)]))

    def _tail_rules(self) -> list[int]:
        """The rules that tie for best at the last node: none if it replaces."""
        for (value, noise), phase in zip(self.q, self.process.phases, strict=False):
            if value[:, -1].argmin():
                tied = value[1:, -1] <= value[1:, -1].min() + noise[1:, -1]
                return (np.flatnonzero(tied) + phase.rules.start).tolist()
        return []

    def _gain_of_rare_survivor(self) -> float | None:
        """The cost rate of staying for ever, if that is best and its chance is too small for the values.

        One unit that stays settles the long run, however unlikely that is. The last rule repairs all that
        may be, and so makes it likeliest.
        """
        steps, last = self.process.steps, self.process.offered[-1]
        if not steps.tail.endless[-1] or steps.cells[DECAY, -1, last:].sum() < _UNDERFLOWS:
            return None
        rate = float(steps.tail.totals[COST, -1] / steps.tail.totals[DURATION, -1])
        forced = not any(phase.may_stop for phase in self.process.phases)
        return rate if forced or rate <= self.gain + GAP_ROUNDING * abs(self.gain) else None

    def _tail_lacks_best(self, near_end: float) -> bool:
        """The tail offers few actions. A switch close to it, or a failed unit's choice, may show that."""
        contradicted = [
            any(bands.signs[-1] == (1 if rule[mode] else -1) for mode, bands in self.failed.items())
            for rule in self.process.steps.rates.rules[self.tail_rules]
        ]
        return min(contradicted, default=False) or any(switch.age >= near_end for switch in self.switches)

    def _assemble(self, good: list[list[float]], failed: dict[int, list[float]], buy_at: float) -> Policy:
        """Make the policy from each phase's edges, and those of each mode that has a choice."""
        if len(good) == 1:
            default = [] if self.process.phases[0].rules.start else [0.0]
            by_mode = [failed.get(mode, default) for mode in range(len(self.process.unit.repairs))]
            return Policy(good=good[0], failed=by_mode, buy_at=buy_at)
        until = Policy(good=good[0], buy_at=buy_at).replace_at
        if until == buy_at:
            return Policy(good=good[1], buy_at=buy_at)
        if until == math.inf:
            return Policy(failed=[], buy_at=buy_at)
        # The two phases find one age twice when the repairs go on to the planned replacement.
        until = next((age for age in good[1] if abs(age - until) <= _SAME_AGE * until), until)
        later = [age for age in good[1] if age > until]
        start = [until] if (len(good[1]) - len(later)) % 2 else []
        return Policy(good=[*start, *later], repair_until=until, buy_at=buy_at)

"""Read a solved process back as a policy in continuous ages, and say where the grid must be finer."""

import math

import numpy as np

from mendp.discretize.unit.cells.rates import COST, DECAY, DURATION
from mendp.discretize.unit.process import Process
from mendp.models import Policy
from mendp.models.formulas.pieces import Array
from mendp.models.lives.life import NEGLIGIBLE

from .bands import Values, failed_bands, working_bands
from .crossings import ROUNDING, Switch
from .purchase import best_purchase

# A chance of exp(-this) leaves no room to multiply by a cost.
_UNDERFLOWS = 300


class Reading(Values):
    """The actions that are greedy for `gain` and `bias`, with each switch placed between the nodes.

    `base` is the grid before any refinement. `suspects` are cells that may hide a band of the other
    action. `unsettled` is the age from which the grid's end may have shaped the policy, if it has.
    """

    def __init__(self, process: Process, base: Array, gain: float, bias: Array) -> None:
        super().__init__(process, gain, bias)
        self.base = base
        self.working = [working_bands(self, phase) for phase in range(len(process.phases))]
        blocks = enumerate(process.failed_modes, 1)
        self.failed = {mode: failed_bands(self, block, self.working[0]) for block, mode in blocks}
        self._bands = [*self.working, *self.failed.values()]
        switches = [switch.age for bands in self._bands for switch in bands.switches]
        self.purchase, offers = best_purchase(self, self.working[-1], switches)
        self.suspects = [offers, *(cells for bands in self._bands for cells in bands.suspects)]
        self._remote = self._remote_stay()
        self.unsettled = self._unsettled()
        if self._remote is not None:
            self.gain, self.unsettled, self._bands, self.suspects = self._remote, math.inf, [], []
            self.purchase = Switch(process.unit.purchase_age[1], 0.0, pinned=True)

    @property
    def switches(self) -> list[Switch]:
        return [self.purchase, *(switch for each in self._bands for switch in each.switches)]

    @property
    def tail_rules(self) -> list[int]:
        """The rules that tie for best at the last node: none if it replaces."""
        if self._remote is not None:
            return [len(self.process.steps.rates.rules) - 1]
        for (value, size), phase in zip(self.q, self.process.phases, strict=False):
            if value[:, -1].argmin():
                keep = value[1:, -1]
                tied = np.flatnonzero(keep <= keep.min() + ROUNDING * size[1:, -1])
                return (tied + (phase.rules.start or 0)).tolist()
        return []

    @property
    def stays_for_ever(self) -> bool:
        """Whether a unit that gets to the last node is best kept at its limiting cost rate."""
        return bool(self.process.steps.tail.endless[self.tail_rules].any())

    def may_gain_later(self, tolerance: float) -> bool:
        """Whether a unit that stays for ever still costs less at the last node than in the limit.

        Replacing it at some later age could then save up to that difference.
        """
        if not self.stays_for_ever or self.process.unit.within in ("repair-forever", "run-to-failure"):
            return False
        steps = self.process.steps
        rates = steps.rates.at(self.ages[-1:])[:, [r for r in self.tail_rules if steps.tail.endless[r]], 0]
        return bool(np.min(rates[COST] / rates[DURATION]) < self.gain - tolerance / 4 * abs(self.gain))

    def reaches_tail(self, policy: Policy) -> bool:
        """Whether enough of an installed unit's weight gets past the settled ages to count."""
        unit, until = self.process.unit, min(self.unsettled, self.ages[-1])
        if policy.replace_at < until:
            return False
        if self.stays_for_ever:
            return True
        modes = len(unit.repairs)
        if unit.life.end < math.inf and all(policy.replaces_failed(self.ages[-2], m) for m in range(modes)):
            return False
        return self.decay(policy) + unit.discount_rate * (until - policy.buy_at) < NEGLIGIBLE

    def decay(self, policy: Policy) -> float:
        """Minus the logarithm of the chance that no failure has a unit replaced within the settled ages."""
        unit = self.process.unit
        ages = self.ages[(self.ages >= policy.buy_at) & (self.ages <= self.unsettled)]
        replaced = np.array([policy.replaces_failed(ages[:-1], m) for m in range(len(unit.repairs))])
        hazards = np.nan_to_num(unit.hazards((ages[:-1] + ages[1:]) / 2), posinf=1e300) + 1e-300
        share = (hazards * replaced).sum(axis=0) / hazards.sum(axis=0)
        return float((np.diff(unit.life.cumulative_hazard(ages)) * share)[share > 0].sum())

    def policy(self) -> Policy:
        """The policy up to where it is settled, with the actions there held for ever."""
        if self._remote is not None:
            repaired = self.process.steps.rates.rules[-1]
            return Policy(failed=[[] if each else [0.0] for each in repaired], buy_at=self.purchase.age)
        good = [bands.edges(self.unsettled) for bands in self.working]
        failed = {mode: bands.edges(self.unsettled) for mode, bands in self.failed.items()}
        return assemble(self.process, good, failed, self.purchase.age)

    def _remote_stay(self) -> float | None:
        """The cost rate of staying for ever, if that is best and its chance is too small for the values.

        One unit that stays settles the long run, however unlikely that is. The last rule repairs all that
        may be, and so makes it likeliest.
        """
        steps, last = self.process.steps, self.process.offered[-1]
        if not steps.tail.endless[-1] or steps.cells[DECAY, -1, last:].sum() < _UNDERFLOWS:
            return None
        rate = float(steps.tail.totals[COST, -1] / steps.tail.totals[DURATION, -1])
        forced = not any(phase.may_stop for phase in self.process.phases)
        return rate if forced or rate <= self.gain + ROUNDING * abs(self.gain) else None

    def _unsettled(self) -> float:
        """The tail offers few actions, so a switch close to it may only show that it lacks the best."""
        near_end = float(self.base[-3])
        late = [switch.age for each in self._bands for switch in each.switches if switch.age >= near_end]
        contradicted = [
            any(each.signs[-1] == (1 if repairs[mode] else -1) for mode, each in self.failed.items())
            for repairs in self.process.steps.rates.rules[self.tail_rules]
        ]
        if contradicted and all(contradicted):
            late.append(self.ages[-1])
        return near_end if late else math.inf


def assemble(
    process: Process, good: list[list[float]], failed: dict[int, list[float]], buy_at: float
) -> Policy:
    """Make the policy from each phase's edges, and those of each mode that has a choice."""
    unit, repairs = process.unit, process.phases[0].rules.start == 1
    if len(good) == 1:
        by_mode = [failed.get(mode, [] if repairs else [0.0]) for mode in range(len(unit.repairs))]
        return Policy(good=good[0], failed=by_mode, buy_at=buy_at)
    until = Policy(good=good[0], buy_at=buy_at).replace_at
    if until == buy_at:
        return Policy(good=good[1], buy_at=buy_at)
    if until == math.inf:
        return Policy(failed=[], buy_at=buy_at)
    # The two phases find one age twice when the repairs go on to the planned replacement.
    until = next((age for age in good[1] if abs(age - until) <= 1e-7 * until), until)
    later = [age for age in good[1] if age > until]
    start = [until] if (len(good[1]) - len(later)) % 2 else []
    return Policy(good=[*start, *later], repair_until=until, buy_at=buy_at)

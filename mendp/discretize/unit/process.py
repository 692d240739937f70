"""The steps on one grid as a semi-Markov decision process.

State 0 is the purchase, with an action for each age on offer and each first step from it. Then come
the working unit's states, a node each, and the failed unit's, a node and repairable mode each.

A working unit is replaced, or kept through the cell under a rule that says which failures in it
are repaired. Settling that at the cell's start is what makes the model exact for any number of modes.
A failed unit at a node is repaired, and works on from that node, or is replaced.

Each block of states has a table of its actions, by (row, action, node). Its rows are the streams, and then
the weight that goes `ONWARD` to one `TARGET` state besides the purchase. Action 0 stops: it replaces the
unit, or ends a phase.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from mendp import mdp
from mendp.models import Unit
from mendp.models.errors import InfiniteCostError
from mendp.models.formulas.pieces import Array

from .cells.rates import COST, DECAY, DURATION, RENEWAL, RepairRule
from .cells.steps import Steps

PURCHASE = 0
ONWARD, TARGET = DECAY + 1, DECAY + 2
# A unit that resells at its price could be bought and sold in ever less time, at a cost rate that is all
# rounding. So the model charges at least this share of a typical sum for doing so.
_LEAST_LOSS = 1e-10


class Phase(NamedTuple):
    """A chain of working states: the rules that it may keep under, and whether it may stop.

    A class that repairs first and replaces later needs a memory, so it has two phases, and stopping
    the first one starts the second.
    """

    rules: slice
    may_stop: bool


def phases_of(unit: Unit) -> tuple[list[RepairRule], list[Phase]]:
    """The rules that the unit's class of policies needs, from repairing nothing to most, and its phases."""
    if unit.within is None:
        choices = [(False,) if cost is None else (False, True) for cost in unit.repairs]
        return list(itertools.product(*choices)), [Phase(slice(0, None), True)]
    never, always = (False,) * len(unit.repairs), (True,) * len(unit.repairs)
    replacing = Phase(slice(0, 1), unit.within in ("age", "(t,T)"))
    if unit.within in ("age", "run-to-failure") or not unit.repairable:
        return [never], [replacing]
    phases = [Phase(slice(1, 2), unit.within != "repair-forever"), replacing]
    return [never, always], phases[:1] if unit.within in ("periodic", "repair-forever") else phases


class Process:
    """The decision process on one grid.

    Attributes
    ----------
    offered
        The nodes at which a unit can be bought.
    failed_modes
        The modes in which a failed unit has a choice.
    actions
        The table of each block of states after the purchase: the phases, then the failed modes.
    purchases
        The table of the purchase state, by (row, first step, node on offer). A purchase includes that
        step, so that no loop is free of time.
    markup
        The most that was added to a price, to make buying and selling at once a loss.
    model
        The MDP for the engine, which carries its own discounting.
    """

    @np.errstate(over="ignore", invalid="ignore")  # a cost that overflows at a great age bars its action
    def __init__(self, steps: Steps, phases: list[Phase]) -> None:
        self.steps, self.phases, self.unit = steps, phases, steps.rates.unit
        youngest, oldest = np.searchsorted(steps.ages, self.unit.purchase_age)
        self.offered = np.arange(youngest, oldest + 1)
        repairable = [mode for mode, cost in enumerate(self.unit.repairs) if cost is not None]
        self.failed_modes = [] if self.unit.within else repairable
        *earlier, last = working = [self._working(place) for place in range(len(phases))]
        self.actions = working + [self._failed(mode) for mode in self.failed_modes]
        first_steps = [*(table[:, 1:] for table in earlier), last]
        self.purchases = np.concatenate([table[..., self.offered] for table in first_steps], axis=1)
        prices, self.markup = self._prices()
        self.purchases[COST] += np.where(self.purchases[DURATION] > 0, prices, math.inf)
        self.model = self._model()

    def _working(self, place: int) -> Array:
        steps, (rules, may_stop), count = self.steps, self.phases[place], len(self.steps.ages)
        keep, states = steps.keep[:, rules], 1 + place * count + np.arange(count)
        table = np.zeros((TARGET + 1, 1 + keep.shape[1], count))
        table[:ONWARD, 1:], table[ONWARD, 1:] = keep, steps.onward[rules]
        table[TARGET, 1:] = np.minimum(states + 1, states[-1])
        if place + 1 < len(self.phases):
            table[ONWARD, 0], table[TARGET, 0] = 1, states + count
        elif may_stop:
            table[:ONWARD, 0] = steps.replace
        else:
            table[COST, 0] = math.inf
        return table

    def _failed(self, mode: int) -> Array:
        ages = self.steps.ages
        table = np.zeros((TARGET + 1, 2, len(ages)))
        table[:ONWARD] = self.steps.rates.per_failure(self.steps.failing_ages)[:, :, mode]
        table[ONWARD, 1], table[TARGET, 1] = 1 - table[DECAY, 1], 1 + np.arange(len(ages))
        return table

    def _prices(self) -> tuple[Array, float]:
        unit, ages = self.unit, self.steps.ages[self.offered]
        prices, resale = unit.costs.purchase(ages), -unit.costs.planned.cost(ages)
        typical = float(prices.max())
        if not typical and not unit.costs.planned.downtime(ages).all():
            span = min(unit.scale_of_age, 1 / unit.discount_rate if unit.discount_rate else math.inf)
            rates = self.steps.rates.at(ages[:1] + unit.scale_of_age)
            typical = float(np.nan_to_num(abs(rates[COST, 0, 0]), posinf=0)) * span
            typical = typical or abs(float(unit.costs.planned.cost(ages[0] + unit.scale_of_age)))
        markup = np.maximum(resale + _LEAST_LOSS * typical - prices, 0)
        return prices + markup, float(markup.max())

    def _model(self) -> mdp.MDP:
        """Its rows are all actions with a finite cost, state by state."""
        widths = np.repeat([table.shape[1] for table in self.actions], len(self.steps.ages))
        state = np.repeat(np.arange(1 + len(widths)), np.append(self.purchases[COST].size, widths))
        rows = np.hstack([each.mT.reshape(TARGET + 1, -1) for each in (self.purchases, *self.actions)])
        usable = np.isfinite(rows[COST] + rows[DURATION] + rows[RENEWAL] + rows[ONWARD])
        if not usable.all():
            if np.any(rows[COST] == -math.inf) or len(np.unique(state[usable])) <= state[-1]:
                allowed = f"within = {self.unit.within!r}" if self.unit.within else "this unit"
                hint = "check how costs grow with age"
                if self.unit.costs.wasted_life and self.steps.tail.endless[0] and self.phases[-1].may_stop:
                    hint = "its mean life is infinite, and so is the life that is wasted. Remove wasted_life"
                raise InfiniteCostError(f"no policy for {allowed} has a finite cost: {hint}")
            state, rows = state[usable], rows[:, usable]
        weights, columns = rows[[RENEWAL, ONWARD]].T, np.full((len(state), 2), PURCHASE)
        columns[:, 1], present = rows[TARGET], weights > 0
        transition = (weights[present], columns[present], np.append(0, present.cumsum()[1::2]))
        try:
            return mdp.MDP(
                state, rows[COST], transition, rows[DURATION], discount_rate=self.unit.discount_rate
            )
        except mdp.ModelError as error:
            raise mdp.ConvergenceError(
                f"the hazard changes too abruptly, or has too few digits, to be integrated ({error})."
                " State the life as a formula or a family, which tells us where it changes"
            ) from error

"""A unit's simpler rules: the best policy of each class, and block replacement."""

import math
from contextlib import suppress
from typing import Any

from mendp.discretize import Evaluation, Result, evaluate
from mendp.explore.comparison import Rule
from mendp.kind import Settings, kind_of
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Unit
from mendp.models.errors import InfiniteCostError

from .block import best_block

_WITHOUT_REPAIR = ("run-to-failure", "age")
_WITH_REPAIR = ("periodic", "first-failure-after", "(t,T)", "repair-forever")
_CLOCK_STOPS = "A block interval counts running time: its clock stands still in downtime."


def class_rules(best: Result, settings: Settings, long_run: Unit | None = None) -> list[Rule]:
    """The optimum, and the best of each class. Their rates are those of `long_run`, or else of the unit."""
    unit = best.unit

    def solved(name: str, result: Result) -> Rule:
        rates: dict[str, Any] = {}
        # A discounted cost can be finite where the long run is not.
        with suppress(InputError, ConvergenceError):
            rates = _rates(evaluate(long_run or unit, result.policy))
        figures = {key: getattr(result, key) for key in ("form", "buy_at", "repair_until", "replace_at")}
        words = unit.describe(result.policy)
        return Rule(name, words, result.cost, policy=result.policy, figures=figures, **rates)

    def within(name: str) -> Rule:
        if name in _WITH_REPAIR and None in unit.repairs:
            reason = "not every mode can be repaired" if unit.repairable else "the unit has no repair cost"
            return Rule(name, reason, applies=False)
        try:
            return solved(name, kind_of(unit).solve(unit.changed(within=name), settings))
        except InfiniteCostError:
            return Rule(name, "its cost grows without bound")
        except (InputError, ConvergenceError) as error:
            return Rule(name, str(error).rstrip("."))

    return [solved("optimum", best), *map(within, (*_WITHOUT_REPAIR, *_WITH_REPAIR))]


def block_rule(unit: Unit) -> Rule:
    """Replacement at every failure, and at the best fixed interval."""
    try:
        block = best_block(unit)
    except (InputError, ConvergenceError) as error:
        return Rule("block", str(error).rstrip("."))
    words = f"buy at {unit.units.age(block.buy_at, 4)}, " if block.buy_at else ""
    if block.interval == math.inf:
        words += "replace at failure only: no interval pays"
    else:
        interval = unit.units.span(block.interval, 5)
        words += f"replace at failure, and at every multiple of {interval} whatever the age"
    notes = (_CLOCK_STOPS,) if "downtime" in unit.features else ()
    figures, rates = {"interval": block.interval}, _rates(block.evaluation)
    return Rule("block", words, block.evaluation.cost, figures=figures, notes=notes, **rates)


def _rates(evaluation: Evaluation) -> dict[str, Any]:
    if not math.isfinite(evaluation.failure_rate):
        return {}
    return {"failure_rate": evaluation.failure_rate, "availability": evaluation.availability}

"""A unit under Kijima repair, as a general model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mendp.models import LogLogistic, Lognormal, Model, Unit, Weibull
from mendp.models.formulas.pieces import Array
from mendp.models.lives.fitted import evidence_of, lives_of
from mendp.models.unit.features import Support

SUPPORTED = Support(
    "planning under Kijima repair",
    "modes repair discount_rate varying_operate varying_costs downtime operate resale",
)
# A share this near to 0 or 1 makes the two types one, and the second needs a single variable.
_AT_AN_END = 1e-9


class KijimaModel(Model):
    """The general model of `unit`, each of whose repairs leaves `share` of its age. Costs go by virtual age.

    Under type 1 the virtual age is `age_after_repair`, which only a repair moves, plus the `time_since`.
    """

    unit: Unit

    def __init__(self, unit: Unit, repairs: str, share: float) -> None:
        SUPPORTED.require(unit)
        first_type = repairs == "kijima-1" and _AT_AN_END < share < 1 - _AT_AN_END
        state: dict[str, Any] = {"virtual_age": "clock"}
        repaired = {"virtual_age": "share * virtual_age"}
        if first_type:
            state = {"age_after_repair": {"kind": "clock", "runs": "0"}, "time_since": "clock"}
            repaired = {"age_after_repair": "age_after_repair + share * time_since", "time_since": "0"}

        def by_age(curve: Callable[[Array], Array]) -> Any:
            if not unit.curves:
                return float(curve(np.zeros(1))[0])
            if first_type:
                return lambda age_after_repair, time_since: curve(age_after_repair + time_since)
            return lambda virtual_age: curve(virtual_age)

        def choice(name: str, after: dict[str, Any]) -> dict[str, Any]:
            cost, downtime = payments(unit)[name]
            return {"cost": by_age(cost), "set": after} | (
                {"duration": by_age(downtime)} if unit.durations else {}
            )

        new = dict.fromkeys(state, 0)
        choices = {"repair": choice("repair", repaired), "replace": choice("failure", new)}
        super().__init__(
            state,
            {"failure": {"rate": f"unit({' + '.join(state)})", "choices": choices}},
            {"replace": choice("planned", new)},
            parameters={"share": share},
            lives={"unit": unit.life},
            discount_rate=unit.discount_rate,
            operate=by_age(unit.costs.running),
            units=unit.units,
        )
        vars(self)["unit"] = unit


def payments(unit: Unit) -> dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]]:
    """The cost and the downtime of each thing that can be done, by age. Fitted modes share their costs."""
    costs = unit.costs
    return {
        "repair": (lambda age: costs.repair.cost(age)[0], costs.repair.downtime),
        "failure": (lambda age: unit.price + costs.failure.cost(age)[0], costs.failure.downtime),
        "planned": (lambda age: unit.price + costs.planned.cost(age), costs.planned.downtime),
    }


def has_kijima_repair(unit: Unit) -> bool:
    """Whether a unit may be repaired, and its life was fitted under Kijima repair."""
    evidence = evidence_of(unit.life)
    return unit.repairable and evidence is not None and (evidence.records.repairs or "").startswith("kijima")


def as_planned(unit: Unit) -> Unit | KijimaModel:
    """`unit` itself, or the general model of it if it has Kijima repair."""
    evidence = evidence_of(unit.life)
    if evidence is None or not has_kijima_repair(unit):
        return unit
    return planned(unit, str(evidence.records.repairs), evidence.candidates[0].share)


def planned(unit: Unit, repairs: str, share: float | None) -> Unit | KijimaModel:
    """The problem to solve for this share. It is `unit` itself where the share makes no difference.

    That is so for an exponential life, which has no share. It is also so in the long run if the hazard dies
    away while the virtual age grows without end, since then it is best to repair for ever.
    """
    if share is None:
        return unit
    grows = share > (_AT_AN_END if repairs == "kijima-1" else 1 - _AT_AN_END)
    dies_away = all(
        isinstance(life, Lognormal | LogLogistic) or (isinstance(life, Weibull) and life.shape < 1)
        for life in lives_of(unit.life).values()
    )
    if grows and dies_away and not unit.discount_rate and not unit.curves:
        return unit
    return KijimaModel(unit, repairs, share)

"""A unit whose life was fitted under perfect repair, planned under that kind of repair.

A `Unit` repairs minimally. A perfect repair is a replacement at the cost of the repair, so the unit that is
solved has no repair, and its `replace_failed` is the cheaper of the two.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from mendp.models import Unit
from mendp.models.formulas.curve import Curve, as_curve
from mendp.models.lives.fitted import evidence_of
from mendp.models.unit.features import Support

_PERFECT = Support(
    "planning under perfect repair",
    "one_cycle within modes repair discount_rate wasted_life varying_operate varying_costs operate resale",
)
_NOTE = "A perfect repair is a renewal. So to replace at failure is to do whichever costs less."


@dataclass(frozen=True, repr=False)
class Renewal(Curve):
    """The lesser of a perfect repair and a replacement. It keeps the costs as `stated`, to be varied."""

    stated: dict[str, Curve | None] = field(default_factory=dict, compare=False)


def has_perfect_repair(unit: Unit) -> bool:
    """Whether the unit's life was fitted under perfect repair."""
    evidence = evidence_of(unit.life)
    return evidence is not None and evidence.records.repairs == "perfect"


def with_perfect_repair(unit: Unit) -> Unit:
    """The unit that a failure renews in the cheaper way: by a repair, if it has one, or by a replacement."""
    life, repair = unit.life, unit.repair
    if repair is None:
        return unit
    _PERFECT.require(unit)
    if (evidence := evidence_of(life)) is not None and _NOTE not in evidence.notes:
        life = replace(evidence, notes=(*evidence.notes, _NOTE)).life

    def renewal(age: np.ndarray) -> np.ndarray:
        return np.minimum(repair(age), unit.price + unit.failure_surcharge(age))

    cost = as_curve("replace_failed", renewal if unit.curves else float(renewal(np.zeros(()))))
    stated = {key: getattr(unit, key) for key in ("repair", "breakdown", "replace_failed")}
    return unit.changed(life=life, repair=None, replace_failed=Renewal(**vars(cost), stated=stated))

"""A unit whose life was fitted to histories, planned under the kind of repair that they were fitted with.

A `Unit` repairs minimally. Perfect repair is a replacement at the cost of the repair.
"""

from dataclasses import replace

import numpy as np

from mendp.models import Unit
from mendp.models.lives.fitted import evidence_of
from mendp.models.unit.features import Support

_PERFECT = Support(
    "planning under perfect repair",
    "one_cycle within modes repair discount_rate wasted_life varying_operate varying_costs operate resale",
)


def with_perfect_repair(unit: Unit) -> Unit:
    """`unit` itself or, if its repairs are perfect, the unit that a failure renews in the cheaper way."""
    evidence, repair = evidence_of(unit.life), unit.repair
    if evidence is None or evidence.records.repairs != "perfect" or repair is None:
        return unit
    _PERFECT.require(unit)
    note = "A perfect repair is a renewal. So to replace at failure is to do whichever costs less."
    life = replace(evidence, notes=(*evidence.notes, note)).life

    def renewal(age: np.ndarray) -> np.ndarray:
        return np.minimum(repair(age), unit.price + unit.failure_surcharge(age))

    return unit.changed(
        life=life, repair=None, replace_failed=renewal if unit.curves else float(renewal(np.zeros(())))
    )

"""A hazard that is infinite just after a break, as in a three-parameter Weibull life of shape below 1."""

import numpy as np

from mendp.models import Unit
from mendp.models.formulas.pieces import Array

# Floating-point ages are too coarse to sample a pole within about 3e-8 of its age. Up to there the hazard
# is a staircase with the right integrals, which misplaces failures by too little to show in a cost.
_STEPS = 1 + np.append(0, np.exp2(np.arange(-40.0, -24)))
# A break is a pole if the hazard falls by this factor between these two multiples of its age.
_FALL, _JUST_AFTER = 1.001, (1 + 1e-13, 1 + 1e-11)


class Hazards:
    """Each mode's hazard. After each pole, `stairs` has the edges of the steps and the hazards on them."""

    def __init__(self, unit: Unit) -> None:
        breaks, stairs = np.array(unit.life.pieces.breaks), []
        if len(breaks):
            near, far = unit.life.hazard(np.outer(_JUST_AFTER, breaks))
            breaks = breaks[(near > _FALL * far) & (breaks < unit.life.end)]
        for age in breaks:
            edges = np.nextafter(age, 0) * _STEPS
            rates = unit.hazards((edges[1:] + edges[:-1]) / 2)
            mean = np.diff(unit.life.cumulative_hazard(edges)) / np.diff(edges)
            stairs.append((edges, np.nan_to_num(rates / rates.sum(axis=0)) * mean))
        self.unit, self.stairs, self.edges = unit, stairs, [age for edges, _ in stairs for age in edges]

    def __call__(self, ages: Array) -> Array:
        rates = self.unit.hazards(ages)
        for edges, steps in self.stairs:
            step = np.searchsorted(edges, ages, side="right") - 1
            rates = np.where((step >= 0) & (ages < edges[-1]), steps.take(step, axis=1, mode="clip"), rates)
        return rates

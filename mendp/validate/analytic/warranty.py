"""The lengths of a free warranty at which the best age meets the warranty's end, and leaves it."""

import math

import numpy as np

from mendp.models import Life, Unit
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import NOISE

from .mesh import Mesh
from .quadrature import Table, integrate
from .roots import local_minima


def breakpoints(life: Life, price: float, breakdown: float) -> tuple[float, float]:
    """w1 and w2 for a rising hazard h: infinite where there is none.

    With g(w) the cost of replacing at the end of a warranty of length w, the one-sided derivatives of
    Knopik's eq. 1 vanish where ``breakdown * h = g`` and where ``(breakdown - price) * h = g``.
    """
    edges = Mesh(Unit(life, price)).edges
    table = Table(lambda ages: np.array([np.ones(len(ages)), life.hazard(ages)]), edges)
    served = np.append(0, table.panels[0][0] * life.survival(edges[:-1])).cumsum()

    def excess(surcharge: float, ages: Array, time: Array) -> tuple[Array, Array]:
        level = life.cumulative_hazard(ages)
        spent = price * np.exp(-level) - breakdown * np.expm1(-level)
        return surcharge * life.hazard(ages) * time - spent, NOISE * spent

    def first_root(surcharge: float) -> float:
        def at(age: float) -> float:
            panel, ages = np.searchsorted(edges, [age], side="right") - 1, np.array([age])
            time = (
                served[panel] + life.survival(edges[panel]) * integrate(table.rates, edges[panel], ages)[0][0]
            )
            return float(excess(surcharge, ages, time)[0][0])

        return min(local_minima(at, edges, *excess(surcharge, edges, served)), default=math.inf)

    return first_root(breakdown), first_root(breakdown - price)

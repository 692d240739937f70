"""Local minima from the signs of a derivative, each inside a bracket."""

from collections.abc import Callable

import numpy as np

from mendp.models.formulas.pieces import EPSILON, Array
from mendp.models.tolerances import TINY


def root(function: Callable[[float], float], low: float, high: float) -> float:
    """Where `function` changes sign. Across a jump between neighbouring floats, that is `high`."""
    from scipy.optimize import brentq

    if high <= np.nextafter(low, np.inf):
        return float(high)
    try:
        return float(brentq(function, low, high, xtol=TINY, rtol=4 * EPSILON, maxiter=300, disp=False))
    except ValueError:  # rounding moved the change of sign on to an end
        return float(min(low, high, key=lambda age: abs(function(age))))


def local_minima(function: Callable[[float], float], ages: Array, values: Array, noise: Array) -> list[float]:
    """Every age at which the derivative `function` turns positive. It has these `values` at `ages`."""
    return [root(function, low, high) for low, high in brackets(ages, values, noise)]


def brackets(ages: Array, values: Array, noise: Array) -> list[tuple[float, float]]:
    """The pairs of ages between which `values` turn from clearly negative to clearly positive."""
    signed = np.flatnonzero(np.abs(values) > noise)
    rising = values[signed] > 0
    turns = np.flatnonzero(rising[1:] & ~rising[:-1])
    return list(zip(ages[signed[turns]], ages[signed[turns + 1]], strict=True))

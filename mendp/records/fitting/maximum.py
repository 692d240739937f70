"""The maximum of a log likelihood in any number of parameters, or the finding that it has none."""

import contextlib
from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from mendp.models.formulas.pieces import Array

# Five-point differences at this step err by about 1e-12, from truncation and from rounding alike.
_STEP = 1e-3
# A point is the maximum once Newton's step is this short. Taking that step leaves only rounding.
_CONVERGED = 1e-6
# A curvature this slight beside the likelihood's terms is rounding, on a ridge that runs off to a limit.
_FLAT = 1e-7

Function = Callable[[Array], float]


def maximise(function: Function, start: Array, size: Function) -> Array | None:
    """The local maximum that scipy's trust-region method reaches, or None if it runs off to a limit.

    `size` gives the size of the terms that `function` sums at a point, and so that of its rounding.
    """
    from scipy.optimize import minimize

    # At the edge of the family the likelihood falls to minus infinity, and scipy refuses its differences.
    with np.errstate(invalid="ignore", over="ignore"), contextlib.suppress(ValueError):
        point = minimize(
            lambda point: -function(point),
            start,
            method="trust-ncg",
            jac=lambda point: -gradient(function, point),
            hess=lambda point: information(function, point),
            options={"gtol": _FLAT * size(start), "max_trust_radius": 4, "maxiter": 100},
        ).x
        # scipy compares values, which near the top differ by less than their rounding. Slopes still differ.
        for _ in range(10):
            slope, curvature = gradient(function, point), information(function, point)
            if not np.linalg.eigvalsh(curvature)[0] > _FLAT * size(point):
                break
            point = point + (step := np.linalg.solve(curvature, slope))
            if np.abs(step).max() < _CONVERGED:
                return point
    return None


def gradient(function: Function, point: Array) -> Array:
    """The gradient, by five-point differences."""
    values = [[function(point + k * step) for k in (-2, -1, 1, 2)] for step in _STEP * np.eye(len(point))]
    return np.array(values) @ [1, -8, 8, -1] / (12 * _STEP)


def information(function: Function, point: Array) -> Array:
    """The observed information, which is minus the Hessian, by central differences.

    `scipy.differentiate.hessian` evaluates the likelihood three times as often, at its cheapest setting.
    """
    steps, result = _STEP / 2 * np.eye(len(point)), np.empty((len(point), len(point)))
    for i, j in combinations_with_replacement(range(len(point)), 2):
        corners = [a * b * function(point + a * steps[i] + b * steps[j]) for a in (-1, 1) for b in (-1, 1)]
        result[i, j] = result[j, i] = -sum(corners) / _STEP**2
    return result

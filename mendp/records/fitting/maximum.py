"""The maximum of a log likelihood in any number of parameters, or the finding that it has none."""

import contextlib
from functools import lru_cache

import numpy as np

from mendp.models.formulas.pieces import Array

from .likelihood import Likelihood

# A point is the maximum once Newton's step is this short. Taking that step leaves only rounding.
_CONVERGED = 1e-6
# A curvature this slight beside the likelihood's terms is rounding, on a ridge that runs off to a limit.
_FLAT = 1e-7


def maximise(likelihood: Likelihood, start: Array) -> Array | None:
    """The local maximum that scipy's trust-region method reaches, or None if it runs off to a limit."""
    from scipy.optimize import minimize

    derivatives = lru_cache(1)(lambda *point: likelihood.derivatives(np.array(point)))
    # At the edge of the family the likelihood falls to minus infinity, and scipy refuses its differences.
    with np.errstate(invalid="ignore", over="ignore"), contextlib.suppress(ValueError):
        point = minimize(
            lambda point: -likelihood(point),
            start,
            method="trust-ncg",
            jac=lambda point: -derivatives(*point)[0],
            hess=lambda point: derivatives(*point)[1],
            options={"gtol": _FLAT * likelihood.size(start), "max_trust_radius": 4, "maxiter": 100},
        ).x
        # scipy compares values, which near the top differ by less than their rounding. Slopes still differ.
        for _ in range(10):
            gradient, information = derivatives(*point)
            if not np.linalg.eigvalsh(information)[0] > _FLAT * likelihood.size(point):
                break
            point = point + (step := np.linalg.solve(information, gradient))
            if np.abs(step).max() < _CONVERGED:
                return point
    return None

"""Polynomials on one cell, which is run backwards: 0 is its oldest age, and 1 its youngest.

A polynomial is fitted at the Radau points, which copes with any hazard however large. It is checked
there and half way between them, where it errs most.
"""

import numpy as np
from numpy.polynomial import legendre

# Odd, so that a later value never has a negative weight.
STAGES = 9

_radau = np.sort(legendre.legroots([0] * (STAGES - 1) + [-1, 1]).real)
_radau[-1] = 1
_fitted = np.append(-1, _radau)
_all = np.interp(np.arange(2 * STAGES + 1) / 2, np.arange(STAGES + 1), _fitted)

POINTS = (_all + 1) / 2
"""Stage j is at point 2 j + 2."""

_basis = np.linalg.inv(legendre.legvander(_radau, STAGES - 1))
SLOPE = np.ascontiguousarray(legendre.legval(_all, _basis).T)
"""From the slopes at the stages to the slope at each point."""
RISE = np.ascontiguousarray(legendre.legval(_all, legendre.legint(_basis, lbnd=-1)).T / 2)
"""From the slopes at the stages to the rise from point 0 to each point."""
RISE[0] = 0
FROM_RISE = np.linalg.inv(RISE[2::2])
"""From the rises at the stages back to the slopes there."""

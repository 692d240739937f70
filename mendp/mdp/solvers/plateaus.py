"""A proof for models in which some policy can dawdle for nothing, such as a slippery maze with traps.

Where values differ by less than their rounding, a policy may wander for 1e20 free steps, and the rounding of
its residuals adds up to anything. But among values that are exactly equal, nothing is rounded. So the values
are put on a grid and lowered until no row can undercut them, which flattens such places into plateaus. No
policy that lets time pass costs less than what is left.
"""

import math

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.system import System

from .residuals import UNIT
from .settings import Settings

GRIDS = 2.0**-50, 2.0**-44, 2.0**-38, 2.0**-32  # Shares of the largest value. A coarser one settles sooner.
MAX_SWEEPS = 10_000  # On one grid,
MAX_WORK = 300_000_000  # and the multiplications in them: about a second.
SHORT = 1 - 1e-9  # A step is shortened by this factor, so that rounding cannot carry it past a plateau.


def shortfall(system: System, values: np.ndarray, wanted: float, settings: Settings) -> float:
    """The most that the optimum can be below `values`, or infinity if that is not proved within `wanted`."""
    scale = math.ldexp(0.5, math.frexp(float(np.abs(values).max()))[1])
    sweeps = min(MAX_SWEEPS, 1 + MAX_WORK // (1 + len(system.data)))
    for share in GRIDS:
        settings.keep_time()
        if not 0 < (spacing := 2 * share * scale) <= wanted:
            break
        lowered = np.floor(values / spacing) * spacing
        if _lower(system, lowered, spacing, values - wanted, sweeps):
            return float((values - lowered).max())
    return np.inf


@kernel
def _lower(system: System, values: np.ndarray, spacing: float, lowest: np.ndarray, sweeps: int) -> bool:
    """Lower `values`, and say whether a whole sweep then found no row whose advantage can be negative."""
    first, cost, time, indptr, indices, data, factor, rate = system
    for sweep in range(sweeps):
        settled = True
        for place in range(len(values)):
            state = place if sweep % 2 else len(values) - 1 - place
            for row in range(first[state], first[state + 1]):
                own, change, spread, moving = values[state], 0.0, 0.0, 0.0
                for entry in range(indptr[row], indptr[row + 1]):
                    term = data[entry] * (values[indices[entry]] - own)
                    change, spread = change + term, spread + abs(term)
                    moving += data[entry] * (indices[entry] != state)
                size = abs(cost[row]) + time[row] * rate * abs(own) + spread
                low = cost[row] - time[row] * rate * own + factor * change
                low -= UNIT * (indptr[row + 1] - indptr[row] + 5) * size
                if not low >= 0:
                    settled, leaving = False, factor * moving + rate * time[row]
                    if leaving == 0:
                        return False
                    values[state] = own + spacing * np.floor(SHORT * low / leaving / spacing)
                    if not values[state] >= lowest[state]:
                        return False
        if settled:
            return True
    return False

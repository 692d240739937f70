"""What a policy loses by acting only at nodes."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from mendp.discretize.general.transitions.process import Process
from mendp.discretize.general.transitions.values import Worth
from mendp.models.formulas.pieces import Array

# The cost of acting is smoother along the flow than the values are across it.
SAFETY = 1.5
# Where the flow begins, that cost may start like a root, and bend so many times as much as the nodes show.
_AT_THE_START = 6.0
# The first step after a landing may be a whole cycle. A shorter one comes more often, and gains up to 4 dips.
_WHOLE_CYCLE = 4.0


def timing_of(process: Process, worth: Worth, visited: Array) -> tuple[Array, Array, Array]:
    """Follow the cost of acting along the flow, and see how far it could dip below the values in a step.

    Returns that gain for each node's step, the share of the step after which it is best to act, and the gain
    for each node's actions. Those have one where the best policy lands, among the `visited` states, and acts
    at once: no step leads there that could bear it.
    """
    n, (length, cell, _) = len(worth.act), process.steps
    if not process.grid.model.actions:
        return np.zeros(n), np.zeros(n), np.zeros(n)
    flow = process.rows.transition[process.first[:n]][:, :n]
    onward = flow - sparse.diags_array(flow.diagonal())
    ahead, behind = _mean_over(onward), _mean_over(onward.T)

    # Where acting is not allowed its cost is infinite, and NaN stands for a step that has no neighbour.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        slope = (worth.wait + flow @ worth.act - worth.act) / length
        slope[(length == 0) | np.isinf(cell)] = np.nan
        bends, steepness = [], np.full(n, np.inf)
        for mean in ahead, behind:
            their_slope, their_cell = mean(slope), mean(cell)
            bends.append(np.abs(their_slope - slope) * 2 * cell / (cell + their_cell))
            steepness = np.fmin(steepness, np.abs(their_slope))
        bend, spread = SAFETY * np.fmax(*bends), np.abs(bends[0] - bends[1])
        # A parabola dips by an eighth of its second difference. At a jump, only the slope beside it counts.
        dip = cell * np.minimum(bend / 8, SAFETY * steepness)
        if process.mesh.survey.together:
            # Here a finer step is costly, so it pays to know that a tilted parabola dips less. A policy that
            # acts at a node never takes that node's step, so the next step's dip counts for this one too.
            tilt = np.fmax(np.abs(slope) - 2 * spread, 0)
            tilted = cell * np.maximum(bend - 2 * tilt, 0) ** 2 / bend / 8
            dip = np.where(tilt > 0, np.fmin(dip, np.maximum(tilted, ahead(tilted))), dip)
        gain = (dip - np.fmin(worth.act, ahead(worth.act))) * length / cell
        moment = 0.5 - 2 * slope / (bends[0] + bends[1])
        seen, early = visited[:n], np.zeros(n)
        landed = seen & ~(onward.T @ (seen & (worth.wait == 0)) > 0)
        gain[landed] *= _WHOLE_CYCLE
        at = np.flatnonzero(landed & (worth.act == 0))
        steep = bend[at] * np.where(np.isnan(bends[1][at]), _AT_THE_START, 1)
        early[at] = np.fmax(cell[at] * np.maximum(steep - 2 * np.abs(slope[at]), 0) ** 2 / steep / 8, 0)
    return np.where(np.isfinite(gain) & (gain > 0), gain, 0.0), moment, early


def _mean_over(neighbours: sparse.sparray) -> Callable[[Array], Array]:
    """Takes a number for each node to its weighted mean over that node's neighbours."""
    total = neighbours @ np.ones(neighbours.shape[1])
    return lambda by_node: (neighbours @ by_node) / total

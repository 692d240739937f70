"""Which statements of structure hold of the best policy. None is assumed: each is tried on the solution."""

from typing import NamedTuple

import numpy as np

from mendp.models.formulas.pieces import Array

from .policy import GeneralPolicy
from .samples import Sample

DIRECTIONS = {"above": 1, "below": -1}


class Statement(NamedTuple):
    """Wherever `choice` is best, it stays best as `variable` alone grows ("above") or falls ("below").

    The choice is `ACTION` or `EVENT.CHOICE`. The variable may be a draw that was seen.
    """

    choice: str
    direction: str
    variable: str


def statements(
    sample: Sample, reachable: Array, policy: GeneralPolicy, hopeful: GeneralPolicy, slack: float
) -> list[Statement]:
    """Those that hold, at the `reachable` nodes, of each choice that is ever best.

    A gap is a tie if it is within `slack`, plus what it changes when every row errs in its favour.
    """
    gaps = _gaps(sample, policy)
    with np.errstate(invalid="ignore"):  # A choice that is not allowed has an infinite gap under both.
        ties = slack + np.nan_to_num(np.abs(gaps - _gaps(sample, hopeful)), posinf=0)
    found, possible = [], sample.among(reachable)
    moving = [(k, name) for k, name in enumerate(sample.names) if (possible.sum(axis=k) > 1).any()]
    for choice, gap, tie in zip(sample.choices, gaps, ties, strict=True):
        ever, best, worse = (
            possible & sample.table(x) for x in (gap <= policy.worth.tie(0), gap < -tie, gap > tie)
        )
        for k, name in moving if ever.any() else ():
            for direction, way in DIRECTIONS.items():
                first, later = (np.moveaxis(each, k, 0)[::way] for each in (best, worse))
                if not (np.logical_or.accumulate(first) & later).any():
                    found.append(Statement(choice.label, direction, name))
    return found


def _gaps(sample: Sample, policy: GeneralPolicy) -> Array:
    """For each choice, in rows, its price less that of the best other one. Waiting competes with actions."""
    prices = policy.prices(sample.choices, sample.points)
    if sample.event is None:
        prices[[policy.model.is_idle(action, sample.points.values) for action in sample.choices]] = np.inf
    gaps = np.full(prices.shape, np.inf)
    for number, own in enumerate(prices):
        allowed = own < np.inf
        others = np.delete(prices, number, axis=0).min(axis=0, initial=np.inf)
        gaps[number, allowed] = own[allowed] - others[allowed]
    if sample.event is not None:
        return gaps
    # One step's wait costs next to nothing on a fine grid, so what counts is its rate over a typical time.
    lead = policy.worth.lead[sample.nodes]
    behind_waiting = -np.maximum(lead, policy.urge[sample.nodes] * policy.typical_time)
    return np.maximum(gaps, np.where(lead > 0, behind_waiting, np.maximum(gaps, 0) - lead))

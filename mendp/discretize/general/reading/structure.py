"""Which statements of structure hold of the best policy. None is assumed: each is tried on the solution."""

from typing import NamedTuple

import numpy as np

from mendp.kind import Breach
from mendp.models.formulas.pieces import Array

from .figures import state
from .policy import GeneralPolicy
from .samples import Sample

DIRECTIONS = {"above": 1, "below": -1}
# A choice that wins or loses by this share of a typical cost does so clearly.
_CLEAR = 1e-2


class Statement(NamedTuple):
    """Wherever `choice` is best, it stays best as `variable` alone grows ("above") or falls ("below").

    The choice is `ACTION` or `EVENT.CHOICE`. The variable may be a draw that was seen.
    """

    choice: str
    direction: str
    variable: str

    def __str__(self) -> str:
        moves = "grows" if self.direction == "above" else "falls"
        return f"{self.choice} stays best as {self.variable} {moves}"


def statements(
    sample: Sample, reachable: Array, policy: GeneralPolicy, optimistic: GeneralPolicy, slack: float
) -> dict[Statement, Breach | None]:
    """Each statement about a choice that is ever best, and where it fails among the `reachable` nodes.

    A gap is a tie if it is within `slack`, plus what it changes when every row errs in its favour.
    """
    gaps = _gaps(sample, policy)
    with np.errstate(invalid="ignore"):  # A choice that is not allowed has an infinite gap under both.
        ties = slack + np.nan_to_num(np.abs(gaps - _gaps(sample, optimistic)), posinf=0)
    found, possible = {}, sample.among(reachable)
    moving = [(k, name) for k, name in enumerate(sample.names) if (possible.sum(axis=k) > 1).any()]
    for choice, gap, tie in zip(sample.choices, gaps, ties, strict=True):
        ever = (possible & sample.table(gap <= policy.worth.tie(0))).any()
        known = possible & ~sample.table(np.isnan(gap))
        wins, loses = (np.where(known, sample.table(way * gap - tie), -np.inf) for way in (-1, 1))
        for k, name in moving if ever else ():
            for direction, way in DIRECTIONS.items():
                breach = _breach(sample, wins, loses, k, way, policy)
                found[Statement(choice.label, direction, name)] = breach
    return found


def _breach(
    sample: Sample, wins: Array, loses: Array, axis: int, way: int, policy: GeneralPolicy
) -> Breach | None:
    """Two states on one line, at the first of which a choice wins and at the second loses."""
    wins, loses = (np.moveaxis(each, axis, -1)[..., ::way] for each in (wins, loses))
    money = policy.worth.money
    margins = np.minimum(np.maximum.accumulate(wins, axis=-1), loses)
    if not (margin := min(float(margins.max()) / money, 1.0)) > 0:
        return None
    # Of the pairs that are clear enough, the first is the one nearest to the start.
    enough = min(margin / 2, _CLEAR) * money
    *line, second = np.unravel_index(np.argmax(margins >= enough), margins.shape)
    first = np.flatnonzero(wins[tuple(line)][:second] >= enough)[-1]
    points = np.moveaxis(sample.table(np.arange(sample.points.size)), axis, -1)[..., ::way][tuple(line)]
    best, worse = (
        state(policy.model, {name: column[points[k]] for name, column in sample.points.values.items()})
        for k in (first, second)
    )
    return Breach(f"it is best at {best}, but not at {worse}", margin)


def _gaps(sample: Sample, policy: GeneralPolicy) -> Array:
    """For each choice, in rows, its price less that of the best other one. Waiting competes with actions."""
    prices = np.fmin(policy.chooser.prices(sample.choices, sample.points), np.inf)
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
    advantage = policy.worth.advantage[sample.nodes]
    behind_waiting = -np.maximum(advantage, policy.waiting.delay_cost[sample.nodes] * policy.typical_time)
    return np.maximum(gaps, np.where(advantage > 0, behind_waiting, np.maximum(gaps, 0) - advantage))

"""From paths to a cost with its confidence interval."""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from mendp.models.errors import InputError, shown
from mendp.models.formulas.pieces import Array
from mendp.models.general import Model
from mendp.validate.estimate import Estimate

from .motion import ACCURACY
from .outlook import Outlook
from .paths import Paths, Record, discounted
from .strategy import Guess, Strategy

PATHS = 400
# With fewer paths the normal interval is too narrow. More would need over a gigabyte.
LEAST_PATHS, MOST_PATHS = 100, 10_000
# Paths without cycles are left to settle for this share of their time.
_WARM_UP = 0.2
# They have not settled if the cost of their second half differs from that of their first by this share.
_UNSETTLED = 0.02
# Such a doubt does not count if discounting leaves less than this share of the weight to later times.
_NEGLIGIBLE = 1e-3
# If the variance rests on fewer paths than this, it is itself uncertain, and the error is doubled.
_ENOUGH = 12


@dataclass(frozen=True)
class Simulation:
    """The `cost` of a policy, from `steps` in all on so many `paths`.

    `cycles` is the number of whole cycles that it rests on. A cycle ends back at the starting state, or at
    the horizon. If there are none, the cost is that of long paths after a warm-up. `step_cost` is the mean
    size of the cost of a step, and so a scale of money.
    """

    cost: Estimate
    paths: int
    steps: int
    cycles: int
    step_cost: float = 0.0

    @property
    def basis(self) -> str:
        """What the cost rests on, in words."""
        return f"{self.cycles:,} cycles" if self.cycles else f"{self.paths:,} long paths after a warm-up"

    def __str__(self) -> str:
        return f"{self.cost} ({self.basis})"


def simulate(
    model: Model, strategy: Strategy, guess: Guess, *, paths: int = PATHS, seed: int = 0, density: int = 1
) -> Simulation:
    """Run a model in continuous time under a policy.

    Parameters
    ----------
    model, strategy
        The model, and the policy as plain functions.
    guess
        The model's scale of time and, if they are known, values whose martingale is a control variate.
    paths, seed
        How many independent paths to run, and from which random numbers.
    density
        Multiplies the points at which each step is read. Where a formula jumps, that narrows the interval
        faster than more paths do.

    Returns
    -------
    Simulation
        Its cost is per unit time, or the total from the starting state, as the model asks.

    Raises
    ------
    InputError
        If a path meets a mistake in the model, or the policy takes a choice that is not allowed.

    Examples
    --------
    >>> model = Model({"age": "clock"}, {"failure": {"rate": "2 * age", "cost": 1}},
    ...               {"replace": {"cost": 4, "set": {"age": 0}}})
    >>> at_two = Strategy(lambda state, within: (2 - state["age"], np.zeros(len(within), int)), None)
    >>> simulate(model, at_two, Guess(time=1)).cost.covers(4)
    True
    """
    if not isinstance(paths, numbers.Integral) or not LEAST_PATHS <= paths <= MOST_PATHS:
        raise InputError(
            f"paths must be a whole number from {LEAST_PATHS} to {MOST_PATHS:,}, not {shown(paths)}"
        )
    rng = np.random.default_rng(seed)
    outlook = Outlook(model, guess, rng, density)
    record = Paths(outlook, strategy, rng).run(paths)
    excess, rate = _excess(record, model), model.discount_rate
    start = float(outlook.value({name: np.array([value]) for name, value in model.start.items()})[0])
    scale = 1 / rate if model.criterion == "discounted" else 1.0
    cost = (guess.gain if model.criterion == "average" else start) + scale * excess.value
    estimate = Estimate(cost, scale * excess.error + ACCURACY * abs(cost), excess.doubt)
    steps, cycles = int(np.count_nonzero(record.discount)), int(record.ends.sum()) * record.whole
    step_cost = float(np.abs(record.cost[np.isfinite(record.cost)]).sum()) / steps
    return Simulation(estimate, paths, steps, cycles, step_cost)


def _excess(record: Record, model: Model) -> Estimate:
    """The residual for each cycle up to a horizon, and else for each unit of discounted time."""
    steps, rate = slice(None if record.whole else record.shared), model.discount_rate
    residual = (record.discount * record.residual)[steps].sum(axis=0)
    time = (record.discount * discounted(record.length, rate))[steps].sum(axis=0)
    if not record.length[record.shared // 2 : record.shared].sum(axis=0).all():
        return Estimate(math.nan, math.inf, "the policy goes on acting while no time passes")
    if record.whole:
        return _ratio(residual, record.ends.sum(axis=0) if model.horizon else time)
    if model.horizon:
        return Estimate(
            math.nan, math.inf, f"paths take over {len(record.ends):,} steps to reach the horizon"
        )
    late = _settled(record, model)
    if not rate:
        return late
    # The rest of each path is taken to go on as its later part did.
    last = record.shared - 1
    rest = record.discount[last] * np.exp(-rate * record.length[last]) * (1 - record.ends[last]) / rate
    early, share = _ratio(residual, time), rest.sum() / (rest.sum() + time.sum())
    return Estimate(
        (1 - share) * early.value + share * late.value,
        (1 - share) * early.error + share * late.error,
        early.doubt or (late.doubt if share > _NEGLIGIBLE else None),
    )


def _settled(record: Record, model: Model) -> Estimate:
    """The residual per unit time after a warm-up, with a doubt if the costs are still on the move."""
    length = record.length[: record.shared]
    middles = np.cumsum(length, axis=0) - length / 2
    end, ones = float(length.sum(axis=0).min()), np.ones(length.shape[1])

    def mean(table: Array, first: float, last: float) -> Array:
        # A window with soft edges takes in no more of one season than of another.
        window = np.sin(np.pi * np.clip((middles / end - first) / (last - first), 0, 1)) ** 2
        undone = np.exp(model.discount_rate * length / 2)
        return (window * undone * table[: record.shared]).sum(axis=0) / (end * (last - first) / 2)

    half = (1 + _WARM_UP) / 2
    excess = _ratio(mean(record.residual, _WARM_UP, 1), ones)
    cost_trend, trend = (
        _ratio(mean(table, half, 1) - mean(table, _WARM_UP, half), ones)
        for table in (record.cost, record.residual)
    )
    size = mean(np.abs(record.cost), _WARM_UP, 1).mean()
    if abs(cost_trend.value) > cost_trend.margin() + _UNSETTLED * size:
        doubt = f"the costs have not settled in a time of {model.units.span(end, 3)}"
        return Estimate(excess.value, excess.error, doubt)
    return Estimate(excess.value, excess.error + max(0.0, abs(trend.value) - trend.margin()), excess.doubt)


def _ratio(top: Array, bottom: Array) -> Estimate:
    """The ratio of two sums over independent paths, with the delta method's error."""
    value = float(top.sum() / bottom.sum())
    if not math.isfinite(value):
        return Estimate(math.nan, math.inf, "some paths have no finite cost")
    deviations = np.abs(top - value * bottom) / bottom.sum()
    largest = float(deviations.max())
    squares = (deviations / largest) ** 2 if largest else deviations
    few = squares.sum() ** 2 < _ENOUGH * (squares**2).sum()
    return Estimate(value, largest * math.sqrt(squares.sum()) * (2 if few else 1))

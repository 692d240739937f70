"""Following a plan with random states and observations. It reads only the model's own matrices."""

from numbers import Integral
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mendp.mdp.errors import ModelError

from .model import POMDP

LONG_RUN = 2_000  # Steps of a run for the long-run cost.
WARM_UP = 5  # One step in so many, at the start of such a run, is not counted.
FORGOTTEN = 1e-7  # A discount below which the rest of a run is far smaller than any standard error.


class Estimate(NamedTuple):
    """The mean of some runs, and its standard error."""

    mean: float
    standard_error: float


class _Sampler:
    """Draws a column from each of some rows of a sparse matrix, in proportion to its entries."""

    def __init__(self, matrix: sparse.csr_array, generator: np.random.Generator) -> None:
        self.generator, self.first, self.sums = generator, matrix.indptr, matrix.sum(axis=1)
        self.columns = np.append(matrix.indices, 0)  # An empty row, whose discount is 0, may draw anything.
        self.cumulative = np.append(0.0, np.cumsum(matrix.data / np.repeat(self.sums, np.diff(self.first))))

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        low, high = self.first[rows], self.first[rows + 1]
        drawn = np.searchsorted(
            self.cumulative, self.cumulative[low] + self.generator.random(len(rows)), "right"
        )
        return self.columns[np.minimum(drawn, high) - 1]


def simulate(
    model: POMDP, actions: np.ndarray, successors: np.ndarray, runs: int, steps: int | None, seed: int | None
) -> Estimate:
    """The cost of a plan, as `Plan.simulate` describes it."""
    if not isinstance(runs, Integral) or runs < 2:
        raise ModelError(f"runs must be a whole number, 2 or more, not {runs!r}")
    if steps is not None and (not isinstance(steps, Integral) or steps < 1):
        raise ModelError(f"steps must be a positive whole number or None, not {steps!r}")
    generator, factor = np.random.default_rng(seed), model.discount_factor
    discounted = factor is not None or model.discount_rate > 0
    length = steps or (np.inf if discounted else LONG_RUN)
    move = _Sampler(sparse.vstack(model.transition, format="csr"), generator)
    observe = _Sampler(sparse.vstack(model.observation, format="csr"), generator)

    state, node = generator.choice(model.n_states, runs, p=model.start), np.zeros(runs, int)
    cost, time, discount, step = np.zeros(runs), np.zeros(runs), np.ones(runs), 0
    while step < length and discount.max() > FORGOTTEN:
        action = actions[node]
        row, duration = action * model.n_states + state, model.duration[state, action]
        if discounted or step >= length // WARM_UP:
            cost += discount * np.where(discount > 0, model.cost[state, action], 0.0)
            time += duration
        discount *= move.sums[row] if factor is None else factor**duration
        state, step = move(row), step + 1
        node = successors[node, observe(action * model.n_states + state)]
    if not discounted:
        if not time.all():
            raise ModelError("no time passed in one of the runs; ask for more steps")
        cost /= time
    return Estimate(float(cost.mean()), float(cost.std(ddof=1) / np.sqrt(runs)))

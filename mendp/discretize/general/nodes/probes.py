"""A few states at which to try a model's formulas before anything is solved."""

import math
from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Draw, Model

from .points import count_of

MAX_MODES = 48
"""At most so many combinations of the counts are tried."""
# Continuous variables are tried at about these shares of their scales. None is round, so that no two tie.
_SHARES = (0.113, 0.379, 0.641, 0.937)
# Draws are tried at these scores.
_SCORES = (-1.16, -0.36, 0.42, 1.31)
# The values have a kink where a jump enters the range of a draw. Two more probes at each end of that range
# agree on the place if the draw is bounded there.
_FAR_SHARES, _FAR_SCORES = (0.197, 0.463, 0.557, 0.829), (-8.0, -7.7, 7.7, 8.0)


def at_the_start(model: Model, /, **changes: float) -> dict[str, Array]:
    """The starting state with each combination of the counts, and each draw at its median."""
    modes = _modes(model)
    return _with_draws(
        model, modes | {name: np.full_like(modes[name], x) for name, x in changes.items()}, 0.0
    )


def elsewhere(model: Model, scales: Mapping[str, float]) -> list[dict[str, Array]]:
    """The combinations of the counts, at each of a few different values of all that is continuous."""
    probes, modes = [], _modes(model)
    far = zip(_FAR_SHARES, _FAR_SCORES, strict=True) if any(not x.chance for x in _draws(model)) else ()
    for share, score in chain(zip(_SHARES, _SCORES, strict=True), far):
        powers = np.linspace(1, 2, len(scales))
        moved = zip(scales, share**powers * list(scales.values()), strict=True)
        probes.append(_with_draws(model, modes | {n: np.full_like(modes[n], x) for n, x in moved}, score))
    return probes


def _modes(model: Model) -> dict[str, Array]:
    """The starting state with every combination of the counts, or with a sample of them."""
    sizes = {name: int(each.max) + 1 for name, each in model.variables.items() if each.kind == "count"}
    if (n := math.prod(sizes.values())) <= MAX_MODES:
        columns = list(np.indices(tuple(sizes.values())).reshape(len(sizes), n))
    else:
        n, random = MAX_MODES, np.random.default_rng(0)
        columns = [
            np.append(model.start[name], random.integers(size, size=n - 1)) for name, size in sizes.items()
        ]
    counts = {name: column.astype(float) for name, column in zip(sizes, columns, strict=True)}
    return {name: np.full(n, start) for name, start in model.start.items()} | counts


def _draws(model: Model) -> Iterator[Draw]:
    return chain(*(event.draws for event in model.events.values()), *(c.draws for c in model.choices()))


def _with_draws(model: Model, values: dict[str, Array], score: float) -> dict[str, Array]:
    n = count_of(values)
    for draw in _draws(model):
        values[draw.name] = np.nan_to_num(draw.at(np.full(n, score), values, False))
    return values

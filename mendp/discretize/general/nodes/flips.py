"""Find where a label changes along each of many lines."""

from collections.abc import Callable

import numpy as np

from mendp.models.formulas.pieces import Array

Label = Callable[[Array, Array], Array]
"""Takes the number of each point's line and its position on it."""

# Between two neighbouring samples, at most so many changes are found.
_MAX_ROUNDS = 24


def flips(label: Label, n_lines: int, samples: Array, halvings: int) -> tuple[Array, Array, Array]:
    """Each change between the `samples`: its line, and positions just before and just after it."""
    line, position = np.repeat(np.arange(n_lines), len(samples)), np.tile(samples, n_lines)
    seen = label(line, position).reshape(n_lines, -1)
    line, cell = np.nonzero(seen[:, 1:] != seen[:, :-1])
    low, end, first, last = samples[cell], samples[cell + 1], seen[line, cell], seen[line, cell + 1]
    found = [(line[:0], low[:0], low[:0])]
    while len(line) and len(found) <= _MAX_ROUNDS:
        high, beyond = end, last
        for _ in range(halvings):
            middle = (low + high) / 2
            there = label(line, middle)
            same = there == first
            low, high, beyond = (
                np.where(same, middle, low),
                np.where(same, high, middle),
                np.where(same, beyond, there),
            )
        found.append((line, low, high))
        more = beyond != last
        line, low, end, first, last = line[more], high[more], end[more], beyond[more], last[more]
    line, low, high = map(np.concatenate, zip(*found, strict=True))
    return line, low, high

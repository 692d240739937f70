"""Find where a label changes along each of many lines."""

import math
from collections.abc import Callable

import numpy as np

from mendp.models.formulas.pieces import Array

Label = Callable[[Array, Array], Array]
"""Takes the number of each point's line and its position on it."""

# Between two neighbouring samples, at most so many changes are found.
_MAX_CHANGES = 24
# Labelling so many points takes little longer than labelling one. So a few lines are cut into many parts.
_CHEAP = 256


def changes_in(label: Label, n_lines: int, samples: Array, halvings: int) -> tuple[Array, Array, Array]:
    """Each change between the `samples`: its line, and positions just before and just after it."""
    line, position = np.repeat(np.arange(n_lines), len(samples)), np.tile(samples, n_lines)
    seen = label(line, position).reshape(n_lines, -1)
    line, cell = np.nonzero(seen[:, 1:] != seen[:, :-1])
    low, end, first, last = samples[cell], samples[cell + 1], seen[line, cell], seen[line, cell + 1]
    found = [(line[:0], low[:0], low[:0])]
    while len(line) and len(found) <= _MAX_CHANGES:
        low, high, beyond = bisected(label, line, (low, end), (first, last), halvings)
        found.append((line, low, high))
        more = beyond != last
        line, low, end, first, last = line[more], high[more], end[more], beyond[more], last[more]
    line, low, high = map(np.concatenate, zip(*found, strict=True))
    return line, low, high


def bisected(
    label: Label, line: Array, ends: tuple[Array, Array], labels: tuple[Array, Array], halvings: int
) -> tuple[Array, Array, Array]:
    """Narrow an interval on each line, whose `ends` have different `labels`, by so many halvings.

    Returns the new ends, of which the lower has its label still, and the label at the upper.
    """
    (low, high), (first, beyond), each = ends, labels, np.arange(len(line))
    while halvings > 0 and len(line):
        at_once = min(halvings, max(1, int(math.log2(_CHEAP / len(line)))))
        parts, halvings = 2**at_once, halvings - at_once
        inner = low + (high - low) * (np.arange(1, parts)[:, None] / parts)
        there = label(np.tile(line, parts - 1), inner.ravel()).reshape(inner.shape)
        differs = np.vstack([there != first, np.ones(len(line), bool)])
        part, positions = differs.argmax(axis=0), np.vstack([low, inner, high])
        low, high = positions[part, each], positions[part + 1, each]
        beyond = np.vstack([there, beyond])[part, each]
    return low, high, beyond

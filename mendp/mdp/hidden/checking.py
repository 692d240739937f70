"""Turning what a user hands over for a model with hidden states into checked arrays."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from mendp.mdp.arrays import SINGLE_SUM_TOLERANCE, SUM_TOLERANCE
from mendp.mdp.errors import ModelError


def sum_tolerance(given: Any) -> float:
    """How far a sum of these chances may be off, which is further if they are in single precision."""
    parts = given if isinstance(given, list | tuple) else [given]
    single = any(getattr(part, "dtype", None) == np.float32 for part in parts)
    return SINGLE_SUM_TOLERANCE if single else SUM_TOLERANCE


def as_array(name: str, given: Any) -> np.ndarray:
    """A new array of floats."""
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "fiubO":
            raise TypeError
        return array.astype(np.float64, order="C")
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be an array of real numbers, with rows of equal length") from None


def as_belief(name: str, given: Any, n_states: int) -> np.ndarray:
    """A chance for each state."""
    belief = as_array(name, given)
    if belief.shape != (n_states,):
        raise ModelError(f"{name} must have a chance for each of {n_states} states, not shape {belief.shape}")
    if not (belief.min() >= 0 and abs(belief.sum() - 1) <= sum_tolerance(given)):
        raise ModelError(f"{name} must hold chances from 0 to 1 that sum to 1")
    return belief / belief.sum()


def as_labels(name: str, given: Any, count: int) -> Sequence[Hashable]:
    """`count` different labels, which are numbers if none is given."""
    try:
        labels = given if isinstance(given, range) else () if given is None else tuple(given)
        different = len(labels if isinstance(labels, range) else set(labels))
    except TypeError:
        raise ModelError(f"{name} must be a list of labels, such as numbers, text or tuples") from None
    if labels and not len(labels) == different == count:
        raise ModelError(f"{name} must hold {count} different labels, not {different} among {len(labels)}")
    return labels or range(count)


def number_of(name: str, label: Hashable, labels: Sequence[Hashable]) -> int:
    """The place of a label."""
    try:
        return labels.index(label)
    except ValueError:
        raise ModelError(f"the model has no {name} {label!r}") from None


def stacked(
    name: str, given: Any, n_actions: int, n_rows: int, n_columns: int | None = None
) -> sparse.csr_array:
    """The matrices of all actions, each below the one before. One matrix alone stands for them all."""
    repeats = 1
    if isinstance(given, list | tuple) and any(map(sparse.issparse, given)):
        parts = list(given)
    elif sparse.issparse(given) or (given := as_array(name, given)).ndim != 3:
        parts, repeats = [given], n_actions
    else:
        parts = list(given)
    if len(parts) * repeats != n_actions:
        raise ModelError(f"{name} has {len(parts)} matrices, but cost has columns for {n_actions} actions")
    matrices = []
    for part in parts:
        matrix = part if sparse.issparse(part) else as_array(name, part)
        n_columns = n_columns or (matrix.shape[-1] if matrix.ndim else 1)
        if matrix.shape != (n_rows, n_columns) or matrix.dtype.kind == "c":
            raise ModelError(
                f"{name} must have a real matrix of shape {(n_rows, n_columns)} for each action, "
                f"not {matrix.shape}, since cost has rows for {n_rows} states"
            )
        matrices.append(sparse.csr_array(matrix, dtype=np.float64))
    return sparse.vstack(matrices * repeats, format="csr")


def scaled_rows(
    name: Callable[[int], str], matrix: sparse.csr_array, total: Any, used: np.ndarray, tolerance: float
) -> sparse.csr_array:
    """The matrix with each used row checked and scaled to sum to its `total`, and the other rows empty.

    A message says the `name` of the row at fault.
    """
    entries, total = matrix.tocoo(), np.broadcast_to(total, used.shape)
    kept = used[entries.row] & (entries.data != 0)
    row, column, chance = entries.row[kept], entries.col[kept], entries.data[kept]
    for entry in np.flatnonzero(~(chance > 0))[:1]:
        raise ModelError(f"{name(row[entry])}: a chance is {chance[entry]}; each must be from 0 to 1")
    sums = np.bincount(row, chance, len(used))
    for wrong in np.flatnonzero(used & ~(np.abs(sums - total) <= tolerance))[:1]:
        wanted = "1" if total[wrong] == 1 else f"1 - discount_rate * duration = {total[wrong]:.12g}"
        raise ModelError(f"{name(wrong)}: the chances sum to {sums[wrong]:.12g}, not {wanted}")
    chance = np.where(total[row] > 0, chance / sums[row] * total[row], chance)
    return sparse.csr_array((chance, (row, column)), shape=matrix.shape)


def unstacked(matrix: sparse.csr_array, n_rows: int) -> tuple[sparse.csr_array, ...]:
    """The matrix of each action, from the one that `stacked` gives."""
    return tuple(matrix[first : first + n_rows] for first in range(0, matrix.shape[0], n_rows))

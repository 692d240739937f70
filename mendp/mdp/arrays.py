"""Turning what a user hands over into checked arrays."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .compiled.kernels import kernel, reordering_kernel
from .errors import ModelError
from .system import INDEX, System

MAX_ENTRIES = 2**31 - 1  # Indices take four bytes.
EXACT_INTEGERS = np.float64(2**53)  # A larger double is a whole number whatever was meant.
SUM_TOLERANCE = 1e-8  # Lets through sums of rounded terms, and stops a probability typed too short.
SINGLE_SUM_TOLERANCE = 1e-5  # The same for probabilities in single precision.
LONG_ROW = 24  # From this length, a check with no branches pays, as it runs on vector instructions.

SOUND, BAD_COST, BAD_DURATION, BAD_POINTERS, BAD_TARGET, BAD_PROBABILITY, BAD_SUM = range(7)


def numbers(name: str, given: Any, length: int | None = None, copy: bool = True) -> np.ndarray:
    """A flat array of floats that a kernel accepts."""
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "fiubO":
            raise TypeError
        array = array.astype(np.float64, order="C", copy=copy or not array.flags.writeable)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} must be an array of real numbers") from None
    if array.ndim != 1 or (length is not None and len(array) != length):
        wanted = "be flat" if length is None else f"have shape ({length},)"
        raise ModelError(f"{name} must {wanted}, but has shape {array.shape}")
    return array


def whole_numbers(name: str, given: Any) -> np.ndarray:
    """A flat array of integers."""
    try:
        array = np.asarray(given)
    except ValueError:
        raise ModelError(f"{name} must be a flat array of whole numbers") from None
    if array.dtype.kind == "f" and np.all((np.abs(array) < EXACT_INTEGERS) & (array == np.floor(array))):
        array = array.astype(np.int64)
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise ModelError(f"{name} must be a flat array of whole numbers")
    return array


def labels(name: str, given: Any, count: int) -> Sequence[Hashable] | None:
    """Labels that are looked up by their position, which a pandas column's are not."""
    if given is None:
        return None
    if isinstance(given, set | frozenset) or not hasattr(given, "__len__"):
        raise ModelError(f"{name} must be a list of labels, not a {type(given).__name__}")
    if len(given) != count:
        raise ModelError(f"{name} must hold {count} labels, not {len(given)}")
    return given if hasattr(given, "__getitem__") and not hasattr(given, "iloc") else list(given)


def as_index(name: str, given: Any) -> np.ndarray:
    """Indices in four bytes. One that is negative or too large comes out above `MAX_ENTRIES`."""
    array = whole_numbers(name, given)
    if array.itemsize == 4 and array.flags.carray and array.dtype.isnative:
        return array.view(INDEX)
    wide = array.astype(np.int64, copy=False).view(np.uint64)
    return np.minimum(wide, MAX_ENTRIES + 1, out=np.empty(len(array), INDEX), casting="unsafe")


def compressed(transition: Any, n_rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, int | None, float]:
    """The CSR arrays of `transition`, its number of columns if it says, and how far a sum may be off."""
    n_columns = None
    if _is_raw(transition):
        data, indices, indptr = transition
    elif hasattr(transition, "tocsr"):
        _check_shape(transition.shape, n_rows)
        matrix = transition.tocsr()
        data, indices, indptr, n_columns = matrix.data, matrix.indices, matrix.indptr, matrix.shape[1]
    else:
        try:
            dense = np.asarray(transition)
        except ValueError:
            raise ModelError("the rows of transition must all have the same length") from None
        _check_shape(dense.shape, n_rows)
        if dense.dtype.kind not in "fiubO":
            raise ModelError("transition must be an array of real numbers")
        rows, indices = np.nonzero(dense != 0)
        data, n_columns = dense[rows, indices], dense.shape[1]
        indptr = np.searchsorted(rows, np.arange(n_rows + 1))
    tolerance = SINGLE_SUM_TOLERANCE if getattr(data, "dtype", None) == np.float32 else SUM_TOLERANCE
    data = numbers("transition", data, copy=False)
    if max(len(data), n_rows) > MAX_ENTRIES:
        raise ModelError(f"a model may have at most {MAX_ENTRIES:,} rows and as many probabilities")
    indices, indptr = as_index("transition's indices", indices), as_index("transition's indptr", indptr)
    if len(indptr) != n_rows + 1 or len(indices) != len(data) or indptr[0] != 0 or indptr[-1] != len(data):
        raise ModelError(f"transition's (data, indices, indptr) are not the CSR arrays of {n_rows} rows")
    return data, indices, indptr, n_columns, tolerance


def _is_raw(transition: Any) -> bool:
    """Tell (data, indices, indptr) from three dense rows: only `indptr` starts at 0 and ends at the count."""
    if not isinstance(transition, tuple) or len(transition) != 3:
        return False
    try:
        data, indices, indptr = transition
        return not len(data) == len(indices) == len(indptr) or indptr[-1] == len(data) > 1
    except (TypeError, LookupError):
        return False


def _check_shape(shape: tuple[int, ...], n_rows: int) -> None:
    if len(shape) != 2 or shape[0] != n_rows:
        raise ModelError(
            f"transition must have a row for each of the {n_rows} state-action pairs and a column for each "
            f"state, but has shape {shape}"
        )


@kernel
def find_first_rows(state: np.ndarray, first: np.ndarray) -> bool:
    """Fill in where each state's rows start. False unless the states come in order with none left out."""
    seen = 0
    for row in range(len(state)):
        if state[row] == seen and seen < len(first) - 1:
            first[seen] = row
            seen += 1
        elif state[row] != seen - 1:
            return False
    first[seen] = len(state)
    return seen == len(first) - 1


def find_fault(system: System, tolerance: float, start: int, stop: int) -> tuple[int, int]:
    """The first fault and its row."""
    if len(system.data) >= LONG_ROW * len(system.cost):
        start = _first_suspect(system, tolerance, start, stop)
    return _first_fault(system, tolerance, start, stop)


@reordering_kernel
def _first_suspect(system: System, tolerance: float, start: int, stop: int) -> int:
    first, cost, time, indptr, indices, data, _, rate = system
    for row in range(start, stop):
        if not (abs(cost[row]) < np.inf and time[row] >= 0 and indptr[row] <= indptr[row + 1] <= len(data)):
            return row
        total, highest, negative = rate * time[row], INDEX(0), False
        for entry in range(indptr[row], indptr[row + 1]):
            total, highest = total + data[entry], max(highest, indices[entry])
            negative |= data[entry] < 0
        if highest >= len(first) - 1 or negative or not abs(total - 1) <= tolerance:
            return row
    return stop


@kernel
def _first_fault(system: System, tolerance: float, start: int, stop: int) -> tuple[int, int]:
    first, cost, time, indptr, indices, data, _, rate = system
    n_states = len(first) - 1
    for row in range(start, stop):
        if not abs(cost[row]) < np.inf:
            return BAD_COST, row
        if not 0 <= time[row] < np.inf:
            return BAD_DURATION, row
        if not indptr[row] <= indptr[row + 1] <= len(data):
            return BAD_POINTERS, row
        total = rate * time[row]
        for entry in range(indptr[row], indptr[row + 1]):
            if indices[entry] >= n_states:
                return BAD_TARGET, row
            if not data[entry] >= 0:
                return BAD_PROBABILITY, row
            total += data[entry]
        if not abs(total - 1) <= tolerance:
            return BAD_SUM, row
    return SOUND, 0

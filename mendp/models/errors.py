"""The errors for bad input, and the checks that most fields share."""

import difflib
import math
import numbers
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

# Far beyond any unit of time or money, and small enough that products of a few inputs stay finite.
LARGEST = 1e100
SMALLEST = 1e-100


class InputError(ValueError):
    """Something that the user stated cannot be solved. The message names it, and says what to do.

    Examples
    --------
    >>> mendp.Unit("age", replace=-1)
    Traceback (most recent call last):
    mendp.models.errors.InputError: replace must be 0 or more, not -1
    """


class InfiniteCostError(InputError):
    """No policy that is allowed has a finite cost."""


class InfeasibleError(InputError):
    """No policy that is allowed meets a limit that the user set."""


@contextmanager
def inside(place: str) -> Iterator[None]:
    """Put `place` before the message of any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}") from None


def number(name: str, value: Any, *, positive: bool = False, signed: bool = False) -> float:
    """Return `value` as a finite float, at least 0 unless `signed`, and above 0 if `positive`."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool) or not issubclass(type(value), numbers.Real):
        hint = ". Write it without quotes" if isinstance(value, str) else ""
        raise InputError(f"{name} must be a number, not {shown(value)}{hint}")
    if value != value or abs(value) == math.inf:
        raise InputError(f"{name} must be a finite number, not {value}")
    if abs(value) > LARGEST or 0 < abs(value) < SMALLEST:
        raise InputError(f"{name} must lie between {SMALLEST:g} and {LARGEST:g} in size: change its unit")
    result = float(value)
    if positive and result <= 0:
        raise InputError(f"{name} must be above 0, not {result:g}")
    if not signed and result < 0:
        raise InputError(f"{name} must be 0 or more, not {result:g}")
    return result


def choice(name: str, value: object, known: Iterable[str]) -> str:
    """Return the member of `known` that `value` spells, whatever its case, spaces and hyphens."""
    options = {_letters(option): option for option in known}
    if isinstance(value, str) and _letters(value) in options:
        return options[_letters(value)]
    hint = suggestion(str(value), options.values())
    raise InputError(f"{name} cannot be {shown(value)}. {hint}")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    known = list(known)
    near = difflib.get_close_matches(word[:100].lower(), known, n=1)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(known)}."


def shown(value: object) -> str:
    """A user's value, quoted and short enough for a message."""
    text = repr(value)
    return text if len(text) <= 70 else text[:67] + "..."


def _letters(text: str) -> str:
    return "".join(letter for letter in text.lower() if letter not in " -_")

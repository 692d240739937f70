"""The values that a sweep gives a parameter, as they are written on a command line."""

import math

import numpy as np

from mendp.display import significant
from mendp.models import InputError
from mendp.models.errors import shown

MAX_POINTS = 100_000

Value = float | str


def read_variation(text: str) -> tuple[str, list[Value]]:
    """Read NAME=FIRST:LAST:COUNT, with ":log" for equal ratios, or NAME=A,B,C.

    >>> read_variation("repair=4:5:3"), read_variation("operate=0, min(1, age)")
    (('repair', [4.0, 4.5, 5.0]), ('operate', [0.0, 'min(1, age)']))
    """
    name, _, values = (part.strip() for part in text.partition("="))
    try:
        if name and values:
            return name, _spaced(values) if ":" in values else _listed(values)
        raise InputError("a name and values are needed")
    except InputError as error:
        raise InputError(
            f"--vary {shown(text)}: {error}. Write NAME=FIRST:LAST:COUNT, as in repair=4:10:25, or a list,"
            " as in shape=1.5,2,3"
        ) from None


def _spaced(text: str) -> list[Value]:
    parts = [part.strip().lower() for part in text.split(":")]
    logarithmic = parts[-1] == "log"
    try:
        first, last, count = map(float, parts[:-1] if logarithmic else parts)
    except ValueError:
        raise InputError("a range needs three numbers") from None
    if not (count.is_integer() and 2 <= count <= MAX_POINTS):
        raise InputError(f"COUNT is the number of values, a whole number from 2 to {MAX_POINTS:,}")
    if not math.isfinite(last - first) or first == last or (logarithmic and min(first, last) <= 0):
        raise InputError("its ends must be different finite numbers" + logarithmic * " above 0")
    values = (np.geomspace if logarithmic else np.linspace)(first, last, int(count))
    return [first, *(float(f"{value:.14g}") for value in values[1:-1]), last]  # 0.3, not 0.30000000000000004


def _listed(text: str) -> list[Value]:
    """The items between those commas that lie in no bracket."""
    words, start, depth = [], 0, 0
    for place, letter in enumerate(text + ","):
        depth += (letter == "(") - (letter == ")")
        if letter == "," and depth <= 0:
            words.append(text[start:place].strip())
            start = place + 1
    if depth > 0 or not any(words):
        raise InputError("a bracket is left open" if depth > 0 else "no value is given")
    return [_value(word) for word in words if word]


def _value(word: str) -> Value:
    try:
        return float(word)
    except ValueError:
        return word


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits from `low` to `high`, as near their middle as that allows."""
    middle = low / 2 + high / 2
    rounded = [0.0, *(significant(middle, digits) for digits in range(1, 17))]
    return next((value for value in rounded if low <= value <= high), middle)

"""A unit's policy in words, with each age rounded to what is known of it."""

import math
from collections.abc import Mapping, Sequence

from mendp.display import is_round, supported_digits
from mendp.models import Policy, Units
from mendp.report.html.account import DIGITS

Ranges = Mapping[str, tuple[float, float]]
"""The ends of a range for each of a policy's ages, by its name."""

# The digits with which `mendp solve` gives an age.
_ALL_DIGITS = 7


def policy_in_words(
    policy: Policy, units: Units, near_best: Ranges, intervals: Ranges, modes: Sequence[str] = ()
) -> str:
    """An age has the digits that its interval supports, and the interval follows it.

    With no interval, the `near_best` range sets the digits. Either way the rounded age lies in that range.
    """

    def say(age: float) -> str:
        if age == math.inf:
            return units.age(age)
        name = next((n for n in ("replace_at", "repair_until", "buy_at") if getattr(policy, n) == age), "")
        interval, near = intervals.get(name), near_best.get(name)
        digits = supported_digits(age, *ends) if (ends := interval or near) else DIGITS
        words = units.age(_rounded(age, digits, *near or (0, math.inf)))
        if not interval:
            return words
        low, high = (units.number(end, digits + (_power(end) > _power(age))) for end in interval)
        return words + f" ({low} to {high})" * (interval[0] < interval[1])

    if policy.form == "age" and not policy.buy_at:
        return f"replace at {say(policy.replace_at)}, or at a failure if that comes first"
    return policy.describe(modes, say)


def ages_in_words(units: Units, age: float, low: float, high: float) -> str:
    """The range around `age`, rounded inwards, so that what is said of it holds of the ages as printed."""
    step = 10 ** (_power(min(high - low, age)) - 1)
    first = math.ceil(low / step) * step
    if high == math.inf:
        return f"from {units.age(first)} on, or never,"
    start = units.number(first) if units.time else units.age(first)
    return f"from {start} to {units.span(math.floor(high / step) * step)}"


def _rounded(age: float, digits: int, low: float, high: float) -> float:
    """The nearest age between `low` and `high` that has so many `digits`, or else as few more as will do."""
    for more in range(digits, digits if is_round(age) else _ALL_DIGITS):
        step = 10 ** (_power(age) + 1 - more)
        both = math.floor(age / step) * step, math.ceil(age / step) * step
        if inside := [each for each in both if low < each < high]:
            return min(inside, key=lambda each: abs(each - age))
    return age


def _power(value: float) -> float:
    return math.log10(value) // 1 if 0 < value < math.inf else 0

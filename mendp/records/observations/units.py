"""Units of age: their names and multiples, and the factors from one to another."""

import re
from collections.abc import Sequence
from itertools import pairwise

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.labels import DAYS_IN
from mendp.records.tables import key

from .headers import unit_of
from .words import UNIT_OF, word_set

_PART = re.compile(r"([0-9]{1,9}) ?([^\W\d]{1,9})\.?(?:,| and)? ?")
_PARTS = re.compile(rf"(?P<before>[<>]?)(?:{_PART.pattern}){{1,4}}(?P<after>[+*]?)")
_MULTIPLES = {
    100.0: word_set("100 100s hundred hundreds"),
    1e3: word_set("1000 1000s 1_000 000 000s k thousand thousands 103 10_3 1e3"),
    1e6: word_set("1000000 million millions 106 10_6 1e6"),
}
# Beside any other word a number may be a condition, as in "Hours at 1000 rpm".
_BESIDE_A_MULTIPLE = re.compile(
    r"x|in|of|to|at|time|age|life|run|running|operating|service|distance|mileage|odometer|fail.*|install.*|removal"
)


def unit_named(unit: str | None) -> str | None:
    """The unit of age that a problem's `[units]` names, if we know it."""
    return UNIT_OF.get(key(unit or ""))


def plural(unit: str | None) -> str:
    return f"{unit}{'s' * (unit != 'km')}"


def conversion(own: str | None, unit: str | None, what: str) -> float:
    """The factor that takes an age in the unit `own` to the problem's `unit`, if both are known."""
    wanted = unit_named(unit)
    if own is None or wanted in (None, own):
        return 1.0
    if own not in DAYS_IN or wanted not in DAYS_IN:
        raise InputError(
            f"{what} is in {plural(own)}, but `time` under [units] is {shown(unit)}. Make them agree"
        )
    return DAYS_IN[own] / DAYS_IN[wanted]


def multiple(header: str, unit: str | None) -> float:
    """The factor from a header's multiple, as in "Hours (x1000)", to the problem's `unit`. Else it is 1.

    >>> multiple("Hours (x1000)", "hours"), multiple("Hours at 1000 rpm", "hours")
    (1000.0, 1.0)
    """
    words = key(header).split("_")
    rest = [word for word in words if word not in UNIT_OF and not _BESIDE_A_MULTIPLE.fullmatch(word)]
    sizes = [size for size, names in _MULTIPLES.items() if "_".join(rest).removeprefix("x") in names]
    if not sizes or not unit_named(unit) or re.search(r"10\W?-|\bat \d", header):
        return 1.0
    own = None if unit_of(header) else next((UNIT_OF[word] for word in words if word in UNIT_OF), None)
    return sizes[0] * conversion(own, unit, shown(header))


def as_single_units(cells: Sequence[str]) -> dict[str, str]:
    """Those of a column's ages that are in several units, each written again in the longest of its units.

    The letter m is months in a column that has it after years, and minutes in one that has it after hours.

    >>> as_single_units(["2y 6m+", "3m", "2 years"])
    {'2y 6m+': '2.500000000000 year+', '3m': '3.000000000000 month'}
    """
    found = {cell: match for cell in cells if (match := _PARTS.fullmatch(cell))}
    parts = {cell: [(int(size), key(word)) for size, word in _PART.findall(cell)] for cell in found}
    before_m = {UNIT_OF.get(a[1]) for each in parts.values() for a, b in pairwise(each) if b[1] == "m"}
    names = UNIT_OF | {"m": "month" if before_m == {"year"} else "minute" if before_m == {"hour"} else ""}
    written = {}
    for cell, each in parts.items():
        units = [names.get(word, "") for _, word in each]
        if not DAYS_IN.keys() >= set(units) or (len(each) == 1 and each[0][1] != "m"):
            continue
        if all(DAYS_IN[longer] > DAYS_IN[shorter] for longer, shorter in pairwise(units)):
            days = sum(size * DAYS_IN[unit] for (size, _), unit in zip(each, units, strict=True))
            age = f"{days / DAYS_IN[units[0]]:.12f} {units[0]}"  # so many decimals are no grouped thousands
            written[cell] = found[cell]["before"] + age + found[cell]["after"]
    return written

"""Shrink a problem to few parts and round numbers, for as long as it still shows what it showed."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from mendp.display import significant
from mendp.kind import Tables
from mendp.records.lives import LIFE_KEYS

from .ranges import Range

# The tries for one counterexample, each of which is a solve or two.
_MAX_TRIES = 250
_NUMBER = re.compile(r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")
_NEEDED = {"life", "modes", "costs", "replace", "length", *LIFE_KEYS}


def shrink(problem: Tables, shows: Callable[[Tables], bool]) -> Tables:
    """Take the first simpler problem that `shows` it, again and again."""
    tried: set[str] = set()
    while True:
        for simpler in _simpler(problem):
            if repr(simpler) in tried or simpler == problem:
                continue
            if len(tried) == _MAX_TRIES:
                return problem
            tried.add(repr(simpler))
            if shows(simpler):
                problem = simpler
                break
        else:
            return problem


def shrink_numbers(table: Tables, ranges: Mapping[str, Range], shows: Callable[[Tables], bool]) -> Tables:
    """Round the plain numbers of a flat table within their ranges. Its keys and formulas stay as they are."""
    plain = {
        key: value
        for key, value in table.items()
        if key in ranges and isinstance(value, int | float) and ranges[key].low < ranges[key].high
    }

    def shows_within(new: Tables) -> bool:
        within = new.keys() == plain.keys() and all(
            x == plain[key] or ranges[key].holds(x) for key, x in new.items()
        )
        return within and shows(table | new)

    return table | shrink(plain, shows_within)


def _simpler(problem: Tables) -> Iterator[Tables]:
    yield from _smaller(problem)
    for digits in (1, 2):
        yield _mapped(problem, partial(significant, digits=digits))
    values: list[float] = []

    def noted(value: float) -> float:
        values.append(value)
        return value

    _mapped(problem, noted)
    for old in sorted(dict.fromkeys(values), key=_roughness, reverse=True):
        for new in _rounder(old):  # equal numbers change together, as they may be meant to be equal
            yield _mapped(problem, partial(_swapped, old, new))


def _swapped(old: float, new: float, value: float) -> float:
    return new if value == old else value


def _smaller(table: Tables) -> Iterator[Tables]:
    """The table without one optional key, at any depth."""
    for key, value in table.items():
        if key not in _NEEDED:
            yield {other: item for other, item in table.items() if other != key}
        if isinstance(value, dict):
            yield from (table | {key: less} for less in _smaller(value))
        elif key == "modes":
            for place, mode in enumerate(value):
                options: list[list[Tables]] = [[]] * (len(value) > 1) + [[less] for less in _smaller(mode)]
                yield from (table | {key: [*value[:place], *new, *value[place + 1 :]]} for new in options)


def _mapped(part: Any, change: Callable[[float], float]) -> Any:
    """`part` with every number changed, those in formulas too."""
    if isinstance(part, dict):
        return {key: item if key == "name" else _mapped(item, change) for key, item in part.items()}
    if isinstance(part, list | tuple):
        return [_mapped(item, change) for item in part]
    if isinstance(part, str):
        return _NUMBER.sub(lambda found: _written(change(float(found[0]))), part)
    return change(float(part))


def _rounder(value: float) -> list[float]:
    """Numbers near `value` that are rounder, from the roundest on."""
    if value == 0:
        return []
    power = math.floor(math.log10(abs(value)))
    near = {math.copysign(1, value)} if abs(power) <= 1 else set()
    for step in (10.0 ** (power - digits) for digits in range(5)):
        near |= {significant(step * way(value / step), 6) for way in (math.floor, math.ceil)}
    better = [new for new in near if new and _roughness(new) < _roughness(value)]
    return sorted(better, key=lambda new: (_roughness(new), abs(new - value)))


def _roughness(value: float) -> tuple[int, bool]:
    """The number of significant digits. Among numbers with one digit, 1 is the roundest."""
    return len(f"{abs(value):.14e}".split("e")[0].replace(".", "").rstrip("0")), abs(value) != 1


def _written(value: float) -> str:
    return repr(value).removesuffix(".0")

"""The units of time and money in which a problem is stated, and figures that are said in them."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from mendp.display import figure

from .errors import InputError, shown, suggestion

DAYS_IN = {"second": 1 / 86400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1, "week": 7, "year": 365.25}
DAYS_IN["month"] = DAYS_IN["year"] / 12
_ABBREVIATED = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour"}
_ABBREVIATED |= {"d": "day", "wk": "week", "mo": "month", "y": "year", "yr": "year"}
# From a plural to its singular, by the first pattern that matches. A unit such as "1000 hours" stays plural.
_SINGULARS = {
    r"^(hundred|thousand|million|billion)s?(?: of)? ": r"\1 ",
    r"^(\d)": r"\1",
    r"(ch|sh|ss|x)es$": r"\1",
    r"(\w\w)ies$": r"\1y",
    r"(..[^s])s$": r"\1",
}
# The most letters in the name of a unit.
_LONGEST = 40
# A figure with a unit is written out, with no exponent, if its size lies between these.
_SMALLEST, _LARGEST = 1e-6, 1e15


@dataclass(frozen=True)
class Units:
    """What a problem's ages and costs are measured in. They label every output, and change no number.

    Parameters
    ----------
    time
        Such as "hours", "years", "km" or "cycles". A unit of the calendar also converts dates in records,
        with years of 365.25 days.
    money
        Such as "EUR". A currency's sign, such as "$", stands before the figure.

    Raises
    ------
    InputError
        If either is not a text of 1 to 40 letters.

    Examples
    --------
    >>> units = Units(time="years", money="EUR")
    >>> units.age(36.39447, 2), units.rate(1682.3, 3), Units().rate(1682.3, 3)
    ('36 years', '1,680 EUR a year', '1680 per unit time')
    """

    time: str | None = None
    money: str | None = None

    def __post_init__(self) -> None:
        for name, example in (("time", "years"), ("money", "EUR")):
            word = getattr(self, name)
            if word is not None and not (isinstance(word, str) and 0 < len(word.strip()) <= _LONGEST):
                raise InputError(f'units.{name} must be a short text, such as "{example}", not {shown(word)}')
            vars(self)[name] = word and word.strip()

    def __bool__(self) -> bool:
        return bool(self.time or self.money)

    @property
    def days(self) -> float | None:
        """The days in one unit of time, or None if that is no unit of the calendar."""
        return DAYS_IN.get(self._one.lower())

    def span(self, value: float, digits: int = 7) -> str:
        """A length of time."""
        if not self.time or value == math.inf:
            return figure(float(value), digits)
        number = self.number(value, digits)
        return f"{number} {self._one if number == '1' else f'{self._one}s' if self.days else self.time}"

    def age(self, value: float, digits: int = 7) -> str:
        """An age, to follow "at" or "until"."""
        return self.span(value, digits) if self.time else f"age {self.span(value, digits)}"

    def amount(self, value: float, digits: int = 7) -> str:
        """A sum of money."""
        if self.money and len(self.money) == 1 and unicodedata.category(self.money) == "Sc":
            size = re.sub(r"(\.\d)$", r"\g<1>0", self.number(abs(value), digits))  # $1.90, not $1.9
            return f"{'-' * bool(value < 0)}{self.money}{size}"
        return f"{self.number(value, digits)} {self.money or ''}".rstrip()

    def rate(self, value: float, digits: int = 7) -> str:
        """A cost per unit of time."""
        return f"{self.amount(value, digits)} {self.per_time}"

    def cost(self, value: float, criterion: str, digits: int = 7) -> str:
        """A cost under a criterion: a rate or a total. One cycle's is a score, which has no unit."""
        say = {"average": self.rate, "one-cycle": self.number}.get(criterion, self.amount)
        return say(value, digits)

    def axis(self, name: str) -> str:
        """The label of a column or an axis of times."""
        return f"{name} ({self.time})" if self.time else name

    def of_cost(self, *, per_time: bool) -> str:
        """The unit of a total or of a rate, such as "EUR a year". It is empty if no unit is named."""
        return f"{self.money or ''} {self.per_time * (per_time and bool(self))}".strip()

    def heading(self, name: str, rate: bool) -> str:
        """The label of a column or an axis of costs, which are each a `rate` or else a total."""
        unit = self.of_cost(per_time=rate)
        return f"{name} ({unit})" if self.money else f"{name} {unit}".rstrip()

    @property
    def per_time(self) -> str:
        """The words that make a figure a rate."""
        if not self.days:
            return f"per {self._one or 'unit time'}"
        return f"{'an' if self._one.lower() == 'hour' else 'a'} {self._one}"

    def number(self, value: float, digits: int = 7) -> str:
        """A figure, with its thousands set apart if it is to be read with a unit."""
        text = figure(float(value), digits)
        return f"{Decimal(text):,f}" if self and _SMALLEST <= abs(value) < _LARGEST else text

    @property
    def _one(self) -> str:
        """The unit of time in the singular."""
        word = self.time or ""
        for stem in (word.lower(), word.lower().removesuffix("s")):
            if (known := _ABBREVIATED.get(stem, stem)) in DAYS_IN:
                return known
        pattern = next((each for each in _SINGULARS if re.search(each, word)), None)
        return re.sub(pattern, _SINGULARS[pattern], word) if pattern else word


def units_in(tables: Mapping[str, Any]) -> Units:
    """The `[units]` of a problem file of any kind."""
    table = tables.get("units", {})
    if not isinstance(table, dict):
        raise InputError('units must be a table: write [units] on a line, and time = "years" below it')
    keys = {key.lower(): word for key, word in table.items()}
    if unknown := [key for key in keys if key not in ("time", "money")]:
        raise InputError(
            f"unknown key {shown(unknown[0])} in [units]. {suggestion(unknown[0], ['time', 'money'])}"
        )
    return Units(**keys)

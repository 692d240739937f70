"""Dates as people write them. A date is a number of days, as `datetime.date.toordinal` counts them.

dateutil and pandas take one reading of 01/02/2024 where we need all of them, and know English months only.
"""

import datetime
import re

from .table import key

ORDERS = ("day-first", "month-first", "year-first")
# English, German, French, Spanish, Italian, Portuguese, Dutch and Swedish, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_BEGINNINGS = [
    (name[:length], month)
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
]
_MONTH = {word: month for word, month in _BEGINNINGS if word != "jui"}
_IDLE = re.compile(
    r"st|nd|rd|th|er|de|del|of|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|[年月日년월일]"
)
_TIME = re.compile(
    r"[T ,:]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([AP])\.?M\.?)? ?(?:Z|UTC|GMT|([+-]\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_LONGEST = 50


def date_readings(text: str) -> dict[str, float]:
    """The day that `text` is under each order that can read it. A month alone is its first day.

    >>> sorted(date_readings("01/02/2024")), sorted(date_readings("13/02/2024")), date_readings("1.5")
    (['day-first', 'month-first'], ['day-first'], {})
    """
    if len(text) > _LONGEST:
        return {}
    part = 0.0
    if clock := _TIME.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4].upper() == "P") if clock[4] else int(clock[1])
        zone = int(clock[5] or 0) + int((clock[5] or "+")[0] + (clock[6] or "0")) / 60
        part = (hour - zone + int(clock[2]) / 60 + float((clock[3] or "0").replace(",", ".")) / 3600) / 24
        text = text[: clock.start()]
    days = {order: _day(*parts) for order, parts in _parts(text).items()}
    return {order: day + part for order, day in days.items() if day is not None}


def _parts(text: str) -> dict[str, tuple[str, int | str, int | str]]:
    """The year, month and day under each order."""
    if numeric := _NUMERIC.fullmatch(text):
        first, mark, second, third = numeric.groups()
        if len(first) == 4:
            return dict.fromkeys(ORDERS, (first, second, third))
        found = {"day-first": (third, second, first), "month-first": (third, first, second)}
        return found | ({"year-first": (first, second, third)} if mark == "-" and len(third) < 3 else {})
    words = re.findall(
        r"[0-9]+|[^\W\d_]+", key(text) if text.isascii() else key(re.sub("[년월일]", "日", text))
    )
    numbers = [word for word in words if word.isascii() and word.isdigit()]
    names = [word for word in words if word not in numbers and not _IDLE.fullmatch(word)]
    if len(names) == 1 and names[0] in _MONTH:
        if len(numbers) == 2:
            day, year = numbers[:: -1 if len(numbers[0]) == 4 else 1]
            return dict.fromkeys(ORDERS, (year, _MONTH[names[0]], day))
        if len(numbers) == 1 and len(numbers[0]) == 4:
            return dict.fromkeys(ORDERS, (numbers[0], _MONTH[names[0]], 1))
    elif not names and len(numbers) == 3 and "日" in words:
        return dict.fromkeys(ORDERS, (numbers[0], numbers[1], numbers[2]))
    elif re.fullmatch(r"(19|20)\d\d[-/]\d\d|\d\d?[-/](19|20)\d\d", text):
        month, year = sorted(numbers, key=len)
        return dict.fromkeys(ORDERS, (year, month, 1))
    return {}


def _day(year: str, month: int | str, day: int | str) -> int | None:
    """A year of two digits is the latest such year that is no later than next year."""
    if len(year) not in (2, 4):
        return None
    latest = datetime.date.today().year + 1 if len(year) == 2 else int(year)
    try:
        return datetime.date(latest - (latest - int(year)) % 100, int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        return None

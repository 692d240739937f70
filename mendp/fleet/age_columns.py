"""Which columns of a register may give an age, or show that its units are not new."""

import datetime
import re

from mendp.models.labels import DAYS_IN
from mendp.records.observations.clocks import looks_like_dates, looks_like_years
from mendp.records.observations.columns import Columns
from mendp.records.observations.headers import (
    DATE,
    NUMBER,
    YEAR,
    is_id,
    is_measure,
    name_of,
    role_of,
    unit_of,
    words_of,
)
from mendp.records.observations.units import unit_named
from mendp.records.observations.words import UNIT_OF, word_set
from mendp.records.tables import key
from mendp.records.tables.dates import date_readings

# A header of these words alone says how long a unit has served.
_SERVED = re.compile(
    r"(age|present|current|total|in|of|service|run|running|runtime|operating|operation|time|to|date|so|far|since|new"
    r"|install|installed|installation|old|used|tsn|alter|laufzeit|betriebsstunden|hours|hrs|h|days|weeks|months"
    r"|years|yrs|cycles|km|miles|mileage|_)+"
)
# A date or a length of time that is about something else than the present unit's age.
_OTHER = re.compile(
    r"next|due|warranty|inspect|repair|updated|modified|created|export|report|expir|planned|target|review|design"
    r"|expected|interval|lead|down|mtbf|mttr|per_|remaining|rated|^date$"
)
RENEWED = re.compile("replace|renew|(previous|prior|since|since_last)_change(_|$)")
AS_OF = re.compile("^as_(of|at)|survey|snapshot|stichtag|read(ing)?_(date|on)|date_read|date_of_reading")
OVERHAULED = re.compile("overhaul|rebuil|refurb|^[tc]s[oi]$")
# Numbers under one of these words may be an age.
_OF_USE = (
    DATE | YEAR | word_set("since vintage old service meter reading counter efh efc eoh starts shots strokes")
)
WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+)\.?")
_LEFT = re.compile(
    "(remaining|residual)_(useful_)?(life|hours|years)|(life|hours|years)_(left|remaining|used)|^rul$"
)
_CODES = NUMBER | word_set("code zip postcode centre center order part model value")
_PACKED_DATE = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_PERIOD = re.compile(r"(?i)(FY|CY|Q[1-4]|H[12])[ /-]?(19|20)?\d\d|(19|20)\d\d([ /-]?Q[1-4]|/\d\d|'?s)")


def is_like_an_age(columns: Columns, place: int) -> bool:
    """Whether a column's header, or its dates or years, suggest an age."""
    header, holds = columns.header(place), columns.holds(place)
    if holds == "nothing" or _OTHER.search(name_of(header)):
        return False
    if role_of(header) in ("time", "installed", "start", "entry") or unit_of(header):
        return any(letter.isdigit() for cell in columns.distinct(place) for letter in cell)
    if holds == "numbers" and words_of(header) & _OF_USE:
        return True
    return holds == "dates" or (holds == "numbers" and are_years(columns, place))


def are_years(columns: Columns, place: int) -> bool:
    """Whether a column under an unknown header holds recent years, and not sizes such as 2000."""
    cells = columns.distinct(place)
    past = looks_like_years(cells) and all(
        cell.isdigit() and int(cell) <= datetime.date.today().year for cell in cells
    )
    return past and any(int(cell) % 50 for cell in cells)


def is_installation(columns: Columns, place: int) -> bool:
    """Whether a column says when a unit began to serve."""
    header = columns.header(place)
    dated = columns.holds(place) == "dates" or words_of(header) & DATE or are_years(columns, place)
    began = role_of(header) in ("installed", "start") or name_of(header) in (
        "in_service",
        "in_service_since",
    )
    return bool(began and (dated or not unit_of(header)))


def is_use(columns: Columns, place: int, unit: str | None) -> bool:
    """Whether a column says how long a unit has served, in a unit that converts to the problem's."""
    header = columns.header(place)
    own, wanted = unit_of(header), unit_named(unit)
    if (
        not _SERVED.fullmatch(name_of(header))
        or role_of(header) == "installed"
        or columns.holds(place) != "numbers"
    ):
        return False
    if own == "year" and are_years(columns, place):
        return False
    return own is not None and (own == wanted or on_the_calendar(own, wanted))


def hints_at_an_age(columns: Columns, place: int) -> bool:
    """Whether, for want of any other, a column shows by its cells that the units have served for a while."""
    header, cells = columns.header(place), columns.distinct(place)
    if cells and _LEFT.search(name_of(header)):
        return True
    if not cells or _OTHER.search(name_of(header)) or is_id(header) or words_of(header) & _CODES:
        return False
    # Day numbers of a spreadsheet are seldom round, as ratings and prices are.
    days = len(cells) > 1 and looks_like_dates(cells) and all(len(cell) == 5 for cell in cells)
    if days and not is_measure(header) and not all(cell.endswith("0") for cell in cells):
        return True
    return 2 * sum(map(_is_a_time, cells)) > len(cells)


def _is_a_time(cell: str) -> bool:
    """Whether a cell is like 22 yrs, 19980314, FY98 or Mar-98."""
    if packed := _PACKED_DATE.fullmatch(cell):
        return bool(date_readings("-".join(packed.groups())))
    if found := WITH_UNIT.fullmatch(cell[:100]):  # 12D is a bay, but 22 y an age
        spaced = len(found[2]) > 1 or " " in cell
        if spaced and found[1][0].isdigit() and key(found[2]) in UNIT_OF:
            return True
    return bool(_PERIOD.fullmatch(cell) or (cell[0].isalpha() and date_readings(f"1 {cell}")))


def on_the_calendar(*units: str | None) -> bool:
    """Whether all are days or longer. Hours are usually running hours, which pass more slowly than years."""
    return all(DAYS_IN.get(unit or "", 0) >= 1 for unit in units)

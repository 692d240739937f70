"""What each column of a register gives: the id, a quantity, a parameter or a covariate."""

import datetime
import difflib
import re
from typing import Any

from mendp.io.unit.parameters import resolve
from mendp.io.unit.reading import ELSEWHERE, TABLES
from mendp.kind import Tables
from mendp.models import InputError
from mendp.models.errors import shown
from mendp.records.lives import RECORDS_KEYS
from mendp.records.observations.columns import Columns
from mendp.records.observations.counts import ATTRIBUTES, check_unmerged
from mendp.records.observations.headers import NUMBER, is_id, role_of, words_of
from mendp.records.observations.words import flag_of
from mendp.records.tables import Table, key, readings
from mendp.records.tables.dates import date_readings

from .ages import AGES

_IDS = ("id", "unit_id", "asset_id", "unit", "asset", "tag", "name")
# A column that has one of these words in its name, or nearly is one, was surely meant to count.
_TELLING = (
    *TABLES["costs"],
    *("age", "shape", "scale", "mu", "sigma", "hazard", "discount_rate", "warranty", "purchase_age"),
    *("risk_weight", "max_mean", "discount", "replacement", "operating", "cost", "price", "downtime"),
    *("durations", "modes"),
)
_NEARLY = 0.8
# Usual in a register of assets, and only by chance like a parameter.
_LABELS = ("model", "operator", "rating", "cost_center", "cost_centre")
# A formula, or a number with a unit or a currency.
_QUANTITY = re.compile(r"\bage\b|[*^]|^\W*\d[\d.,]*+\D*$", re.IGNORECASE)
_GONE = ("decommissioned", "retired", "retirement", "scrapped", "disposed", "disposal", "removed", "sold")
_IN_USE = ("active", "is_active", "in_service", "in_use", "in_operation", "operating", "operational")
# Databases put a day before this one where there is no date.
_NO_DATE = datetime.date(1901, 1, 1).toordinal()
COVARIATE = "covariates."


def covariates_of(problem: Tables) -> dict[str, Any]:
    """The covariates of a fitted life, with the values that the problem plans for."""
    given = problem.get("life", {}).get("covariates", {})
    return given if isinstance(given, dict) else {}


def find_columns(problem: Tables, account: Columns) -> dict[str, int]:
    """The place of "id", of "quantity", and of each parameter and covariate by its full name."""
    table, covariates = account.table, {_name(name): COVARIATE + name for name in covariates_of(problem)}
    names = [_name(header) for header in table.header]
    labels = [name for name in _IDS if name in names and name not in covariates]
    labels += [name for name, header in zip(names, table.header, strict=True) if name and is_id(header)]
    if not labels:
        raise InputError("it needs a header with an id column, such as: id,age,scale")
    if not table.rows:
        raise InputError("it has a header but no units. Check that the export worked")
    columns = dict[str, int]()
    for place, (header, name) in enumerate(zip(table.header, names, strict=True)):
        full = "id" if name == labels[0] else covariates.get(name)
        if full is None and name not in AGES:
            full = "quantity" if name and _counts(account, place) else _parameter(problem, name)
        if full in columns:
            raise InputError(
                f"columns {account.name(columns[full])} and {shown(header)} both give {full}: remove one"
            )
        if full is not None:
            columns[full], account.uses[place] = place, full
    return columns


def _counts(account: Columns, place: int) -> bool:
    """Whether a column holds the number of like units. Raises `InputError` if it may."""
    header = account.header(place)
    if account.holds(place) != "numbers" or (is_id(header) and role_of(header) != "count"):
        return False
    if role_of(header) == "count" and not words_of(header) & {"frequency", "freq"}:
        check_unmerged(account, place)
        return True
    repeats = len(account.distinct(place)) < len(account.table.rows)
    words = words_of(header)
    if (
        words & {"qty", "quantity", "population"}
        or (words & NUMBER and words - NUMBER in ({"installed"}, {"fitted"}, {"in", "service"}, {"off"}))
        or (words & NUMBER and "of" in words and not words & ATTRIBUTES)
        or (role_of(header) == "number" and (repeats or _name(header) == "n"))
    ):
        raise InputError(
            f'column {shown(header)} may be the number of like units. If so, head it "quantity". If not,'
            " start its header with #"
        )
    return False


def out_of_service(account: Columns, today: datetime.date) -> dict[int, str]:
    """The lines of the units that a status or a past date says are gone, each with the reason."""
    found = dict[int, str]()
    for place in account.free():
        header, gone = account.header(place), set[str]()
        if role_of(header) == "status":
            gone = {cell for cell in account.distinct(place) if key(cell) in _GONE}
        elif words_of(header) - {"date", "on", "of"} in ({word} for word in _GONE):
            days = {cell: date_readings(cell).values() for cell in account.distinct(place)}
            gone = {cell for cell, each in days.items() if each and _NO_DATE < max(each) <= today.toordinal()}
        found |= {
            row.line: f"{shown(header)} is {shown(cell)}, so it is no longer in service. Remove the row, or"
            " start that header with #"
            for row, cell in zip(account.table.rows, account.cells(place), strict=True)
            if cell in gone and not header.startswith("#")
        }
    return found


def doubts_on_service(account: Columns) -> list[str]:
    """A note for each column such as "Active" that says no of some units, which are planned all the same."""
    return [
        f"Units with no under {account.name(place)} were planned too. Remove those that are out of service."
        for place in account.free()
        if _name(account.header(place)) in _IN_USE and False in map(flag_of, account.distinct(place))
    ]


def unused_columns(problem: Tables, account: Columns, ages: list[int]) -> tuple[str, ...]:
    """The headers of the columns that are left. Raises `InputError` for one that looks like a parameter."""
    headers = {place: account.header(place) for place in account.free()}
    for place, header in headers.items():
        name = _name(header)
        if place not in ages and (meant := _meant(name)) and _could_count(account.table, place, name):
            raise InputError(
                f"column {shown(header)} is no parameter of this problem. {_advice(problem, meant)}"
                " If it is only a note, start its name with #"
            )
    return tuple(header or "(no name)" for header in headers.values() if not header.startswith("#"))


def _name(header: str) -> str:
    """A header without a unit in brackets. That of a note has no name."""
    return "" if header.startswith("#") else key(re.sub(r"[(\[][^(\[]*[)\]]$", "", header))


def _parameter(problem: Tables, name: str) -> str | None:
    # The length and kind of a cable or a pump are not those of a warranty, nor is a time that of records.
    if (name in TABLES["warranty"] and "warranty" not in problem) or name in RECORDS_KEYS[1:]:
        return None
    try:
        return resolve(problem, name)
    except InputError:
        return None


def is_known(problem: Tables, header: str) -> bool:
    name = _name(header)
    return (
        name in _IDS
        or name in AGES
        or role_of(header) in ("installed", "count")
        or _parameter(problem, name) is not None
    )


def _meant(name: str) -> str | None:
    """The parameter that an unknown column looks like."""
    if name in _LABELS:
        return None
    if name in ELSEWHERE:
        return ELSEWHERE[name]
    near = difflib.get_close_matches(name, _TELLING, n=1, cutoff=_NEARLY)
    near += [word for word in _TELLING if word in name.split("_") or sorted(word) == sorted(name)]
    return near[0] if near else None


def _could_count(table: Table, column: int, name: str) -> bool:
    """Names and dates, as under "last repair", are no parameter's values unless it takes words."""
    cells = (row.cells[column] for row in table.rows)
    takes_words = name.endswith(("family", "distribution", "kind", "type"))
    return takes_words or any(readings(cell) or _QUANTITY.search(cell) for cell in cells)


def _advice(problem: Tables, meant: str) -> str:
    if meant == "age" or _parameter(problem, meant):
        return f"Did you mean {meant!r}?"
    return "Name it as the problem file does, such as replace, durations.replace or modes.1.scale."

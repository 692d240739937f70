"""A problem and a table of units in, a unit for each row out."""

import dataclasses
import datetime
import difflib
import os
import re
from pathlib import Path
from typing import Any

from mendp.files import check_legible
from mendp.io.problem import read_problem
from mendp.io.unit.parameters import override, resolve
from mendp.io.unit.reading import ELSEWHERE, TABLES, to_unit
from mendp.kind import Tables
from mendp.models import InputError, Unit
from mendp.models.errors import inside, shown
from mendp.models.labels import units_in
from mendp.models.lives.fitted import evidence_of
from mendp.records.lives import RECORDS_KEYS, read_life
from mendp.records.observations.columns import Columns
from mendp.records.observations.counts import ATTRIBUTES, check_unmerged
from mendp.records.observations.headers import NUMBER, is_id, role_of, words_of
from mendp.records.observations.reading import group_named
from mendp.records.tables import Row, Table, key, read_table, readings
from mendp.records.tables.dates import date_readings
from mendp.records.tables.numbers import NOT_CALCULATED

from .ages import AGES, Ages
from .assets import Asset, Fault, Fleet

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
_LABELS = ("model", "operator", "cost_center", "cost_centre")
# A formula, or a number with a unit or a currency.
_QUANTITY = re.compile(r"\bage\b|[*^]|^\W*\d[\d.,]*+\D*$", re.IGNORECASE)
_WORDS = ("family", "within", "kind", "name", *RECORDS_KEYS)
_OF_FAMILIES = ("shape", "scale", "mu", "sigma", "rate")
_COPIED = {f"life.{name}": name for name in _OF_FAMILIES} | {
    f"costs.{name}": name for name in TABLES["costs"]
}
_COPIED["discount_rate"] = "discount_rate"
_COVARIATE = "covariates."

Changes = tuple[tuple[str, Any], ...]


def read_fleet(
    problem: str | os.PathLike[str],
    units: str | os.PathLike[str],
    *,
    today: datetime.date | str | None = None,
    dates: str | None = None,
) -> Fleet:
    """Read a problem file and a register of units.

    Parameters
    ----------
    problem : path
        A problem file, which says what the units have in common.
    units : path
        A CSV, TSV or xlsx table with an id. It may have an age or a date of installation, a quantity,
        covariates, and parameters that override the problem's.
    today : date or str, optional
        The day of the plan. By default, dates of installation are counted up to the present day.
    dates : {"day-first", "month-first", "year-first"}, optional
        The order within a date, where the dates themselves do not show it.

    Returns
    -------
    Fleet
        Its `assets` are the good rows, its `faults` the bad ones, and `ignored` names the unused columns.

    Raises
    ------
    InputError
        For what is wrong with a whole file, such as an unread column that looks like an age.

    Examples
    --------
    >>> read_fleet("examples/fleet.toml", "examples/fleet.csv")
    <Fleet: 8 units, 0 bad rows>
    """
    tables, day = read_problem(problem), _day(today)
    with inside(f"{problem}: "):
        unit_of_time = units_in(tables).time
    table = read_table(units, lambda header: _is_known(tables, header))
    with inside(f"{units}: "):
        account = Columns(table, {}, {})
        columns = _columns(tables, account)
        ages = Ages(account, unit_of_time, day, dates)
        account.uses |= dict.fromkeys(ages.used, "age")
        ignored = _ignored(tables, account, ages.suspects)
    maker, named, counted = (
        _Maker(tables, Path(problem).parent),
        columns.pop("id"),
        columns.pop("quantity", None),
    )
    notes = [*ages.notes, *_unread_covariates(tables, columns)]
    if not ages.used and (others := [p for p in account.free() if account.holds(p) in ("numbers", "dates")]):
        notes.append(
            f"No column gives an age, so all units are planned as new. Is {account.name(others[0])} one?"
        )
    if "records" in tables.get("life", ()) and not any(name.startswith("life.") for name in columns):
        with inside(f"{problem}: "):  # or else a fit that fails would be tried for every row
            read_life(tables["life"], maker.folder, unit_of_time)
    assets, faults, lines = [], [], dict[str, int]()
    for row in table.rows:
        name = row.cells[named]
        try:
            _check_row(row, name, lines.setdefault(name, row.line))
            age, quantity = ages.of(row), 1 if counted is None else table.number(row, counted)
            filled = {
                full: i
                for full, i in columns.items()
                if key(row.cells[i]) not in ("na", "n_a") and row.cells[i]
            }
            changes = [(full, _value(tables, table, row, i, full)) for full, i in filled.items()]
            assets.append(Asset(name, maker.unit(tuple(changes)), age, row.line, quantity, ages.today))  # type: ignore[arg-type]
        except InputError as error:
            faults.append(Fault(name, row.line, str(error)))
    if not assets:  # the problem itself may be to blame, and should then be named once
        try:
            maker.unit(())
        except InputError as error:
            if any(fault.message == str(error) for fault in faults):
                raise InputError(f"{problem}: {error}") from None
    return Fleet(tuple(assets), tuple(faults), ignored, tuple(notes))


def _day(today: datetime.date | str | None) -> datetime.date | None:
    days = set(date_readings(str(today)).values())
    if today is not None and len(days) != 1:
        raise InputError(f"today must be a date such as 2024-12-31, not {shown(today)}")
    return datetime.date.fromordinal(int(days.pop())) if days else None


def _covariates(problem: Tables) -> dict[str, Any]:
    given = problem.get("life", {}).get("covariates", {})
    return given if isinstance(given, dict) else {}


def _unread_covariates(problem: Tables, columns: dict[str, int]) -> list[str]:
    return [
        f"No column gives {name}, so every unit is planned for {name} = {value}."
        for name, value in _covariates(problem).items()
        if _COVARIATE + name not in columns
    ]


class _Maker:
    """Makes each distinct unit once.

    Rows that differ only in costs, covariates and a family's numbers are copies of the first good one. That is
    quicker than reading the problem again, and shares a life that was fitted to records.
    """

    def __init__(self, problem: Tables, folder: Path) -> None:
        self.problem, self.folder = problem, folder
        self.made, self.models = dict[Changes, Unit](), dict[Changes, Unit]()

    def unit(self, changes: Changes) -> Unit:
        if changes not in self.made:
            own = {name: value for name, value in changes if not name.startswith(_COVARIATE)}
            pattern = tuple((name, None if name in _COPIED else value) for name, value in own.items())
            if pattern not in self.models:
                self.models[pattern] = to_unit(override(self.problem, own), self.folder)
            model = self.models[pattern]
            fields = {_COPIED[name]: value for name, value in changes if name in _COPIED}
            if life := {name: fields.pop(name) for name in _OF_FAMILIES if name in fields}:
                fields["life"] = dataclasses.replace(model.life, **life)  # type: ignore[type-var]
            covariates = {name.removeprefix(_COVARIATE): value for name, value in changes if name not in own}
            if covariates and (evidence := evidence_of(model.life)):
                for name in covariates.keys() & evidence.records.groups.keys():
                    covariates[name] = group_named(covariates[name], evidence.records.groups[name])
                fields["life"] = evidence.at(covariates).life
            self.made[changes] = model.changed(**fields)
        return self.made[changes]


def _check_row(row: Row, name: str, first_line: int) -> None:
    if row.overlong:
        raise InputError("it has more commas than the header. Quote the values that hold one")
    if not name:
        raise InputError("its id is empty. Give every unit one")
    check_legible("its id", name)
    if first_line != row.line:
        raise InputError(f"line {first_line} has the same id. Give every unit its own")
    if Row(row.line, (name,)).is_summary:
        raise InputError("it looks like a summary of the other rows. Remove it, or give the unit another id")


def _value(problem: Tables, table: Table, row: Row, column: int, parameter: str) -> float | str:
    """A number, or a word or formula. With no letter it is neither: 1/2/2024 must not be worked out."""
    text = row.cells[column]
    if parameter.startswith(_COVARIATE):
        grouped = isinstance(_covariates(problem)[parameter.removeprefix(_COVARIATE)], str | bool)
        return text if grouped else table.number(row, column)
    formula = any(map(str.isalpha, text)) and not readings(text) and text != NOT_CALCULATED
    if parameter.endswith(_WORDS) or (formula and parameter.rpartition(".")[2] not in _OF_FAMILIES):
        return text
    return table.number(row, column)


def _columns(problem: Tables, account: Columns) -> dict[str, int]:
    """The place of "id", of "quantity", and of each parameter and covariate by its full name."""
    table, covariates = account.table, {_name(name): _COVARIATE + name for name in _covariates(problem)}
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
        words & {"qty", "quantity"}
        or (words & NUMBER and "of" in words and not words & ATTRIBUTES)
        or (role_of(header) == "number" and (repeats or _name(header) == "n"))
    ):
        raise InputError(
            f'column {shown(header)} may be the number of like units. If so, head it "quantity". If not, start its'
            " header with #"
        )
    return False


def _ignored(problem: Tables, account: Columns, ages: list[int]) -> tuple[str, ...]:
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


def _is_known(problem: Tables, header: str) -> bool:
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

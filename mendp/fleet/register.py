"""A problem and a table of units in, a unit for each row out."""

import dataclasses
import datetime
import os
from pathlib import Path
from typing import Any

from mendp.files import check_legible
from mendp.io.problem import read_problem
from mendp.io.unit.parameters import override
from mendp.io.unit.reading import TABLES, to_unit
from mendp.kind import Tables
from mendp.models import InputError, Unit
from mendp.models.errors import inside, shown
from mendp.models.labels import units_in
from mendp.models.lives.fitted import evidence_of
from mendp.records.kijima.model import has_kijima_repair
from mendp.records.lives import RECORDS_KEYS, read_life
from mendp.records.observations.assembly import group_named
from mendp.records.observations.columns import Columns
from mendp.records.observations.reading import is_remark
from mendp.records.tables import Row, Table, key, read_table, readings
from mendp.records.tables.dates import date_readings
from mendp.records.tables.numbers import NOT_CALCULATED

from .ages import Ages
from .assets import Asset, Fault, Fleet
from .columns import (
    COVARIATE,
    covariates_of,
    doubts_on_service,
    find_columns,
    is_known,
    out_of_service,
    unused_columns,
)

_WORDS = ("family", "within", "kind", "name", *RECORDS_KEYS)
_OF_FAMILIES = ("shape", "scale", "mu", "sigma", "rate")
# The parameters that can be changed in a copy of a unit, each with its field there.
_COPIED = {f"life.{name}": name for name in _OF_FAMILIES} | {"discount_rate": "discount_rate"}
_COPIED |= {f"costs.{name}": name for name in TABLES["costs"]}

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
    table = read_table(units, lambda header: is_known(tables, header))
    rows = tuple(row for row in table.rows if any(row.cells[1:]) or not is_remark(row))
    table = dataclasses.replace(table, rows=rows)
    with inside(f"{units}: "):
        account = Columns(table, {}, {})
        columns = find_columns(tables, account)
        ages = Ages(account, unit_of_time, day, dates)
        account.uses |= dict.fromkeys(ages.used, "age")
        ignored = unused_columns(tables, account, ages.suspects)
    maker = _Maker(tables, Path(problem).parent)
    named, counted = columns.pop("id"), columns.pop("quantity", None)
    notes = [*ages.notes, *_unread_covariates(tables, columns), *doubts_on_service(account)]
    if counted is not None and not all(account.cells(counted)):
        notes.append(f"A row with nothing under {account.name(counted)} was taken as one unit.")
    if not ages.used and (others := account.holding()):
        notes.append(
            f"No column gives an age, so all units are planned as new. Is {account.name(others[0])} one?"
        )
    if "records" in tables.get("life", ()) and not any(name.startswith("life.") for name in columns):
        with inside(f"{problem}: "):  # or else a fit that fails would be tried for every row
            read_life(tables["life"], maker.folder, unit_of_time)
    assets, faults, lines = [], [], dict[str, int]()
    gone = out_of_service(account, day or datetime.date.today())
    for row in table.rows:
        name = row.cells[named]
        try:
            _check_row(row, name, lines.setdefault(name, row.line))
            if row.line in gone:
                raise InputError(gone[row.line])
            age = ages.of(row)
            quantity: Any = table.number(row, counted) if counted is not None and row.cells[counted] else 1
            unit = maker.unit(_changes(tables, table, row, columns))
            assets.append(Asset(name, unit, age, row.line, quantity, ages.today))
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


def _unread_covariates(problem: Tables, columns: dict[str, int]) -> list[str]:
    return [
        f"No column gives {name}, so every unit is planned for {name} = {value}."
        for name, value in covariates_of(problem).items()
        if COVARIATE + name not in columns
    ]


class _Maker:
    """Makes each distinct unit once.

    Rows that differ only in costs, covariates and a family's numbers are copies of the first good one.
    That is quicker than reading the problem again, and shares a life that was fitted to records.
    """

    def __init__(self, problem: Tables, folder: Path) -> None:
        self.problem, self.folder = problem, folder
        self.made, self.models = dict[Changes, Unit](), dict[Changes, Unit]()
        # Under perfect repair a unit's cost of failure is worked out from its other costs, in the reading.
        perfect = key(str(problem.get("life", {}).get("repairs"))) == "perfect"
        self.copied = {} if perfect else _COPIED

    def unit(self, changes: Changes) -> Unit:
        if changes not in self.made:
            own = {name: value for name, value in changes if not name.startswith(COVARIATE)}
            pattern = tuple((name, None if name in self.copied else value) for name, value in own.items())
            if pattern not in self.models:
                self.models[pattern] = to_unit(override(self.problem, own), self.folder)
            if has_kijima_repair(model := self.models[pattern]):
                raise InputError(
                    "under Kijima repair a plan needs the unit's virtual age, which a register does not"
                    " give. Ask `mendp solve --at` for one unit, or choose other `repairs`"
                )
            fields = {_COPIED[name]: value for name, value in changes if name in self.copied}
            if life := {name: fields.pop(name) for name in _OF_FAMILIES if name in fields}:
                fields["life"] = dataclasses.replace(model.life, **life)  # type: ignore[type-var]
            covariates = {name.removeprefix(COVARIATE): value for name, value in changes if name not in own}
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


def _changes(problem: Tables, table: Table, row: Row, columns: dict[str, int]) -> Changes:
    """The parameters and covariates for which a row has its own values."""
    return tuple(
        (name, _value(problem, table, row, place, name))
        for name, place in columns.items()
        if row.cells[place] and key(row.cells[place]) not in ("na", "n_a")
    )


def _value(problem: Tables, table: Table, row: Row, column: int, parameter: str) -> float | str:
    """A number, or a word or formula. With no letter it is neither: 1/2/2024 must not be worked out."""
    text = row.cells[column]
    if parameter.startswith(COVARIATE):
        grouped = isinstance(covariates_of(problem)[parameter.removeprefix(COVARIATE)], str | bool)
        return text if grouped else table.number(row, column)
    formula = any(map(str.isalpha, text)) and not readings(text) and text != NOT_CALCULATED
    if parameter.endswith(_WORDS) or (formula and parameter.rpartition(".")[2] not in _OF_FAMILIES):
        return text
    return table.number(row, column)

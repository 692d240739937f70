"""A problem and a table of units in, a unit for each row out."""

import dataclasses
import difflib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mendp.files import check_legible
from mendp.io.problem import read_problem
from mendp.io.unit.parameters import override, resolve
from mendp.io.unit.reading import ELSEWHERE, TABLES, to_unit
from mendp.kind import Tables
from mendp.models import InputError, Unit
from mendp.models.errors import inside, number, shown
from mendp.records.lives import RECORDS_KEYS
from mendp.records.tables import Row, Table, key, read_table, readings

_IDS = ("id", "unit_id", "asset_id", "unit", "asset", "tag", "name")
_AGES = ("age", "present_age", "current_age")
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

Changes = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Asset:
    """One unit in service.

    Parameters
    ----------
    id : str
        What the plan calls it.
    unit : Unit
        Its life and costs.
    age : float, optional
        Its present age. By default it was just installed.
    line : int, optional
        Where a file stated it, for messages.

    Raises
    ------
    InputError
        If `unit` is no `Unit`, or `age` is negative.

    Examples
    --------
    >>> Asset("P-1", Unit("age", replace=6), age=3).age
    3.0
    """

    id: str
    unit: Unit
    age: float | None = None
    line: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.unit, Unit):
            raise InputError(f"an Asset takes an id and then a Unit, not {shown(self.unit)}")
        vars(self).update(id=str(self.id), age=None if self.age is None else number("age", self.age))


@dataclass(frozen=True)
class Fault:
    """Why one unit has no answer. It is `bad_input` unless a solver failed on it."""

    id: str
    line: int | None
    message: str
    bad_input: bool = True

    def __str__(self) -> str:
        place = [f"line {self.line}"] * (self.line is not None) + [f"unit {shown(self.id)}"] * bool(self.id)
        return f"{', '.join(place)}: {self.message}"


@dataclass(frozen=True)
class Fleet:
    """The good rows of a table, its bad rows, and the headers of columns that were not used."""

    assets: tuple[Asset, ...]
    faults: tuple[Fault, ...] = ()
    ignored: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Fleet: {len(self.assets)} units, {len(self.faults)} bad rows>"


def read_fleet(problem: str | os.PathLike[str], units: str | os.PathLike[str]) -> Fleet:
    """Read a problem file and a register of units.

    Parameters
    ----------
    problem : path
        A problem file, which says what the units have in common.
    units : path
        A CSV, TSV or xlsx table with an id, and optionally an age and parameters that override the problem's.

    Returns
    -------
    Fleet
        Its `assets` are the good rows, its `faults` the bad ones, and `ignored` names the unused columns.

    Raises
    ------
    InputError
        For what is wrong with a whole file.

    Examples
    --------
    >>> read_fleet("examples/fleet.toml", "examples/fleet.csv")
    <Fleet: 8 units, 0 bad rows>
    """
    tables = read_problem(problem)
    table = read_table(units, lambda header: _is_known(tables, header))
    with inside(f"{units}: "):
        columns, ignored = _columns(tables, table)
    maker, named, aged = _Maker(tables, Path(problem).parent), columns.pop("id"), columns.pop("age", None)
    if "records" in tables.get("life", ()) and not any(name.startswith("life.") for name in columns):
        with inside(f"{problem}: "):  # or else a fit that fails would be tried for every row
            to_unit({"life": tables["life"], "costs": {"replace": 1}}, maker.folder)
    assets, faults, lines = [], [], dict[str, int]()
    for row in table.rows:
        name = row.cells[named]
        try:
            _check_row(row, name, lines.setdefault(name, row.line))
            age = table.number(row, aged) if aged is not None and row.cells[aged] else None
            changes = [(full, _value(table, row, i, full)) for full, i in columns.items() if row.cells[i]]
            assets.append(Asset(name, maker.unit(tuple(changes)), age, row.line))
        except InputError as error:
            faults.append(Fault(name, row.line, str(error)))
    if not assets:  # the problem itself may be to blame, and should then be named once
        try:
            maker.unit(())
        except InputError as error:
            if any(fault.message == str(error) for fault in faults):
                raise InputError(f"{problem}: {error}") from None
    return Fleet(tuple(assets), tuple(faults), ignored)


class _Maker:
    """Makes each distinct unit once.

    Rows that differ only in costs and in a family's numbers are copies of the first good one. That is
    quicker than reading the problem again, and shares a life that was fitted to records.
    """

    def __init__(self, problem: Tables, folder: Path) -> None:
        self.problem, self.folder = problem, folder
        self.made, self.models = dict[Changes, Unit](), dict[Changes, Unit]()

    def unit(self, changes: Changes) -> Unit:
        if changes not in self.made:
            pattern = tuple((name, None if name in _COPIED else value) for name, value in changes)
            if pattern not in self.models:
                self.models[pattern] = to_unit(override(self.problem, dict(changes)), self.folder)
            model = self.models[pattern]
            fields = {_COPIED[name]: value for name, value in changes if name in _COPIED}
            if life := {name: fields.pop(name) for name in _OF_FAMILIES if name in fields}:
                fields["life"] = dataclasses.replace(model.life, **life)  # type: ignore[type-var]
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


def _value(table: Table, row: Row, column: int, parameter: str) -> float | str:
    """A number, or a word or formula. With no letter it is neither: 1/2/2024 must not be worked out."""
    text = row.cells[column]
    formula = any(map(str.isalpha, text)) and not readings(text)
    if parameter.endswith(_WORDS) or (formula and parameter.rpartition(".")[2] not in _OF_FAMILIES):
        return text
    return table.number(row, column)


def _columns(problem: Tables, table: Table) -> tuple[dict[str, int], tuple[str, ...]]:
    """The place of "id", "age" and each parameter by its full name, and the headers that are neither."""
    names = [_name(header) for header in table.header]
    label = next((name for name in _IDS if name in names), None)
    if label is None:
        raise InputError("it needs a header with an id column, such as: id,age,scale")
    if not table.rows:
        raise InputError("it has a header but no units. Check that the export worked")
    columns, ignored = dict[str, int](), []
    for place, (header, name) in enumerate(zip(table.header, names, strict=True)):
        full = "id" if name == label else "age" if name in _AGES else _parameter(problem, name)
        if full in columns:
            first = table.header[columns[full]]
            raise InputError(f"columns {shown(first)} and {shown(header)} both give {full}: remove one")
        if full is not None:
            columns[full] = place
        elif (meant := _meant(name)) and _could_count(table, place, name):
            raise InputError(
                f"column {shown(header)} is no parameter of this problem. {_advice(problem, meant)}"
                " If it is only a note, start its name with #"
            )
        elif not header.startswith("#"):
            ignored.append(header or "(no name)")
    return columns, tuple(ignored)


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
    return name in _IDS or name in _AGES or _parameter(problem, name) is not None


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

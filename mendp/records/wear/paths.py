"""A table with a row for each measurement, read as one path of wear for each asset."""

import math
import os
from collections.abc import Mapping

import numpy as np

from mendp.models.errors import InputError, inside
from mendp.models.formulas.pieces import Array
from mendp.models.labels import Units
from mendp.records.observations.clocks import Clock
from mendp.records.observations.columns import Columns
from mendp.records.observations.headers import DATE, unit_of
from mendp.records.observations.reading import rows_of_data
from mendp.records.observations.units import conversion, multiple
from mendp.records.tables import key, read_table

Paths = dict[str, tuple[Array, Array]]

# A column is recognised by the first word of its header.
_HEADERS = {
    "asset": {"asset", "unit", "id", "serial", "item", "specimen", "sample", "machine"},
    "time": {"time", "age", "hours", "days", "weeks", "months", "years", "cycles", "km", "date"},
    "wear": {"wear", "degradation", "reading", "measurement", "value"},
}


def read_paths(
    path: str | os.PathLike[str], keys: Mapping[str, str], units: Units
) -> tuple[Paths, list[str]]:
    """Each asset's times and readings in order of time, and notes. `keys` are those of `fit_wear`."""
    headers = {role: keys[role] for role in _HEADERS if role in keys}
    wanted = set(map(key, headers.values())).union(*_HEADERS.values())
    table = read_table(path, lambda cell: key(cell) in wanted, keys.get("sheet"))
    with inside(f"{path}: "):
        columns = Columns(rows_of_data(table), keys, headers)
        wear = columns.numbers(_place(columns, "wear"), blank=math.nan)
        times, read = _times(columns, _place(columns, "time"), units), ~np.isnan(wear)
        assets = np.full(len(wear), "")
        # A table with just a time and a wear is of one asset.
        if keys.get("asset", len(table.header) > 2):
            assets = columns.labels(_place(columns, "asset"))
            columns.refuse(read & (assets == ""), "the asset is empty: write it on every row")
        columns.refuse(read & np.isnan(times), "this reading has no time")
    order = np.flatnonzero(read)[np.lexsort((wear[read], times[read], assets[read]))]
    names, starts = np.unique(assets[order], return_index=True)
    rows = np.split(order, starts[1:])
    paths = {name: (times[own], wear[own]) for name, own in zip(names.tolist(), rows, strict=False)}
    return paths, [] if read.all() else [f"Rows with no reading were passed over: {(~read).sum()}."]


def _place(columns: Columns, role: str) -> int:
    if role in columns.named:
        return columns.named[role]
    headers = columns.table.keys
    places = [place for place in columns.free() if headers[place].split("_")[0] in _HEADERS[role]]
    places = [place for place in places if headers[place] == role] or places
    if len(places) != 1:
        raise InputError(
            f'which column holds the {role}? Write {role} = "..." under [condition]. {columns.listed()}'
        )
    return places[0]


def _times(columns: Columns, place: int, units: Units) -> Array:
    """A column of ages or dates, in the problem's unit of time."""
    header = columns.header(place)
    if columns.holds(place) != "dates" and (unit_of(header) or not columns.words(place) & DATE):
        factor = multiple(header, units.time) * conversion(unit_of(header), units.time, columns.name(place))
        return factor * columns.numbers(place, blank=math.nan)
    if units.days is None:
        raise InputError(
            f'{columns.name(place)} holds dates: write time = "days", or the like, under [units]'
        )
    clock = Clock(columns.table, [place], columns.keys.get("dates"), units.time)
    return columns.each(lambda row: clock.read(row, place)) / units.days

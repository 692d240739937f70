"""An id that repeats: the history of one repaired asset, or separate lives in one place."""

import re
from typing import Any

import numpy as np

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array
from mendp.models.lives.records import REPAIRS

from .ages import Ages
from .columns import Columns
from .headers import is_id, name_of, role_of, words_of
from .words import stays_in_place

_KINDS = f"one of {', '.join(map(shown, REPAIRS))}".replace("'", '"')
_GAPS = re.compile(r"between|tbf|since_(the_)?(last|prev)|inter_?(arrival|failure)|(^|_)gap")
_GROUPS = {
    "group",
    "batch",
    "lot",
    "type",
    "model",
    "subset",
    "supplier",
    "site",
    "test",
    "treatment",
    "material",
}


def check_repeats(columns: Columns, ages: Ages, failed: Array, count: Array) -> None:
    """With no `repairs`, refuse a table that may hold histories, and note one whose ids merely repeat."""
    if columns.keys.get("asset") == "":
        return
    named = "asset" in columns.named
    for place in [columns.named["asset"]] if named else columns.free(None, "number"):
        if named:
            columns.uses[place] = "the asset"
        header, ids = columns.header(place), columns.labels(place)
        rows = np.flatnonzero(ids != "")
        names, asset = np.unique(ids[rows], return_inverse=True)
        if len(names) == len(rows) or columns.holds(place) == "dates":
            continue
        order = rows[np.argsort(asset, kind="stable")]
        same = ids[order][1:] == ids[order][:-1]
        if ages.installed is not None and not named and np.all(np.diff(ages.installed[order])[same] != 0):
            if is_id(header):
                columns.notes.append(
                    f"{shown(header)} repeats, but each row has its own installation, and is a life."
                )
            continue
        steps = np.diff(ages.time[order])[same]
        ends = np.bincount(asset, ~failed[rows])
        oldest = np.zeros(len(names))
        np.maximum.at(oldest, asset, ages.time[rows])
        # In a history an asset's ages rise, or it is last seen working at the greatest of them.
        ended = np.all(ends == 1) and np.all(failed[rows] | (ages.time[rows] == oldest[asset]))
        ordered = np.all(steps >= 0) or np.all(steps <= 0)
        possible = (
            np.all(count == 1) and np.array_equal(ages.after[failed], ages.time[failed]) and steps.any()
        )
        chained = np.array_equal(ages.entry[order][1:][same], ages.time[order][:-1][same])
        ways = (
            f"If its rows are the failures of one repaired asset at its running age, write asset = {shown(header)}"
            f' and `repairs` under [life], {_KINDS}. If each row is the life of a new unit, write asset = ""'
        )
        example = f"{shown(header)} repeats, as {shown(str(ids[order][1:][same][0]))} does."
        if chained and possible and not named and ages.entry.any():
            columns.notes.append(
                f"{example} Each row goes on from the last, as under minimal repair. {ways}."
            )
        elif named or (is_id(header) and possible and (ended or ordered or ages.installed is not None)):
            raise InputError(f"{example} {ways}")
        elif is_id(header):
            columns.notes.append(f"{example} Each row was read as a separate life. {ways}.")
        elif possible and ordered and not words_of(header) & _GROUPS and columns.holds(place) != "nothing":
            if ended and len(names) > 1 and (place == 0 or columns.holds(place) == "words"):
                raise InputError(f"{example} {ways}")
            if place == 0:
                columns.notes.append(f"{example} Each row was read as a separate life. {ways}.")


def read_histories(columns: Columns, ages: Ages, failed: Array, outcomes: list[int]) -> tuple[Array, Any]:
    """The asset of each row, and which rows to keep. It turns `ages` into running ages."""
    ids = [p for p in columns.free(None, "number") if is_id(columns.header(p)) or role_of(columns.header(p))]
    ids = [p for p in ids if len(columns.distinct(p)) < len(failed)] or ids
    place = columns.pick("asset", ids if len(ids) < 2 else _rivals(columns, ids))
    if place is None:
        others = [p for p in columns.free(None) if 1 < len(columns.distinct(p)) < len(failed)]
        if others and "asset" not in columns.keys:
            raise InputError(
                f"which column names the assets? Write asset = {shown(columns.header(others[0]))} or another under"
                ' [life], or asset = "" if all rows are of one asset'
            )
        assets = np.full(len(failed), "")
    else:
        columns.uses[place] = "the asset, whose rows are one history"
        assets = columns.labels(place)
        columns.refuse(assets == "", f"{columns.name(place)} is empty. Say in every row whose history it is")
    asset = np.unique(assets, return_inverse=True)[1]
    order = (
        np.argsort(asset, kind="stable") if ages.installed is None else np.lexsort((ages.installed, asset))
    )
    first = np.append(True, np.diff(asset[order]) != 0)
    time = next(
        place for place, use in columns.uses.items() if use.startswith(("the age", "the date", "the "))
    )
    if ages.installed is not None:  # a later installation in the same place goes on where the last life ended
        anew = first | np.append(True, np.diff(ages.installed[order]) != 0)
        lengths = np.maximum.reduceat(ages.time[order], np.flatnonzero(anew))
        _add_up(ages, order, first, (np.cumsum(lengths) - lengths)[np.cumsum(anew) - 1])
    elif _GAPS.search(name_of(columns.header(time))):
        columns.uses[time] = "the time since the asset's row before"
        _add_up(ages, order, first, np.cumsum(ages.time[order]) - ages.time[order])
    else:
        columns.uses[time] = "the running age"
        _check_order(columns, ages.time[order], failed[order], first, columns.name(time))

    order = np.lexsort((~failed, ages.time, asset))
    last = np.zeros(len(order), dtype=bool)
    last[order] = np.append(np.diff(asset[order]) != 0, True)
    seen = ~failed & ~last
    if columns.keys["repairs"] == "perfect" and outcomes:
        removed = np.array([not stays_in_place(cell) for cell in columns.cells(outcomes[-1])])
        if (seen & removed).any():
            columns.notes.append("A row without a failure within a history was taken as a planned renewal.")
        return assets, ~(seen & ~removed & (ages.entry == 0))
    if seen.any() and columns.keys["repairs"] != "perfect":
        columns.notes.append(
            "A row without a failure within a history was taken to leave the asset's age as it was. If it is a"
            " renewal, give the rows after it another asset and count their ages from it."
        )
    return assets, np.ones(len(order), dtype=bool)


def _rivals(columns: Columns, ids: list[int]) -> list[int]:
    raise InputError(
        f'`asset` may be {" or ".join(map(columns.name, ids[:5]))}. Choose with asset = "..." under [life]'
    )


def _add_up(ages: Ages, order: Array, first: Array, before: Array) -> None:
    """Add to each row's ages what its asset had run `before` it, which is given as a sum over all assets."""
    earlier = np.empty(len(order))
    earlier[order] = before - before[first][np.cumsum(first) - 1]
    ages.time, ages.after = ages.time + earlier, ages.after + earlier
    if ages.until is not None:
        ages.until = ages.until + earlier


def _check_order(columns: Columns, time: Array, failed: Array, first: Array, name: str) -> None:
    """Running ages may be in any order, but times between failures nearly always look unordered."""
    steps, starts = np.diff(time)[~first[1:]], np.flatnonzero(first)
    if np.all(steps >= 0) or np.all(steps <= 0):
        return
    oldest = np.maximum.reduceat(time, starts)[np.cumsum(first) - 1]
    advice = 'If it holds the times between failures, head it "time between failures".'
    if not failed.all() and np.all(failed | np.roll(first, -1)) and np.any(~failed & (time < oldest)):
        raise InputError(
            f"{name} is no running age: an asset fails later than it was last seen working. {advice}"
        )
    if failed.all() or np.any(~failed & (time < oldest)):
        columns.notes.append(
            f"{name} does not rise from row to row, and was sorted as a running age. {advice}"
        )

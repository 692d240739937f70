"""An id that repeats: the history of one repaired asset, or separate lives in one place."""

import re

import numpy as np

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array
from mendp.models.lives.records import REPAIRS
from mendp.records.tables.dates import ORDERS, date_readings

from .ages import Ages
from .columns import Columns
from .headers import is_id, name_of, role_of
from .words import stays_in_place, word_set

_GAPS = re.compile(r"between|tbf|since_(the_)?(last|prev)|inter_?(arrival|failure)|(^|_)gap")
_RUNNING = word_set("cumulative cum accumulated odometer odo meter hourmeter smu")
_NUMBERED = re.compile(r"(failure|repair|breakdown|fault|event)(_(n|no|nr|num|number|index|count))?")
_GROUPS = word_set("group batch lot type model subset supplier site test treatment material")
# So many failures that each repeat the id and the age of another are no coincidence.
_COPIES = 3


def check_repeats(columns: Columns, ages: Ages, failed: Array, count: Array) -> None:
    """With no `repairs`, refuse a table that may hold histories, and note one whose ids merely repeat."""
    if "asset" in columns.named:
        columns.uses[columns.named["asset"]] = "the asset"
        _check_repeats(columns, columns.named["asset"], ages, failed, True)
    elif "asset" not in columns.keys:
        single = bool(np.all(count == 1)) and np.array_equal(ages.after[failed], ages.time[failed])
        for place in columns.free(None, "number"):
            if columns.holds(place) != "dates":
                _check_repeats(columns, place, ages, failed, single)


def check_one_history(columns: Columns, ages: Ages, failed: Array, count: Array) -> None:
    """With no `repairs` and no ids, refuse or note a table whose headers suggest a repaired asset."""
    across = [
        p for p in columns.holding() if re.fullmatch(r"(failure|repair)_?\d+", name_of(columns.header(p)))
    ]
    if len(across) > 1 and "time" not in columns.keys:
        raise InputError(
            f"{columns.name(across[0])} and {columns.name(across[1])} seem to be failures of one asset."
            " Give each failure a row with its asset and running age, and write `repairs` under [life]"
        )
    rising = len(failed) > 2 and failed[:-1].all() and np.all(np.diff(ages.time) >= 0)
    if "asset" in columns.keys or not rising or np.any(count != 1) or np.any(ages.after < ages.time):
        return
    if any(is_id(columns.header(p)) and len(columns.distinct(p)) > 1 for p in columns.free()):
        return
    running = _on_a_meter(columns)
    numbered = [
        found[1] for p in columns.free() if (found := _NUMBERED.fullmatch(name_of(columns.header(p))))
    ]
    doubt = (
        "The ages rise from row to row. If they are the failures of one repaired asset at its running age,"
        f" write `repairs` ({', '.join(REPAIRS)}) under [life]. If each row is a new unit's life, write"
        ' asset = ""'
    )
    if "repair" in numbered or (running and (numbered or _in_order_of_date(columns))):
        raise InputError(doubt.replace("The", "the", 1))
    if running or numbered:
        columns.notes.append(f"Each row was read as a separate life. {doubt}.")


def _on_a_meter(columns: Columns) -> bool:
    """Whether the ages stand under a header such as Odometer, which is not set back by a repair."""
    return any(columns.words(place) & _RUNNING for place in columns.uses)


def _in_order_of_date(columns: Columns) -> bool:
    """Whether an unread column has dates that rise from row to row."""
    for place in columns.free():
        if columns.holds(place) == "dates":
            found = [days for cell in columns.cells(place) if (days := date_readings(cell))]
            steps = np.diff([[days.get(order, np.nan) for days in found] for order in ORDERS])
            if np.any(np.all(steps >= 0, axis=1) & steps.any(axis=1)):
                return True
    return False


def _carried_down(ids: Array) -> Array:
    """Each row's id, from a column's codes. A report may print an id only in the first of its rows."""
    filled = ids != 0
    if filled[0] and 2 * filled.sum() <= len(ids) and ids.max() == filled.sum():
        return ids[filled][np.cumsum(filled) - 1]
    return ids


def _check_repeats(columns: Columns, place: int, ages: Ages, failed: Array, possible: bool) -> None:
    """`possible`: each row is one unit at a known age, as in a history."""
    name, named, an_id = columns.name(place), "asset" in columns.named, is_id(columns.header(place))
    ids, names = columns.codes(place)
    ids = _carried_down(ids) if an_id or named or place == 0 else ids
    rows = np.flatnonzero(ids)
    rows = rows[np.argsort(ids[rows], kind="stable")]
    ids, time, failed = ids[rows], ages.time[rows], failed[rows]
    if not (same := ids[1:] == ids[:-1]).any():
        return
    if ages.installed is not None and np.all(np.diff(ages.installed[rows])[same] != 0):
        if an_id or named:
            columns.notes.append(f"{name} repeats, but each row has its own installation, and is one life.")
        return
    # In a history an asset's ages are in order, or it is last seen working at the greatest of them.
    steps, firsts = np.diff(time)[same], np.flatnonzero(np.append(True, ~same))
    repeats = f"{name} repeats, as {shown(names[ids[1:][same][0]])} does."
    if an_id and possible and not named and not steps.any() and failed[1:][same].sum() >= _COPIES:
        raise InputError(
            f"{repeats} Its rows have one age, as the lines of one work order do. Keep one row for each"
            ' life. If each row is another unit\'s life, write asset = "" under [life]'
        )
    ordered, possible = bool(np.all(steps >= 0) or np.all(steps <= 0)), possible and bool(steps.any())
    ended = np.array_equal(time[~failed], np.maximum.reduceat(time, firsts))
    # But in a table that is sorted by age, that order says nothing if an asset is a survivor twice.
    if by_age := abs(np.sign(np.diff(ages.time)).sum()) == np.count_nonzero(np.diff(ages.time)):
        ordered = ordered and len(set(ids[~failed].tolist())) == np.count_nonzero(~failed)
    chained = np.array_equal(ages.entry[rows][1:][same], time[:-1][same])
    ways = (
        f"If its rows are the failures of one repaired asset at its running age, write asset = {name} and"
        f' `repairs` ({", ".join(REPAIRS)}) under [life]. If each row is a new unit\'s life, write asset = ""'
    )
    like_an_id = possible and ordered and not columns.words(place) & _GROUPS
    if possible and chained and not named:
        columns.notes.append(f"{repeats} Each row goes on from the last, as under minimal repair. {ways}.")
    elif (
        named
        or (an_id and possible and (ended or ordered or ages.installed is not None))
        or (like_an_id and ended and len(firsts) > 1 and (place == 0 or columns.holds(place) == "words"))
        or (like_an_id and place == 0 and not by_age and _on_a_meter(columns))
    ):
        raise InputError(f"{repeats} {ways}")
    elif an_id or (like_an_id and place == 0):
        columns.notes.append(f"{repeats} Each row was read as a separate life. {ways}.")


def read_assets(columns: Columns) -> Array:
    """The asset of each row, where the key `repairs` says that the rows are histories."""
    size = len(columns.table.rows)
    ids = [p for p in columns.free(None, "number") if is_id(columns.header(p)) or role_of(columns.header(p))]
    ids = [place for place in ids if len(columns.distinct(place)) < size] or ids
    others = [place for place in columns.free(None) if 1 < len(columns.distinct(place)) < size]
    if "asset" not in columns.keys and (len(ids) > 1 or (not ids and others)):
        raise InputError(
            f"which column names the assets? Write asset = {columns.name((ids or others)[0])} or another"
            ' under [life], or asset = "" if all rows are of one asset'
        )
    if (place := columns.pick("asset", ids)) is None:
        return np.full(size, "")
    columns.uses[place], (written, names) = "the asset, whose rows are one history", columns.codes(place)
    if np.any((assets := _carried_down(written)) != written):
        columns.notes.append(
            f"A row with nothing under {columns.name(place)} was taken as of the asset above."
        )
    columns.refuse(assets == 0, f"{columns.name(place)} is empty. Say in every row whose history it is")
    return np.array(names)[assets]


def to_running_ages(columns: Columns, place: int, ages: Ages, assets: Array, failed: Array) -> None:
    """Make `ages` those of each asset since it was new. `place` is the column of ages."""
    order = np.lexsort((assets,) if ages.installed is None else (ages.installed, assets))
    first, time = np.append(True, assets[order][1:] != assets[order][:-1]), ages.time[order]
    if ages.installed is not None:  # a later installation in the same place goes on where the last life ended
        anew = first | np.append(True, np.diff(ages.installed[order]) != 0)
    elif _GAPS.search(name_of(columns.header(place))):
        columns.uses[place], anew = "the time since the asset's row before", np.ones(len(time), dtype=bool)
    else:
        columns.uses[place], anew = "the running age", first
        _check_order(columns, time, failed[order], first, columns.name(place))
    lengths = np.maximum.reduceat(time, np.flatnonzero(anew))
    before, earlier = (np.cumsum(lengths) - lengths)[np.cumsum(anew) - 1], np.empty(len(time))
    earlier[order] = before - before[first][np.cumsum(first) - 1]
    ages.time, ages.after = ages.time + earlier, ages.after + earlier
    ages.until = None if ages.until is None else ages.until + earlier


def last_rows(ages: Ages, assets: Array, failed: Array) -> Array:
    """Whether each row ends its asset's history."""
    order, last = np.lexsort((~failed, ages.time, assets)), np.zeros(len(assets), dtype=bool)
    last[order] = np.append(assets[order][1:] != assets[order][:-1], True)
    return last


def mere_sightings(columns: Columns, within: Array, outcomes: list[int]) -> Array:
    """Of the rows `within` a history that have no failure, those to drop, lest they be taken for renewals."""
    if columns.keys["repairs"] != "perfect":
        if within.any():
            columns.notes.append(
                "A row without a failure within a history was taken to leave the asset's age as it was. If it"
                " is a renewal, give the rows after it another asset, and count their ages from it."
            )
        return np.zeros(len(within), dtype=bool)
    seen = np.zeros(len(within), dtype=bool)
    for row in np.flatnonzero(within):
        seen[row] = any(stays_in_place(columns.cells(place)[row]) for place in outcomes)
    if (within & ~seen).any():
        columns.notes.append("A row without a failure within a history was taken as a planned renewal.")
    return seen


def _check_order(columns: Columns, time: Array, failed: Array, first: Array, name: str) -> None:
    """Running ages may be in any order, but times between failures nearly always look unordered."""
    steps = np.diff(time)[~first[1:]]
    if np.all(steps >= 0) or np.all(steps <= 0):
        return
    early = np.any(~failed & (time < np.maximum.reduceat(time, np.flatnonzero(first))[np.cumsum(first) - 1]))
    advice = 'If it holds the times between failures, head it "time between failures"'
    if early and np.all(failed | np.roll(first, -1)):
        raise InputError(f"{name} is no running age: an asset fails after it was last seen working. {advice}")
    if early or failed.all():
        columns.notes.append(
            f"{name} does not rise from row to row, and was sorted as a running age. {advice}."
        )

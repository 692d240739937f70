"""Before every row is taken as one failure: whether anything in the table speaks against that."""

import math

import numpy as np

from mendp.models import InputError
from mendp.models.formulas.pieces import Array
from mendp.records.tables import key, readings
from mendp.records.tables.numbers import Highlighted, is_blank

from .account import is_label
from .censoring import filled_in_at_failure, tells_of_aftermath
from .columns import Columns
from .headers import is_id, side_of
from .words import FAILED, SURVIVED, outcome_of, says_sound, word_set

# Good beside bad is about the unit under a header such as Condition. Elsewhere it may be about its oil.
_GOOD = word_set("good green fine sound s gut bon bueno")
_BAD = word_set("bad poor red worn damaged u_s kaputt schlecht mauvais malo")
_CONDITION = word_set(
    "condition health rag finding findings assessment verdict serviceable serviceability befund"
)
_NOT_ENDED = word_set("current present planned scheduled target forecast")
_SHARES = word_set(
    "percent percentage pct fraction proportion share probability reliability unreliability survival cdf r f"
)
_ABOUT_SHARES = _SHARES | FAILED | SURVIVED | word_set("t of cum cumulative units failing") | {""}
# Fewer lives than this may be evenly spaced, or in the order of another column, by chance.
_PATTERN = 5
# So many failures seldom share the greatest age, but the survivors of a test all do.
_TIED = 3
# The greatest age is like the end of a test if this many times as many units have it as any other age.
_PILED = 5
# A blank in fewer rows than this share, or in one row, is more likely a gap in the records than a survivor.
_GAPS = 0.1
# Chance seldom sets the ages of two sets of rows so many standard errors apart: once in 1,000 tables.
_APART = 3.3
# Plotting positions rise by 1/n a row to within this share, whatever their formula and rounding.
_RANK_SPREAD = 0.3


def check_all_failed(columns: Columns, time: Array, count: Array) -> None:
    """Refuse a table that suggests survivors, or rows that are no units. `time` has the ages."""
    if "event" in columns.keys:
        return
    to_failure = any(side_of(columns.header(place)) for place in columns.uses)
    grouped = "count" in columns.keys or "the number of units" in columns.uses.values()
    for place in columns.free():
        name, cells = columns.name(place), set(columns.distinct(place))
        unfilled = int(columns.unfilled(place).sum())
        aftermath = unfilled > max(1, _GAPS * len(time)) and tells_of_aftermath(columns, place)
        if not to_failure and (aftermath or filled_in_at_failure(columns, place)):
            raise InputError(
                f"{name} is empty or 0 in some rows. If those units are still working and the others failed,"
                f' write event = {name} under [life]. If all failed, write event = ""'
            )
        if cells & {"+", ">", "<"} and cells <= {"+", ">", "<", "="}:
            raise InputError(
                f"{name} seems to mark censored ages. Put each mark beside its age, as in 900+ or <900, or"
                ' write event = "" under [life] if all units failed'
            )
        if not to_failure and (sign := _sign_of_survivors(columns, place, time)):
            raise InputError(
                f"{name} may say which units failed, since {sign}. If so, write event = {name} under [life],"
                ' and list what means a failure as failed_when = [...]. If all failed, write event = ""'
            )
        if not grouped and _is_by_age(columns, place, time):
            raise InputError(
                f"this looks like a table of {name} by age, and not one of units. If {name} counts the"
                f" failures, write count = {name} under [life] or, where some units survived, head the"
                ' columns "Failures" and "At risk". Shares, rates and measurements cannot be fitted as lives.'
                ' If each row is one failure, write event = ""'
            )
        if not to_failure and 0 < unfilled < len(time) and not is_label(columns, place):
            columns.notes.append(
                f"{name} is empty or 0 in some rows. If those units did not fail, this fit is wrong: add a"
                ' column "event" that says so.'
            )
    _check_ages(columns, time, count)


def _check_ages(columns: Columns, time: Array, count: Array) -> None:
    """Refuse ages that pile up at the greatest, or are headed as no failures. Note a workbook's colours."""
    places = np.unique(time, return_inverse=True)[1]
    *others, last = np.bincount(places, count)
    if len(others) >= _TIED and last >= _PILED * max(*others, 1):
        raise InputError(
            f"{last:g} units share the greatest age, as the survivors of a test do. If they had not failed,"
            ' mark them as in 900+, or add a column "event". If all failed, write event = "" under [life]'
        )
    for place in columns.uses:
        if columns.words(place) & _NOT_ENDED and place not in columns.named.values():
            raise InputError(
                f"{columns.name(place)} suggests units that have not failed, and nothing says which did. Add"
                ' a column "event" that does. If all failed, write event = "" under [life]'
            )
        if any(isinstance(cell, Highlighted) for cell in columns.cells(place)):
            columns.notes.append(
                f"The cells under {columns.name(place)} differ in colour or font, which is not read. If that"
                ' marks the survivors, this fit is wrong: add a column "event" that says so.'
            )


def _sign_of_survivors(columns: Columns, place: int, time: Array) -> str | None:
    """Why a column's cells may tell survivors from failures, if they may."""
    cells = np.array(["" if is_blank(cell) else cell[:100] for cell in columns.cells(place)], dtype=object)
    if len(kinds := dict.fromkeys(cells)) < 2:
        return None
    if columns.holds(place) == "words":
        bad = {key(cell) for cell in kinds if key(cell) in _BAD or outcome_of(cell)}
        graded = "bad" in bad or (bad and columns.words(place) & _CONDITION)
        for cell in kinds:
            if says_sound(cell) or (graded and key(cell) in _GOOD):
                return f"it holds {cell!r}"
    last = time == time.max()
    if last.sum() >= _TIED and len(ending := set(cells[last])) == 1 and not ending & set(cells[~last]):
        return "it sets apart the rows that share the greatest age"
    if "" in kinds and abs(_rank_sum(time, cells == "")) > _APART:
        return "the rows in which it is empty differ in age from the others"
    return None


def _rank_sum(time: Array, rows: Array) -> float:
    """Wilcoxon's statistic, in standard errors, for whether these rows are older than the others."""
    ordered, size, some = np.sort(time), len(time), int(rows.sum())
    ranks = (np.searchsorted(ordered, time[rows]) + np.searchsorted(ordered, time[rows], "right")) / 2
    return float(ranks.sum() - some * size / 2) / math.sqrt(some * (size - some) * (size + 1) / 12)


def _is_by_age(columns: Columns, place: int, time: Array) -> bool:
    """Whether a column has a figure for each of some chosen ages, as a life table or a curve does."""
    if len(time) < _PATTERN or len(np.unique(time)) < len(time) or len(columns.distinct(place)) < 2:
        return False
    found = [readings(cell.rstrip("% ")) for cell in columns.cells(place) if not is_blank(cell)]
    if not all(found) or is_label(columns, place) or any(map(is_id, columns.table.header)):
        return False
    values = np.array([min(each.values()) for each in found])
    steps = np.diff(values)
    if np.all(steps == 1):
        return False  # a rank
    if np.allclose(np.diff(time), time[1] - time[0], atol=0):
        return True
    words, percent = columns.words(place), "%" in columns.header(place) + columns.distinct(place)[0]
    if not (words <= _ABOUT_SHARES and (percent or words & _SHARES)):
        return False
    ranks = np.allclose(abs(steps) * len(values), 100 if values.max() > 1 else 1, rtol=_RANK_SPREAD)
    chosen = np.allclose(time, [float(f"{age:.2g}") for age in time], atol=0)  # round numbers
    return bool(chosen and not ranks and (np.all(steps >= 0) or np.all(steps <= 0)))

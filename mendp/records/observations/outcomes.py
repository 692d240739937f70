"""Which units failed, and of what."""

import math
from collections.abc import Sequence

import numpy as np

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array
from mendp.records.tables import key, readings
from mendp.records.tables.numbers import is_blank

from .columns import Columns
from .headers import is_status, role_of, words_of, yes_means_failed
from .words import flag_of, is_code, outcome_of, state_of, stays_in_place

# A column of these holds what is meant to be done with a unit, and not what happened to it.
_INTENDED = {"strategy", "policy", "plan", "regime", "contract", "next"}
_NO_MODE = ("none", "0", "s", "no")


def read_outcomes(columns: Columns, said: Array, apart: Sequence[int] = ()) -> tuple[Array | None, list[int]]:
    """Whether each unit failed, and the columns that say so. None if no column does.

    `said` is what the ages say, or NaN. The columns `apart` are about to be used for something else.
    """
    chosen, spare = _candidates(columns, [place for place in columns.free() if place not in apart])
    if not chosen:
        if "failed_when" in columns.keys:
            raise InputError(
                'which column holds the words of `failed_when`? Write event = "..." under [life]'
            )
        return None, []
    answers = [_answers(columns, place) for place in chosen]
    for place in spare:  # a reason may settle what a status such as "removed" leaves open
        if np.isnan([said, *answers]).all(axis=0).any():
            chosen, answers = [*chosen, place], [*answers, _answers(columns, place, strict=False)]
    least, most = np.fmin.reduce([said, *answers]), np.fmax.reduce([said, *answers])
    names = " and ".join([*map(columns.name, chosen), *["the age"] * (not np.isnan(said).all())])
    columns.refuse(
        least < most, f"{names} disagree on whether the unit failed. Correct it, or name one as `event`"
    )
    # Where the ages mark the survivors, an empty reason is a gap in the records, and not one more survivor.
    for place in chosen if np.isnan(said).all() else ():
        if _role(columns, place) in ("reason", "mode"):
            blank = np.isnan(least) & np.array([is_blank(cell) for cell in columns.cells(place)])
            least[blank] = 0
            if blank.any() and "mode" not in columns.keys:
                columns.notes.append(
                    f"Rows with nothing under {columns.name(place)} were taken as survivors."
                )
    if (unknown := np.isnan(least)).any():
        place = next((p for p in chosen[::-1] if columns.cells(p)[unknown.argmax()]), chosen[0])
        text = columns.cells(place)[unknown.argmax()]
        columns.refuse(
            unknown,
            f"{columns.name(place)} is {shown(text) if text else 'empty'}, which does not say whether the unit"
            " failed. Write failed or suspended, or list what means a failure as failed_when = [...] under [life]."
            f" It holds: {shown(columns.distinct(place)[:12])}",
        )
    return least == 1, chosen


def in_words(columns: Columns, place: int, failed: Array) -> str:
    """What a column of outcomes was taken to say."""
    cells = np.array([cell[:30] or "blank" for cell in columns.cells(place)])
    sides = [list(dict.fromkeys(cells[rows].tolist())) for rows in (failed, ~failed)]
    words = [", ".join(side[:6]) + ", ..." * (len(side) > 6) for side in sides]
    parts = [
        f"{each} for a {side}" for each, side in zip(words, ("failure", "survivor"), strict=True) if each
    ]
    return f"the outcome ({'; '.join(parts)})"


def read_modes(columns: Columns, failed: Array, outcomes: Sequence[int]) -> Array | str:
    """The mode of each failure, if the key `mode` names a column or the outcomes were read from one."""
    place = columns.named.get("mode")
    if place is None and "mode" not in columns.keys:
        place = next((p for p in outcomes if _role(columns, p) == "mode" and not failed.all()), None)
        found = [] if place is None else np.unique(columns.labels(place)[failed], return_counts=True)[1]
        if len(outcomes) > 1 or len(found) < 2 or min(found) < 3:
            for other in columns.free("mode") + [place] * (place is not None):
                if other is not None and len(set(columns.labels(other)[failed])) > 1:
                    columns.notes.append(
                        f"The failure modes under {columns.name(other)} were fitted as one life. To fit each as a"
                        f" competing risk, write mode = {shown(columns.header(other))} under [life]."
                    )
            return ""
    if place is None:
        return ""
    words = ", ".join(
        dict.fromkeys(cell or "blank" for cell in np.array(columns.cells(place))[~failed].tolist())
    )
    columns.uses[place] = "the mode of failure" + f" ({words[:100]} for a survivor)" * (
        place in outcomes and bool(words)
    )
    survives = _answers(columns, place) == 0
    columns.refuse(
        failed & (survives | (columns.labels(place) == "")),
        f"the unit failed, but {columns.name(place)} gives no mode. Give it one, such as 'unknown'",
    )
    return columns.labels(place)


def _role(columns: Columns, place: int) -> str | None:
    named = [role for role, each in columns.named.items() if each == place]
    return named[0] if named else role_of(columns.header(place))


def _candidates(columns: Columns, free: list[int]) -> tuple[list[int], list[int]]:
    """The columns that say which units failed, and those that may settle the rest of the rows."""
    keys, named = columns.keys, columns.named
    modes = [named["mode"]] if "mode" in named else []
    if "event" in keys or "censored" in keys:
        given = [named[role] for role in ("event", "censored") if role in named]
        return given or modes, modes if given else []
    free = [place for place in free if columns.holds(place) != "dates"]
    cells = {place: columns.distinct(place) for place in free}
    if "failed_when" in keys:
        wanted = set(map(_spelling, keys["failed_when"]))
        found = [place for place in free if wanted & set(map(_spelling, cells[place]))]
        found = [p for p in found if _role(columns, p) in ("event", "censored", "status", "reason")] or found
        place = columns.pick("event", found)
        return [place] if place is not None else modes or columns.free("event", "status", "reason")[:1], []

    def worded(place: int) -> bool:
        return any(len(cell) > 1 and state_of(cell) is not None for cell in cells[place])

    def coded(place: int) -> bool:
        return bool(cells[place]) and all(map(is_code, cells[place]))

    def reasoned(place: int) -> bool:
        return any(len(cell) > 1 and outcome_of(cell) is not None for cell in cells[place])

    def preventive(place: int) -> bool:
        return any(
            len(cell) > 1 and outcome_of(cell) is False and not stays_in_place(cell) for cell in cells[place]
        )

    def having(*roles: str | None) -> list[int]:
        return [place for place in free if _role(columns, place) in roles]

    clear = having("event", "censored")
    clear += [p for p in free if p not in clear and yes_means_failed(columns.header(p)) is not None]
    # Beside a column of events, one headed "failure" may hold descriptions.
    clear = [p for p in clear if any(map(is_code, cells[p]))] or clear
    statuses, reasons = having("status"), [p for p in having("reason") if cells[p]]
    modes = modes or [
        p for p in having("mode") if "mode" not in keys and cells[p] and (_answers(columns, p) != 1).any()
    ]
    others = [p for p in free if p not in modes and not words_of(columns.header(p)) & _INTENDED]
    found = (
        clear
        or [p for p in statuses if worded(p) or coded(p)]
        or [
            p
            for p in statuses + reasons
            if reasoned(p) and (key(columns.header(p)) != "type" or preventive(p))
        ]
        or (modes if "mode" in named else [])
        or [p for p in others if worded(p) or coded(p)]
        or modes[:1]
        or [p for p in statuses + reasons if is_status(columns.header(p))]
        or list(filter(preventive, others))
    )
    for place in found:  # lone letters such as F or C could be grades or sites
        if _role(columns, place) in (None, "number", "count") and place not in clear:
            if not reasoned(place) and set(map(key, cells[place])) != {"f", "s"}:
                raise _unclear(columns.header(place))
    return found, [place for place in reasons + statuses + modes if place not in found]


def _answers(columns: Columns, place: int, strict: bool = True) -> Array:
    """1 where a column says that the unit failed, 0 where it says that it did not, and else NaN."""
    header, role, distinct = columns.header(place), _role(columns, place), columns.distinct(place)
    yes_is_failure = role == "event" if place in columns.named.values() else yes_means_failed(header)
    has_event = bool({"event", "censored"} & columns.named.keys()) or any(
        use.startswith("the outcome") for use in columns.uses.values()
    )
    if "failed_when" in columns.keys and not (role == "mode" and has_event):
        wanted = {_spelling(word): word for word in columns.keys["failed_when"]}
        held = {_spelling(cell): cell for cell in distinct}
        if not wanted.keys() & held.keys():
            raise InputError(
                f"no word of `failed_when` is under {shown(header)}, which holds: {shown(distinct[:12])}"
            )
        if absent := [word for spelling, word in wanted.items() if spelling not in held]:
            columns.notes.append(f"No row has {shown(absent[0])}, which `failed_when` lists.")
        if left := [cell for spelling, cell in held.items() if spelling not in wanted and outcome_of(cell)]:
            columns.notes.append(
                f"{shown(left[0])} was taken as a survivor, since `failed_when` does not list it."
            )
        answers = {cell: float(_spelling(cell) in wanted) for cell in distinct}
        return np.array([answers.get(cell, 0.0) for cell in columns.cells(place)])
    letters = set(map(key, distinct))

    def read(text: str) -> bool | None:
        state, flag = outcome_of(text), flag_of(text)
        if role == "mode":  # a lone letter is a mode's name, though S may be a suspension
            lone = len(key(text)) == 1 and (key(text) != "s" or "r" in letters)
            return key(text) != "0" if lone else not (state is False or key(text) in _NO_MODE)
        if key(text) == "f" and "t" in letters:
            state, flag = None, False  # R's FALSE
        elif key(text) == "f" and yes_is_failure is False and len(letters) == 1:
            raise InputError(f"{shown(text)} under {shown(header)} may mean failed or false. Write it out")
        if state is None and flag is not None and yes_is_failure is None and strict:
            raise _unclear(header)
        return (
            state if state is not None or flag is None or yes_is_failure is None else flag == yes_is_failure
        )

    known = {cell: answer for cell in distinct if (answer := read(cell)) is not None}
    return np.array([known.get(cell, math.nan) for cell in columns.cells(place)], dtype=float)


def _spelling(word: object) -> object:
    """A word or a code, whatever its case, and whether it is written 2 or 2.0."""
    return next(iter(readings(str(word)).values()), key(str(word)) or str(word))


def _unclear(header: str) -> InputError:
    return InputError(
        f'it is unclear what column {shown(header)} says about failures. Head it "event" if 1 or yes is a'
        f' failure, or "censored" if that is a survivor. Or write event = {shown(header)} or censored ='
        f' {shown(header)} under [life], or `failed_when` with its codes for a failure, or event = "" if all'
        " units failed"
    )

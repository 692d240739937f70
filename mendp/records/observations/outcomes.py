"""Which units failed."""

import math

import numpy as np

from mendp.models import InputError
from mendp.models.errors import shown
from mendp.models.formulas.pieces import Array
from mendp.records.tables import key, readings
from mendp.records.tables.numbers import NOT_CALCULATED, is_blank

from .censoring import KINDS_OF_CENSORING, censoring_of, filled_in_at_failure, tells_of_aftermath
from .columns import Columns
from .headers import is_status, side_of, yes_means_failed
from .words import are_ticks, flag_of, is_code, outcome_of, state_of, stays_in_place, word_set

# A column of these holds what is meant to be done with a unit, and not what happened to it.
_INTENDED = {"strategy", "policy", "plan", "regime", "contract", "next"}
_KINDS_OF_WORK = word_set(
    "breakdown corrective cm unplanned unscheduled preventive pm planned scheduled removal indicator flag"
)
# A column with more different numbers than this may well hold counts, and not codes.
_CODES = 4
_FOR_A_BLANK = ', with "" for a blank'


def read_outcomes(columns: Columns, said: Array, presumed: bool = False) -> tuple[Array | None, list[int]]:
    """Whether each unit failed, or None if no column says, and the columns that do.

    `said` is that of `Ages`. `presumed`: each row has a date of failure, unless it says otherwise.
    """
    chosen, spare = _named(columns) or _recognised(columns)
    if not chosen:
        return None, []
    answers = [said, *(answers_of(columns, place) for place in chosen)]
    for place in spare:  # a reason may settle what a status such as "removed" leaves open
        if np.isnan(answers).all(axis=0).any():
            chosen, answers = [*chosen, place], [*answers, answers_of(columns, place, alone=False)]
    least, most = np.fmin.reduce(answers), np.fmax.reduce(answers)
    names = " and ".join([*map(columns.name, chosen), *["the age"] * (not np.isnan(said).all())])
    columns.refuse(least < most, f"{names} disagree on whether it failed. Correct it, or name one as `event`")
    least = np.nan_to_num(least, nan=1 if presumed else math.nan)
    for place in chosen:
        columns.refuse(
            np.array([cell == NOT_CALCULATED for cell in columns.cells(place)]),
            f"{columns.name(place)} is a formula that is NOT CALCULATED. Open the workbook, and save it"
            " again",
        )
        # Where the ages mark the survivors, or another column speaks, a blank is a gap in the records.
        if "mode" in columns.named and columns.role(place) == "mode" and len(chosen) == 1:
            least = np.nan_to_num(least)
        elif columns.role(place) in ("reason", "mode") and np.isnan(said).all():
            blank = np.all([[is_blank(cell) for cell in columns.cells(each)] for each in chosen], axis=0)
            if (blank := blank & np.isnan(least)).any():
                least[blank] = 0
                columns.notes.append(
                    f"Rows with nothing under {columns.name(place)} were taken as survivors."
                )
    if np.isnan(least).any():
        _refuse_unknown(columns, chosen, np.isnan(least))
    return least == 1, chosen


def _refuse_unknown(columns: Columns, places: list[int], unknown: Array) -> None:
    """Refuse the first row of which none of these columns says whether it failed."""
    place = next((p for p in places[::-1] if columns.cells(p)[unknown.argmax()]), places[0])
    text, cells = columns.cells(place)[unknown.argmax()], columns.distinct(place)
    if columns.holds(place) == "numbers" and len(cells) > _CODES:
        advice = (
            "If it counts failures, name it as `count` under [life] or, with a count of survivors, name the"
            " two as `event` and `censored`. If it holds codes, list those of a failure in `failed_when`"
        )
    else:
        advice = (
            "Write failed or suspended, or list what means a failure as failed_when = [...] under"
            f" [life]{_FOR_A_BLANK * (not text)}. It holds: {shown(cells[:12])}"
        )
    fault = f"{columns.name(place)} is {shown(text) if text else 'empty'}"
    columns.refuse(unknown, f"{fault}, which does not say whether the unit failed. {advice}")


def in_words(columns: Columns, place: int, failed: Array) -> str:
    """What a column of outcomes was taken to say."""
    parts = []
    for rows, side in ((failed, "failure"), (~failed, "survivor")):
        if words := [
            *dict.fromkeys(columns.cells(place)[row][:30] or "blank" for row in np.flatnonzero(rows))
        ]:
            parts.append(f"{', '.join(words[:6])}{', ...' * (len(words) > 6)} for a {side}")
    return f"the outcome ({'; '.join(parts)})"


def answers_of(columns: Columns, place: int, alone: bool = True) -> Array:
    """1 where a column says that the unit failed, 0 where it says that it did not, and else NaN.

    `alone`: the outcomes rest on this column, so `failed_when` is about it, and its codes must be clear.
    """
    if alone and "failed_when" in columns.keys:
        return _listed(columns, place)
    header, role, letters = columns.header(place), columns.role(place), set(map(key, columns.distinct(place)))
    yes_is_failure = role == "event" if place in columns.named.values() else yes_means_failed(header)
    if columns.named.get("event") == place and (
        filled_in_at_failure(columns, place) or tells_of_aftermath(columns, place)
    ):
        return 1.0 - columns.unfilled(place)
    if are_ticks(columns.distinct(place)) and role != "mode":
        tick = outcome_of(header) if yes_is_failure is None else yes_is_failure
        if tick is not None:
            return np.array([is_blank(cell) != tick for cell in columns.cells(place)], dtype=float)

    def read(text: str) -> bool | None:
        word, state, flag = key(text), outcome_of(text), flag_of(text)
        if role == "mode":  # a lone letter names a mode, but S is a suspension unless the names run that far
            if len(word) == 1:
                return word != "0" and (word != "s" or "r" in letters)
            return word not in ("none", "no") and state is not False
        if (kind := censoring_of(columns, place, text)) in KINDS_OF_CENSORING:
            return KINDS_OF_CENSORING[kind]
        if word == "f" and "t" in letters:
            state, flag = None, False  # R's FALSE
        elif word == "f" and yes_is_failure is False and len(letters) == 1:
            raise InputError(f"{shown(text)} under {shown(header)} may mean failed or false. Write it out")
        if state is not None or flag is None:
            return state
        if yes_is_failure is None and alone:
            raise _unclear(header)
        return None if yes_is_failure is None else flag == yes_is_failure

    known = {cell: answer for cell in columns.distinct(place) if (answer := read(cell)) is not None}
    return np.array([known.get(cell, math.nan) for cell in columns.cells(place)], dtype=float)


def _listed(columns: Columns, place: int) -> Array:
    """The answers by `failed_when`."""
    wanted = {_spelling(word): word for word in columns.keys["failed_when"]}
    held = {cell: "" if is_blank(cell) else _spelling(cell) for cell in dict.fromkeys(columns.cells(place))}
    absent = [word for spelling, word in wanted.items() if spelling not in held.values()]
    if len(absent) == len(wanted):
        cells = shown(columns.distinct(place)[:12])
        raise InputError(f"no word of `failed_when` is under {columns.name(place)}, which holds: {cells}")
    if absent:
        columns.notes.append(f"No row has {shown(absent[0])}, which `failed_when` lists.")
    if left := [cell for cell, spelling in held.items() if spelling not in wanted and outcome_of(cell)]:
        columns.notes.append(
            f"{shown(left[0])} was taken as a survivor, since `failed_when` does not list it."
        )
    return np.array([held.get(cell) in wanted for cell in columns.cells(place)], dtype=float)


def _named(columns: Columns) -> tuple[list[int], list[int]] | None:
    """As `_recognised`, where the keys settle it."""
    keys, named = columns.keys, columns.named
    modes = [named["mode"]] if "mode" in named else []
    if "event" in keys or "censored" in keys:
        given = [named[role] for role in ("event", "censored") if role in named]
        return given or modes, modes if given else []
    if "failed_when" not in keys:
        return None
    wanted, likely = set(map(_spelling, keys["failed_when"])), columns.free("event", "status", "reason")
    found = [place for place in columns.free() if wanted & set(map(_spelling, columns.distinct(place)))]
    places = [place for place in found if place in likely] or found or modes or likely[:1]
    place = columns.pick("event", places or (_recognised(columns)[0] if "" in wanted else []))
    if place is None:
        raise InputError('which column holds the words of `failed_when`? Write event = "..." under [life]')
    return [place], []


def _recognised(columns: Columns) -> tuple[list[int], list[int]]:
    """The columns that say which units failed, and those that may settle the rest of the rows."""
    free = [place for place in columns.free() if columns.holds(place) != "dates"]
    cells = {place: columns.distinct(place) for place in free}
    words = {p: [c for c in cells[p] if len(c) > 1 and not c.isdigit()] for p in free}

    def having(*roles: str) -> list[int]:
        return [place for place in free if columns.role(place) in roles]

    def plain(place: int) -> bool:
        """Whether it has a word such as failed or running, or nothing but codes."""
        coded = bool(cells[place]) and all(map(is_code, cells[place]))
        return coded or any(state_of(word) is not None for word in words[place])

    def preventive(place: int) -> bool:
        return any(outcome_of(word) is False and not stays_in_place(word) for word in words[place])

    def reasoned(place: int) -> bool:
        if key(columns.header(place)) == "type":  # such as that of an emergency generator
            return preventive(place)
        return any(outcome_of(word) is not None for word in words[place])

    clear = having("event", "censored")
    clear += [p for p in free if p not in clear and yes_means_failed(columns.header(p)) is not None]
    # Beside a column of events, one headed "failure" may hold descriptions.
    clear = [place for place in clear if any(map(is_code, cells[place]))] or clear
    statuses, reasons = having("status"), [place for place in having("reason") if cells[place]]
    named = [columns.named["mode"]] if "mode" in columns.named else []
    modes = [] if "mode" in columns.keys else having("mode")
    modes = [place for place in modes if cells[place] and (answers_of(columns, place) != 1).any()]
    others = [p for p in free if columns.role(p) != "mode" and not columns.words(p) & _INTENDED]
    to_failure = any(side_of(columns.header(place)) for place in columns.uses)  # as in "Hours to failure"
    ticked = [
        p for p in others if are_ticks(cells[p]) and columns.words(p) <= _KINDS_OF_WORK and not to_failure
    ]
    ticked = [place for place in ticked if outcome_of(columns.header(place)) is not None]
    found = (
        clear
        or list(filter(plain, statuses))
        or list(filter(reasoned, statuses + reasons))
        or named
        or list(filter(plain, others))
        or ticked
        or modes[:1]
        or [
            place
            for place in statuses + reasons
            if (is_status(columns.header(place)) or (place in reasons and len(cells[place]) > 1))
            and not (to_failure and place in reasons)
        ]
        or list(filter(preventive, others))
    )
    for place in set(found) - {*clear, *statuses, *reasons, *named, *modes, *ticked}:
        if not reasoned(place) and set(map(key, cells[place])) != {"f", "s"}:  # F and C could be grades
            raise _unclear(columns.header(place))
    return found, [place for place in reasons + statuses + named + modes if place not in found]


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

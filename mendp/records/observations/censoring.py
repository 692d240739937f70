"""Censoring that a table shows otherwise than by failed and not failed: by its kind, a mark or a blank."""

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.records.tables import key
from mendp.records.tables.numbers import is_blank

from .columns import Columns
from .headers import is_removal, role_of, side_of
from .words import is_code, outcome_of, word_set

# Whether a unit that is censored in this way has failed.
KINDS_OF_CENSORING = {"left": True, "interval": True, "exact": True, "right": False}
# What follows a failure, unless it is that of an earlier failure.
_AFTERMATH = word_set(
    "repair downtime outage claim fault defect damage finding findings symptom problem wo lost reparatur"
    " reparaturkosten stillstand schaden reparation reparacion"
)
_EARLIER = word_set("last previous prior next count total")


def tells_of_aftermath(columns: Columns, place: int) -> bool:
    """Whether a column such as "Repair cost" or "Claim no." is blank or 0 in some rows, and says no more."""
    words, cells = columns.words(place), columns.distinct(place)
    if not words & _AFTERMATH or words & _EARLIER or role_of(columns.header(place)) is not None:
        return False
    if columns.holds(place) == "words" and any(is_code(cell) or outcome_of(cell) is False for cell in cells):
        return False
    return bool(columns.unfilled(place).any()) and not all(map(is_code, cells))


def filled_in_at_failure(columns: Columns, place: int) -> bool:
    """Whether a column such as "Failure date" or "Failure code" is blank in some rows, and says no more."""
    header, cells, holds = columns.header(place), columns.distinct(place), columns.holds(place)
    about_the_end = is_removal(header) or role_of(header) == "removed"
    if not about_the_end or not any(map(is_blank, columns.cells(place))):
        return False
    coded = holds == "words" and role_of(header) is None and bool(side_of(header))
    return holds == "dates" or (coded and not any(is_code(c) or outcome_of(c) is False for c in cells))


def censored_as(kind: str, columns: Columns, places: list[int]) -> Array:
    """Whether one of these columns of outcomes says that a row is "left" or "interval" censored."""
    rows = np.zeros(len(columns.table.rows), dtype=bool)
    for place in places:
        if cells := {cell for cell in columns.distinct(place) if censoring_of(columns, place, cell) == kind}:
            rows |= [cell in cells for cell in columns.cells(place)]
    return rows


def censoring_of(columns: Columns, place: int, text: str) -> str:
    """The kind of censoring that a cell names. Under another header, Left and Right may be positions."""
    about_censoring = (
        "cens" in key(f"{columns.header(place)} {text}") or key(columns.header(place)) == "event"
    )
    return key(text).removesuffix("_censored") if about_censoring else ""

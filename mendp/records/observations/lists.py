"""A list of the failures' ages, beside a list of the survivors'."""

import math

import numpy as np

from mendp.models import InputError

from .columns import Columns
from .headers import COUNT, NUMBER, is_id, role_of, side_of


def two_lists(columns: Columns, times: list[int]) -> tuple[int, int] | None:
    """The columns of the two lists, if there are such and none of the other `times` gives the ages."""
    places = [
        place
        for place in columns.free("time", "end", "event", "censored", None)
        if columns.holds(place) in ("numbers", "nothing") and not columns.words(place) & (NUMBER | COUNT)
    ]
    sides = [[place for place in places if side_of(columns.header(place)) is side] for side in (True, False)]
    if [len(each) for each in sides] != [1, 1] or set(times) - {*sides[0], *sides[1]}:
        return None
    lists = sides[0][0], sides[1][0]
    values = [columns.numbers(place, math.nan) for place in lists]
    if any(np.isin(known, (0, 1)).all() for each in values if len(known := each[~np.isnan(each)])):
        return None  # a flag
    for place, own, other in zip(lists, values, values[::-1], strict=True):
        like_counts = not np.any(own % 1) and (not own.all() or own.max() < other.min() / 10)
        if times and place not in times and like_counts:
            raise InputError(
                f'{columns.name(place)} may be a list of ages, or a count in each row. Put "time" in its'
                " header for ages. For counts, give the columns time, failures and suspensions"
            )
    others = [p for p in (*columns.free(), *columns.named.values()) if p not in lists and columns.distinct(p)]
    if not times and any(
        columns.holds(p) == "numbers" and role_of(columns.header(p)) is None for p in others
    ):
        return None  # two counts, beside ages under a header that we do not know
    # A remark may stand beside two lists, but an id, a count or a covariate is about one unit.
    if others := [p for p in others if p < max(lists) or columns.role(p) or is_id(columns.header(p))]:
        first, second = map(columns.name, lists)
        columns.refuse(
            ~np.isnan(values[0] + values[1]),
            f"{first} and {second} both hold an age, though {columns.name(others[0])} suggests that a row is"
            ' one unit. Leave one of them empty, or choose with time = "..." under [life]',
        )
    return lists

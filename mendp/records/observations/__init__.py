"""Failure records, read from a table. Where the table does not settle its meaning, we ask.

A file and the keys of `[life]` go in. `Records` come out, with a sentence on how the table was read. Read:

1. `reading`: the steps, in order.
2. `headers` and `words`: what people call their columns, and their words for failed and not failed.
3. `columns`: which column serves which purpose, and which are left over.
4. `ages`, with `pairs` and `clocks`: each row's ages, from a time, two inspections, or two dates or readings.
5. `outcomes`: which units failed, and of what.
6. `counts`: how many units a row stands for.
7. `histories`: an id that repeats.
"""

from .reading import COLUMNS, KEYS, read_records

__all__ = ["COLUMNS", "KEYS", "read_records"]

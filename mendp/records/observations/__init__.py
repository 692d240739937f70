"""Failure records, read from a table. Where the table does not settle its meaning, we ask.

A file and the keys of `[life]` go in. `Records` come out, with a sentence on how the table was read. Read:

1. `reading` and `assembly`: the keys, and the steps in order.
2. `headers`, `words` and `units`: what people call their columns, a failure, and a unit of age.
3. `columns`: which column serves which purpose, and which are left over.
4. `layout`, with `pairs` and `lists`: which columns give the ages.
5. `ages`, or `installation` with `clocks`: each row's ages, as stated or from dates and meter readings.
6. `outcomes`, `censoring`, `modes` and `counts`: which units failed, of what, and how many.
7. `histories`: an id that repeats.
8. `all_failed` and `no_lives`: what speaks against the reading that was reached.
9. `account`: how the table was read, and which columns were left.
"""

from .reading import COLUMNS, KEYS, read_records

__all__ = ["COLUMNS", "KEYS", "read_records"]

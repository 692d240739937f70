"""Tables as people save them: CSV, TSV and xlsx, with titles, blank rows and either decimal mark.

A file goes in, and a `Table` of text comes out. What its columns mean is left to the caller. Read:

1. `table`: the header, the rows, and a cell's value.
2. `reading`: how the sheet, the separator and the header are found.
3. `numbers` and `dates`: the ways to write them.
4. `archive` and `xlsx`: a workbook's limits, and its cells as text.
"""

from .numbers import readings
from .reading import MAX_BYTES, read_table
from .table import Row, Table, key

__all__ = ["MAX_BYTES", "Row", "Table", "key", "read_table", "readings"]

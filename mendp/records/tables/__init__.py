"""Tables as people save them: CSV, TSV and xlsx, with titles, blank rows and either decimal mark."""

from .numbers import readings
from .reading import MAX_BYTES, read_table
from .table import Row, Table, key

__all__ = ["MAX_BYTES", "Row", "Table", "key", "read_table", "readings"]

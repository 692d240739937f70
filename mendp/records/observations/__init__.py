"""Failure records, read from a table of lives."""

from .columns import COLUMNS, read_records

__all__ = ["COLUMNS", "read_records"]

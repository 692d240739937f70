"""Problem files, records and other things on disk."""

from .problem import load, loads

__all__ = ["load", "loads"]

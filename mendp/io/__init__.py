"""Problem files, records and other things on disk."""

from mendp._moved import moved_from

from .problem import load, loads

__getattr__ = moved_from(__name__)
__all__ = ["load", "loads"]

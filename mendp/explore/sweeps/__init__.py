"""Sweeps over one or two parameters."""

from .grid import Point, Sweep, sweep
from .parameters import Value, read_variation

__all__ = ["Point", "Sweep", "Value", "read_variation", "sweep"]

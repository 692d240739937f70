"""Sweeps: values of one or two `parameters` in, solved on a `grid`, and the `outcome` out.

`labels` says its values in the problem's units.
"""

from .grid import sweep
from .outcome import Point, Sweep
from .parameters import Value, read_variation

__all__ = ["Point", "Sweep", "Value", "read_variation", "sweep"]

"""A table of measured wear in, a fitted `GammaWear` out. Read `paths`, which reads it, and then `fitting`."""

from .fitting import fit_wear

__all__ = ["fit_wear"]

"""Quantities that depend on age, as formulas or functions."""

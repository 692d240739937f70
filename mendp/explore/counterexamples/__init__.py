"""Stress tests: draw problems, test a claim on each, and confirm and shrink what breaks it."""

from .search import Stress, stress

__all__ = ["Stress", "stress"]

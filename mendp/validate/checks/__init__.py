"""Judge a result by every independent route that applies."""

from mendp.validate.unit.checks import check

from .outcome import Check, Report

__all__ = ["Check", "Report", "check"]

"""Judge a result by every independent route that applies."""

from .outcome import Check, Report
from .routes import check

__all__ = ["Check", "Report", "check"]

"""A result of any kind in, a `Report` out. `running` asks the kind for its checks; `outcome` holds them."""

from .outcome import Check, Report
from .running import check

__all__ = ["Check", "Report", "check"]

"""A result in, something for people out: `text` for a terminal, `figures`, and the page in `html`.

A kind's own picture and words are in its folder, such as `unit`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .figures import plot
    from .html import page
    from .sweep_plot import plot_sweep

__all__ = ["page", "plot", "plot_sweep"]

_MODULES = {"page": "html", "plot": "figures", "plot_sweep": "sweep_plot"}


def __getattr__(name: str) -> Any:
    """Import matplotlib only for those who draw."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)

"""The report as one self-contained page."""

from .content import page

__all__ = ["page"]

"""Self-contained pages: a problem's `content`, a `fleet`'s, and the `parts` that both are made of."""

from .content import page

__all__ = ["page"]

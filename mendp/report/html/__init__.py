"""A problem or a fleet's plan in, one self-contained page out.

A kind of problem gives an `account` of its result. `content` sets that out, with the `alternatives` and the
`inputs`. A `fleet` has a page of its own, and both pages are made of the same `parts`.
"""

from .content import page

__all__ = ["page"]

"""A file with `[condition]` in, an `InspectedUnit` out.

`reading` does that, `varying` changes one parameter of the unit, and `state` reads the text after ``--at``.
"""

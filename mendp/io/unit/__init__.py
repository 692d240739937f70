"""A file with `[life]` or `[[modes]]` in, a `Unit` out.

`reading` does that, with `repairs` for a life that was fitted under perfect repair. `parameters` names and
changes the keys of the file, and `varying` changes a unit by those names.
"""

"""A model in, a grid of states out.

`survey` finds each variable's scale and range, by trying the formulas at a few `probes`. `landmarks` finds
the values that must be nodes, such as `poles`, by `bisection`. `mesh` lays the nodes of each `axis`, and
`grid` numbers their combinations and shares `points` among them.
"""

"""A mesh in; its solution, a bound on its error, and the next mesh out.

`solving` solves a mesh twice: as it is, and with each row cheaper by its `error`. Those come from the
`curvature` of the values and the `timing` of actions. `refine` makes the next mesh from where they arise.
"""

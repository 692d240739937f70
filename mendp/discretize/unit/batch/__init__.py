"""From many units with constant costs to their best policies, by compiled code.

`cells` tabulates the hazard on the first grid and integrates it. `sweeps` solves and refines. `solver`
takes each unit through both, and leaves any doubtful one to `mendp.solve`.
"""

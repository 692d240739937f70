"""A policy in, its values out: the linear equations of a chain. Read in this order:

cut_states
    Exact evaluation where cutting a few states leaves no cycle.
evaluation, chain
    Evaluation in any other model: which solver gets the equations, and how they are laid out.
gmres
    The iterative solver.
direct, state_reduction
    The direct solver: its choices of order and anchor, and its factors.
enclosure
    A chain's values with an error bound that needs no good conditioning.
visits
    The transposed equations: how often each state is visited.
"""

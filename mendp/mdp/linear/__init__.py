"""A policy in, its values out: the linear equations of a chain. Read in this order:

cut_states
    Exact evaluation where cutting a few states leaves no cycle.
unordered, sparse
    Evaluation of any other chain, and the linear solvers for it.
visits
    The transposed equations: how often each state is visited.
"""

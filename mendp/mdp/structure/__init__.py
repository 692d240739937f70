"""A `System` in, facts about its graph out. Read in this order:

order
    A topological order of the states, once a few of them are cut.
sweep_order
    Orders for Gauss-Seidel sweeps, where a few are not enough.
attractor
    A policy that reaches a set of states from wherever it can be reached.
end_components
    The sets of states in which a process can stay for ever.
unichain
    Giving a policy a single recurrent class.
reductions
    Smaller or simpler systems, each with the way back.
"""

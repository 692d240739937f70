"""Decision processes whose state is not seen. The manual is docs/hidden.md.

A `POMDP` goes in. Out come a `Plan`, and a lower and an upper bound on the least cost. Read in this order:

model, checking
    What a user states, how it is checked, and Bayes' rule.
plan, chain, simulation
    A finite-state controller, its exact cost, and following it at random.
solving, search, solution
    The public call, the loop that improves both bounds in turn, and what is returned.
blocks, vectors, clocks
    The sets of states that can be confused, vectors over them, and what the long-run cost needs of them.
lower, grid, growth, sharing, interpolation, simplex
    The lower bound: a finite MDP of beliefs, where it gets new points, and how it shares a belief among them.
upper, backup, controller
    The upper bound: plans that are improved at those beliefs, closed into a controller and evaluated.
cassandra, preamble, tokens, entries
    Reading a .pomdp file.
"""

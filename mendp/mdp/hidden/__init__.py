"""Decision processes whose state is not seen. The manual is docs/hidden.md.

A `POMDP` goes in. Out come a `Plan`, and a lower and an upper bound on the least cost. Read in this order:

    model        the model, and Bayes' rule
    plan         a finite-state controller, and its exact cost
    simulation   a plan followed on the model
    blocks       the sets of states that can be confused, within which all the rest works
    vectors      beliefs and cost vectors, and how they are searched
    grid         the lower bound: a finite MDP on a set of beliefs
    interpolation   the linear program that shares a belief among those of the grid
    controller   the upper bound: a plan improved at those beliefs
    solving      the loop that refines both
    solution     what it returns

`cassandra` reads a .pomdp file, with the help of `tokens` and `entries`.
"""
